"""Sum each ion over a window of the spectrum, and take its neighbours out again.

Everything is linear in the spectrum, so an ion's signal is a fixed weighted sum of samples. It is
unbiased however few ions a spectrum holds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airchive.model import Floats
from airchive.numerics.statistics import ratio
from airchive.spectra.line_shape import LineShape
from airchive.spectra.peak_search import gaussian


@dataclass(frozen=True)
class PeakGroup:
    """Mass peaks that lie near each other, over samples at the positions `x`, a `step` apart.

    `centres` is (..., peak), and any leading axes are separate cases. `width` is the peaks' full
    width at half height, and `half_window` how far each is summed to either side: one number, or
    one a peak. All are in one unit, m/z or columns.

    With ions of 1000 and 5000 only 1.5 widths apart, the first one's window holds 1151 of them:

    >>> x = np.arange(60.0)
    >>> group = PeakGroup(x, 1, np.array([20.0, 29]), 6, 12, LineShape(4000))
    >>> peaks = gaussian((x - group.centres[:, None]) / 6)
    >>> spectrum = [1000, 5000] @ (peaks / peaks.sum(axis=1, keepdims=True))
    >>> round(group.windows[0] @ spectrum), (group.weights() @ spectrum).round()
    (1151, array([1000., 5000.]))
    """

    x: Floats
    step: float
    centres: Floats
    width: Floats | float
    half_window: Floats | float
    shape: LineShape

    @cached_property
    def windows(self) -> Floats:
        """Return (..., peak, sample) the share of each sample that lies in each peak's window.

        Windows that would overlap end halfway between their peaks.
        """
        own, other = self.centres[..., :, None], self.centres[..., None, :]
        low = np.where(other < own, (own + other) / 2, -np.inf).max(axis=-1)
        high = np.where(other > own, (own + other) / 2, np.inf).min(axis=-1)
        return self._between(
            np.maximum(low, self.centres - self.half_window),
            np.minimum(high, self.centres + self.half_window),
        )

    @cached_property
    def whole_windows(self) -> Floats:
        """Return the windows as they would be with no neighbours."""
        return self._between(self.centres - self.half_window, self.centres + self.half_window)

    def weights(self, baselines: Floats | float = 0.0) -> Floats:
        """Return (..., peak, sample) the weights whose sum over a spectrum gives each ion alone.

        Let Mᵢₖ be what peak k puts into window i, as a share of what it puts into its own whole
        window. The windows' sums are s = M·a, so the ions are a = M⁻¹·s. Each is then divided by
        the share of a Gaussian that its whole window takes. That leaves the tails beyond it out on
        purpose: they cancel against a standard, and the noise of measuring them would not.

        `baselines` has, for each window, weights on the samples that give the baseline's level.
        """
        bell = gaussian(self._distance)
        taken = (self.whole_windows * bell).sum(axis=-1) / bell.sum(axis=-1)
        net = self._less_baseline(baselines)
        return ratio(np.linalg.solve(self._shares(net, self._peaks), net), taken[..., None])

    def tail_leaks(self, baselines: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return (peak, neighbour) the share of a neighbour that is taken off as its tail.

        The second array is the uncertainty of that, from the doubt of the line shape.
        """
        net = self._less_baseline(baselines)
        gain = np.linalg.inv(self._shares(net, self._peaks)).diagonal()[:, None]
        taken, doubt = (
            np.abs(gain * self._shares(net, level(self._distance))) * (1 - np.eye(len(gain)))
            for level in (self.shape.tail, self.shape.tail_doubt)
        )
        return taken, doubt

    def doubt_weights(self) -> Floats:
        """Return (..., sample) the weights whose sum is the first ion's uncertainty from tails.

        That is what each neighbour would put into it, if its tails were off by their uncertainty.
        """
        weights = self.weights()
        leaks = self.shape.tail_doubt(self._distance) @ weights[..., 0, :, None]
        shares = np.abs(leaks) / gaussian(self._distance).sum(axis=-1, keepdims=True).clip(1)
        return (shares * weights)[..., 1:, :].sum(axis=-2)

    @cached_property
    def _distance(self) -> Floats:
        return (self.x - self.centres[..., None]) / np.asarray(self.width)[..., None]

    @cached_property
    def _peaks(self) -> Floats:
        return gaussian(self._distance) + self.shape.tail(self._distance)

    def _between(self, low: Floats, high: Floats) -> Floats:
        above, below = (
            np.clip((edge[..., None] - self.x) / self.step + 0.5, 0, 1) for edge in (high, low)
        )
        return above - below

    def _less_baseline(self, baselines: Floats | float) -> Floats:
        return self.windows - self.windows.sum(axis=-1, keepdims=True) * baselines

    def _shares(self, net: Floats, profiles: Floats) -> Floats:
        """Return M. A peak whose window lies outside the samples is left out of it.

        A peak's own tail under its baseline is lost with or without neighbours, so M omits it.
        """
        own = np.eye(self.centres.shape[-1], dtype=bool)
        sums = np.where(own, self.windows @ profiles.mT, net @ profiles.mT)
        shares = ratio(sums, (self.whole_windows * self._peaks).sum(axis=-1)[..., None, :])
        sampled = self.windows.sum(axis=-1) > 0
        return np.where(sampled[..., None] & sampled[..., None, :], shares, own)


def fit_centres(total: Floats, centres: Floats, width: float, shape: LineShape) -> Floats:
    """Improve (row, peak) centres by a joint fit on a level baseline; NaN stands for no peak.

    `total` is (row, column), and `centres` and `width` are in columns. Two Gauss–Newton steps move
    each centre by at most a third of a width.
    """
    start, count = centres, centres.shape[1]
    for _ in range(2):
        distance = np.nan_to_num((np.arange(total.shape[1]) - centres[..., None]) / width, nan=99)
        peaks = gaussian(distance) + shape.tail(distance)
        near = (np.abs(distance) < 1.5).any(axis=1, keepdims=True)
        slopes = peaks * distance * 8 * np.log(2) / width
        design = np.concatenate([peaks, slopes, near.astype(float)], axis=1) * near
        normal = design @ design.mT + 1e-9 * np.eye(design.shape[1])  # absent peaks are all zero
        fitted = np.linalg.solve(normal, design @ total[..., None])[..., 0]
        height, moved = fitted[:, :count], fitted[:, count:-1]
        step = np.where(height > 0, moved / height, 0)
        centres = np.clip(centres + step, start - width / 3, start + width / 3)
    return centres
