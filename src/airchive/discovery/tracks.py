"""Follow components through the archive, by their retention and their spectra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airchive.discovery.components import Component
from airchive.model import Floats, Indices
from airchive.numerics.grouping import leaders
from airchive.numerics.statistics import group_medians
from airchive.numerics.windows import Windows

_NEAR = 0.7  # widths from where it is expected, within which a component may be the same gas
_UNSHARED_DRIFT = 0.005  # and this share of the time to the nearest listed gas
_ALIKE = 0.7  # the least `likeness`; a faint sighting of CCl4 with one of its ions has 0.71
_ALIKE_AFTER_A_STEP = 0.9
_LARGEST_STEP = 0.05  # of the retention time, as when a column is changed
_MOST_SHARED = 0.1  # of its runs; so often, noise may split one gas between two tracks
_SAME_PLACE = 0.4  # widths; one run cannot hold two components so close together
_TELLING_IONS = 3  # with fewer, a single sighting is too like many gases to be joined to one
_SMOOTHED = 5  # sightings, whose median retention time is expected of the runs among them
_BEST = 30  # so many of the clearest sightings give the spectrum
_TOLERATED_CROWDING = 0.1  # this share of a neighbour's area on an ion counts as much as noise


@dataclass(frozen=True)
class Spectrum:
    """A gas's ions in order of m/z. `intensity` is 100 for the largest.

    `mz_scatter` is the standard error of `mz` from run to run. `cleanness` is an ion's area over
    its noise and a tenth of what neighbours in time have at the same m/z.
    """

    mz: Floats
    tolerance: Floats
    mz_scatter: Floats
    intensity: Floats
    cleanness: Floats

    @property
    def is_nominal(self) -> bool:
        """Whether the masses are whole numbers."""
        return not (self.mz % 1).any()

    def shares_largest_ions(self, other: "Spectrum") -> bool:
        """Tell whether each of the two has the other's largest ion."""
        is_same = np.abs(self.mz[:, None] - other.mz) < self.tolerance[:, None]
        return bool(
            is_same[self.intensity.argmax()].any() & is_same[:, other.intensity.argmax()].any()
        )


@dataclass(frozen=True)
class Track:
    """One gas: the runs in which it was seen, in order, with its aligned times and components."""

    runs: Indices
    times: Floats
    components: list[Component]

    @cached_property
    def retention_time(self) -> float:
        """The median, on the compounds table's scale."""
        return float(np.median(self.times))

    @cached_property
    def width(self) -> float:
        """The median full width at half height, in seconds."""
        return float(np.median([component.width for component in self.components]))

    @cached_property
    def clearest(self) -> list[Component]:
        """The best sightings, the clearest first."""
        return sorted(self.components, key=lambda one: one.clarity, reverse=True)[:_BEST]

    @cached_property
    def spectrum(self) -> Spectrum:
        """The median spectrum, of the ions that at least half of the best sightings have."""
        mz, tolerance, area, noise, crowding = (
            np.concatenate([getattr(one, name) for one in self.clearest])
            for name in ("mz", "tolerance", "area", "noise", "crowding")
        )
        share = np.concatenate([one.area / one.area.max() for one in self.clearest])
        ion = np.unique(leaders(mz, share, tolerance), return_inverse=True)[1]
        count, centre = np.bincount(ion), group_medians(mz, ion)
        scatter = np.sqrt(np.bincount(ion, (mz - centre[ion]) ** 2) / np.maximum(count - 1, 1))
        scatter = np.where(
            count > 2, scatter / np.sqrt(count), group_medians(tolerance * noise / area, ion)
        )
        cleanness = group_medians(area / np.hypot(noise, _TOLERATED_CROWDING * crowding), ion)
        kept = np.flatnonzero(count >= min(len(self.clearest) / 2, count.max()))
        kept = kept[np.argsort(centre[kept])]
        intensity = group_medians(share, ion)[kept]
        return Spectrum(
            centre[kept],
            group_medians(tolerance, ion)[kept],
            scatter[kept],
            100 * intensity / intensity.max(),
            (cleanness * count / len(self.clearest))[kept],
        )

    def areas(self, mz: float) -> tuple[Floats, Floats]:
        """Return the area of one ion in each sighting, and its doubt. NaN where it is missing."""
        found = np.full((2, self.runs.size), np.nan)
        for i, one in enumerate(self.components):
            ion = np.abs(one.mz - mz).argmin()
            if abs(one.mz[ion] - mz) < one.tolerance[ion]:
                found[:, i] = one.area[ion], one.doubt[ion]
        return found[0], found[1]


def likeness(one: Component, other: Component) -> float:
    """Return the cosine of √area, over the ions that are large enough to show in both."""
    a, b = one.area / one.area.max(), other.area / other.area.max()
    least = min(max(a.min(), b.min()), 0.5)
    first, second = np.nonzero(np.abs(one.mz[:, None] - other.mz) < one.tolerance[:, None])
    is_large = np.maximum(a[first], b[second]) >= least
    first, second = first[is_large], second[is_large]
    in_one, in_other = a >= least, b >= least
    in_one[first] = in_other[second] = True
    return float(np.sqrt(a[first] * b[second]).sum() / np.sqrt(a[in_one].sum() * b[in_other].sum()))


def follow(runs: list[list[Component]], times: list[Floats], anchors: Floats) -> list[Track]:
    """Return the gases, in order of retention. `times` are the components' aligned ones.

    The clearest component that is left starts a track, and takes the most alike one near it from
    each run. The time that is expected then follows those, so a slow drift is kept up with.
    `anchors` are the times of the listed gases, near which the alignment is best.
    """
    components = [component for run in runs for component in run]
    run = np.repeat(np.arange(len(runs)), [len(own) for own in runs])
    time, is_free = np.concatenate([[], *times]), np.ones(len(components), bool)
    tracks = []
    for seed in np.argsort([-component.clarity for component in components], kind="stable"):
        if not is_free[seed]:
            continue
        distance = np.abs(np.append(anchors, 0) - time[seed]).min()
        reach = _NEAR * components[seed].width + _UNSHARED_DRIFT * distance
        pool = np.flatnonzero(is_free & (np.abs(time - time[seed]) < reach + _LARGEST_STEP * time))
        members, alike = np.array([seed]), np.full(pool.size, np.nan)
        while True:
            usual = Windows.around(np.arange(members.size, dtype=float), 0, _SMOOTHED).median(
                time[members]
            )
            off = np.abs(time[pool] - np.interp(run[pool], run[members], usual)) / reach
            for i in np.flatnonzero((off < 1) & np.isnan(alike)):
                alike[i] = likeness(components[seed], components[pool[i]])
            fits = np.flatnonzero((off < 1) & (alike >= _ALIKE) & ~np.isin(run[pool], run[members]))
            if not fits.size:
                break
            best_first = pool[fits[np.argsort(off[fits] / 4 - alike[fits], kind="stable")]]
            new = best_first[np.unique(run[best_first], return_index=True)[1]]
            members = np.union1d(members, new)
        is_free[members] = False
        tracks.append(Track(run[members], time[members], [components[i] for i in members]))
    return sorted(_joined_over_steps(tracks), key=lambda track: track.retention_time)


def _joined_over_steps(tracks: list[Track]) -> list[Track]:
    """Join each track to a longer one that lacks its runs, and has its spectrum or its place.

    Otherwise a gas that moved, for good or for a while, would pass for a new one. Two gases with
    one spectrum stay apart, since they are in the same runs.
    """
    lasting: list[Track] = []
    single = []
    for track in sorted(tracks, key=lambda track: -track.runs.size):
        steps = [(_step(other, track), i) for i, other in enumerate(lasting)]
        step, i = min(steps, default=(np.inf, 0))
        if np.isfinite(step):
            lasting[i] = _joined(lasting[i], track)
        elif track.runs.size > 1:
            lasting.append(track)
        else:
            single.append(track)
    return single + lasting


def _step(longer: Track, track: Track) -> float:
    """Return the seconds by which a gas moved between two tracks; infinity for two gases."""
    nearest = min(longer.runs.searchsorted(track.runs[0]), longer.runs.size - 1)
    step = abs(longer.times[nearest] - track.times[0])
    if step > _LARGEST_STEP * track.times[0]:
        return np.inf
    if np.isin(track.runs, longer.runs).mean() > _MOST_SHARED:
        return np.inf
    # A faint gas among others shows now these ions and now those, but stays in its place.
    takes_turns = longer.runs[0] < np.median(track.runs) < longer.runs[-1]
    is_in_place = abs(longer.retention_time - track.retention_time) < _SAME_PLACE * longer.width
    if takes_turns and is_in_place and longer.spectrum.shares_largest_ions(track.spectrum):
        return float(step)
    can_tell = track.runs.size > 1 or track.components[0].mz.size >= _TELLING_IONS
    is_alike = can_tell and likeness(longer.clearest[0], track.clearest[0]) >= _ALIKE_AFTER_A_STEP
    return float(step) if is_alike else np.inf


def _joined(longer: Track, track: Track) -> Track:
    """Return both as one. In a run that both have, the longer one's component stays."""
    runs, kept = np.unique(np.append(longer.runs, track.runs), return_index=True)
    components = longer.components + track.components
    return Track(runs, np.append(longer.times, track.times)[kept], [components[i] for i in kept])
