"""Part one run into components: ions that rise and fall together.

1. The integrator's search finds the summits of every ion. Those at one time seed a component.
2. Neighbouring components are fitted together, each with one profile for all its ions.
3. Those that the data do not need are dropped. Where the residuals hold a further peak with a
   spectrum of its own, as on the flank of a large gas with the same ions, one is added.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airchive.discovery.artefacts import Overload, is_step, overloads
from airchive.discovery.ion_traces import IonTraces
from airchive.discovery.profiles import Fit, apex_and_width, fit_shapes, profiles
from airchive.model import Bools, Floats, Indices
from airchive.numerics.grouping import leaders
from airchive.numerics.noise import noise_by_scale
from airchive.numerics.statistics import median, robust_sigma
from airchive.peaks.summits import find_summits
from airchive.peaks.traces import Stretch, batches

DETECTED = 5.0  # standard uncertainties that a component's best ion must have
_IN_SPECTRUM = 3.5  # and each further ion; noise does that to one in 4,000
_WORTH_A_FIT = 2.5  # and a seed, before its shape is fitted
_CLOSEST = 0.4  # widths; the ions of one gas can have their apexes nearly so far apart
_SAME_APEX = 0.9  # σ, which is about as much
_WINDOW = 7.0  # σ on either side of a component that are fitted, and at least `_FEWEST_POINTS`
_FEWEST_POINTS = 8
_MOST_TOGETHER = 5  # components of one fit, beside those that only reach into its window
_SHAPE_IONS = 40  # the clearest ions give the profiles
_MISFIT = 0.01  # of its height, by which a real peak departs from any profile
_SAME_SPECTRUM = 0.95  # the cosine above which a bump on a flank may be just that gas's own shape
_VALLEY = 0.03  # of its height; so deep a dip parts a peak from a larger one of the same spectrum
_NEIGHBOURHOOD = 2.5  # widths within which another component's ions disturb an integration
_SPIKE = 1.2  # spectra; what is narrower at half height is electrical
_HUMP = 6.0  # times the width of the clearest peaks; what is broader is part of the baseline
_NARROW = 0.4  # of that width; what is narrower, and has one faint ion, is noise
_RIPPLE = 2.5  # times narrower than those peaks and than one under it, a summit is counting noise
_FLANK = 4.0  # σ from its apex, within which a summit lies on a peak
_CLEAR = 30.0  # times the noise
_START_TAIL = 0.4  # τ/σ


@dataclass(frozen=True)
class Component:
    """One gas in one run. Times are seconds, and the arrays have an entry for each of its ions.

    Attributes:
        width: the full width at half height.
        tolerance: how far each m/z may differ in another run; 0.5 for nominal masses.
        area: in signal × seconds, with its standard uncertainty `noise`.
        crowding: the area that components close by have at the same m/z.
    """

    retention_time: float
    width: float
    mz: Floats
    tolerance: Floats
    area: Floats
    noise: Floats
    crowding: Floats

    @property
    def clarity(self) -> float:
        """Its best ion's area over that area's noise."""
        return float((self.area / self.noise).max())

    @property
    def doubt(self) -> Floats:
        """The areas' uncertainty, with what the misfit of its neighbours may leave in them."""
        return _doubt(self.noise, self.crowding)


def _doubt(noise: Floats, crowding: Floats) -> Floats:
    return np.hypot(noise, _MISFIT * crowding / 2)


def find_components(ions: IonTraces) -> list[Component]:
    """Return the components of a run, in order of time.

    >>> seconds = np.arange(0, 100, 0.25)
    >>> peak = lambda at: 1e3 * np.exp(-((seconds - at) ** 2) / 2)
    >>> signal = np.random.default_rng(0).normal([peak(50), peak(50) + peak(52), peak(52)])
    >>> found = find_components(IonTraces(seconds, signal, np.array([[50.0], [69], [85]])))
    >>> [(round(one.retention_time), one.mz.tolist()) for one in found]
    [(50, [50.0, 69.0]), (52, [69.0, 85.0])]
    """
    summits, noise = _summits(ions)
    overloaded = overloads(ions.signal, noise)
    seeds = _seeds(ions.seconds, summits, overloaded)
    step, sigma = float(np.median(np.diff(ions.seconds))), np.exp(seeds[:, 1])
    reach, found = np.maximum(_WINDOW * sigma, _FEWEST_POINTS * step), []
    bounds = np.concatenate([[-np.inf], (seeds[1:, 0] + seeds[:-1, 0]) / 2, [np.inf]])
    for own in _neighbourhoods(seeds[:, 0], sigma, np.arange(len(seeds))):
        start, end = (seeds[:, 0] - reach)[own].min(), (seeds[:, 0] + reach)[own].max()
        rows = slice(*ions.seconds.searchsorted([start, end]))
        if rows.stop - rows.start < _FEWEST_POINTS:
            continue
        signal = ions.signal[:, rows].astype(float)
        varies = np.flatnonzero(np.ptp(signal, axis=1) > 0)
        blunt = [one.ions for one in overloaded if one.first < rows.stop and one.stop > rows.start]
        sound = np.setdiff1d(varies, np.concatenate([[], *blunt]))
        if not sound.size:
            continue
        window = _Window(ions.seconds[rows], signal[sound], noise[sound])
        inside = (seeds[:, 0] + 2 * sigma > start) & (seeds[:, 0] - 2 * sigma < end)
        parted = window.part(seeds[inside])
        if blunt:  # those ions get areas, but have no say in the profiles
            parted = _Parted(Fit(window.seconds, signal[varies], parted.fit.shapes), noise[varies])
        low, high = max(bounds[own[0]], start), min(bounds[own[-1] + 1], end)
        beyond = np.maximum(low - parted.apex, parted.apex - high) / parted.width
        for k in np.flatnonzero(beyond < _CLOSEST / 2).tolist():
            found += _component(ions, varies, parted, k)
    return sorted(_once_each(_without_flickers(found)), key=lambda one: one.retention_time)


def _once_each(found: list[Component]) -> list[Component]:
    """Keep the clearer of two that are one gas, fitted from either side of a window's edge."""
    time, width = np.reshape([(one.retention_time, one.width) for one in found], (-1, 2)).T
    first = leaders(time, np.array([one.clarity for one in found]), _CLOSEST * width)
    is_again = (first != np.arange(time.size)) & (_RIPPLE * width > width[first])
    return [one for one, again in zip(found, is_again, strict=True) if not again]


def _without_flickers(found: list[Component]) -> list[Component]:
    """Drop what a few stray ions in a row make: one faint ion, far narrower than real peaks."""
    is_real = [one.mz.size > 1 or one.area[0] > 2 * DETECTED * one.noise[0] for one in found]
    usual = median(np.array([one.width for one in found])[is_real]) if any(is_real) else 0
    pairs = zip(found, is_real, strict=True)
    return [one for one, real in pairs if real or one.width > _NARROW * usual]


def _summits(ions: IonTraces) -> tuple[Floats, Floats]:
    """Return the ion, apex, σ (in spectra) and clarity of all summits, and each ion's noise."""
    noise, summits = np.zeros(len(ions.signal)), [np.empty((4, 0))]
    rows = (Stretch(ion, 0, 1, np.inf, 0, trace) for ion, trace in enumerate(ions.signal))
    # A trace that is mostly zero shows no noise, yet flickers by the least signal that is stored.
    least = max(0.6 * ions.threshold, 1e-7 * float(ions.signal.max(initial=0)), 1e-30)
    for traces in batches(rows):
        traces.noise = noise_by_scale(traces.octaves, np.full(traces.run.size, least))
        noise[traces.run] = traces.noise.sigma[:, 0]
        found = find_summits(traces)
        clarity = found.strength * np.sqrt(found.sigma) / traces.noise.at(found.row, found.sigma)
        summits.append(np.array([traces.run[found.row], found.apex, found.sigma, clarity]))
    return np.hstack(summits), noise


def _seeds(seconds: Floats, summits: Floats, overloaded: list[Overload]) -> Floats:
    """Return a first shape for each time at which ions that are not overloaded have a summit."""
    for start, stop, blunt in overloaded:
        ion, apex = summits[:2]
        summits = summits[:, ~(np.isin(ion, blunt) & (apex >= start) & (apex < stop))]
    apex, sigma, clarity = summits[1:]
    first = _first_summits(apex, sigma, clarity)
    if first.size:
        weights = np.minimum(clarity / np.sqrt(sigma), _CLEAR) ** 2
        typical = np.quantile(sigma, 0.5, weights=weights, method="inverted_cdf")
        apex, sigma, clarity = summits[1:, ~_is_ripple(apex, sigma, clarity, typical)]
        first = _first_summits(apex, sigma, clarity)
        first = first[sigma[first] < _HUMP * typical]
    first = first[np.argsort(apex[first])]
    points = np.arange(seconds.size)
    sigma = sigma[first] * np.interp(apex[first], points, np.gradient(seconds))
    centre = np.interp(apex[first], points, seconds) - _START_TAIL * sigma
    return np.column_stack([centre, np.log(sigma), np.log(_START_TAIL * sigma)])


def _first_summits(apex: Floats, sigma: Floats, clarity: Floats) -> Indices:
    """Return one summit for each time, a sharp and clear one."""
    return np.unique(leaders(apex, np.sqrt(clarity) / sigma, _SAME_APEX * sigma))


def _is_ripple(apex: Floats, sigma: Floats, clarity: Floats, typical: float) -> Bools:
    """Tell which summits are unusually narrow, and lie on a broader and clearer one."""
    is_ripple = _RIPPLE * sigma < typical
    for k in np.flatnonzero(is_ripple):
        is_under = (np.abs(apex - apex[k]) < _FLANK * sigma) & (sigma > _RIPPLE * sigma[k])
        is_ripple[k] = (is_under & (clarity > clarity[k])).any()
    return is_ripple


def _neighbourhoods(time: Floats, sigma: Floats, seeds: Indices) -> list[Indices]:
    """Cut a row of seeds at its widest gaps, until each part is small and has no wide gap."""
    gap = np.diff(time[seeds]) / np.minimum(sigma[seeds][1:], sigma[seeds][:-1])
    parts, waiting = [], [(0, seeds.size)] if seeds.size else []
    while waiting:
        first, stop = waiting.pop()
        inner = gap[first : stop - 1]
        if stop - first <= _MOST_TOGETHER and not (inner > _WINDOW).any():
            parts.append(seeds[first:stop])
        else:
            cut = first + 1 + int(inner.argmax())
            waiting += [(cut, stop), (first, cut)]
    return parts


class _Parted:
    """A window's fit, and how well the data support each part. Arrays are (ion, component)."""

    def __init__(self, fit: Fit, least_noise: Floats) -> None:
        self.fit, self.area = fit, fit.areas
        self.apex, self.width = apex_and_width(fit.shapes)
        self.apart = np.abs(self.apex[:, None] - self.apex) / np.maximum.outer(
            self.width, self.width
        )
        np.fill_diagonal(self.apart, np.inf)
        self.crowding = self.area.clip(0) @ (self.apart < _NEIGHBOURHOOD)
        self.noise = fit.area_noise(least_noise)
        self.doubt = _doubt(self.noise, self.crowding)
        self.clarity = self.area / self.doubt

    @cached_property
    def likeness(self) -> Floats:
        """(component, component) the cosine of their spectra."""
        spectra = np.where(self.clarity > 2, self.area, 0)
        spectra = spectra / (np.linalg.norm(spectra, axis=0) + 1e-300)
        return np.asarray(spectra.T @ spectra)

    def needless(self) -> Bools:
        """Tell which components are too faint, or are only part of a larger one."""
        size = np.where(self.clarity > _IN_SPECTRUM, self.area, 0).sum(axis=0)
        one_scan = np.diff(self.fit.seconds).mean()  # a quadrupole takes it to go through the ions
        is_part = self.apart < np.maximum(_CLOSEST, one_scan / self.width)[:, None]
        is_alike, is_close = self.likeness > _SAME_SPECTRUM, self.apart <= 2 * _CLOSEST
        for k, other in np.argwhere((is_alike | is_close) & ~is_part & (size[:, None] < size)):
            differs = not (is_alike & is_close)[k, other] and self._differs(k, other)
            is_part[k, other] |= not (differs or self._has_valley(k, other))
        is_faint = self.clarity.max(axis=0, initial=0) < DETECTED
        return np.asarray(is_faint | (is_part & (size[:, None] < size)).any(axis=1))

    def _has_valley(self, k: int, other: int) -> bool:
        """Tell whether a component's own ions dip on the way to another."""
        spectrum = np.where(self.clarity[:, k] > _IN_SPECTRUM, self.area[:, k], 0)
        first, last = np.sort(self.fit.seconds.searchsorted(self.apex[[k, other]]))
        trace = spectrum @ self.fit.signal[:, max(first - 1, 0) : last + 1]
        rims = np.minimum(np.maximum.accumulate(trace), np.maximum.accumulate(trace[::-1])[::-1])
        height = spectrum @ spectrum * self.fit.design[k].max()
        noise = (spectrum @ self.fit.residual).std()
        return bool((rims - trace).max() > _VALLEY * height + 2 * noise)

    def _differs(self, k: int, other: int) -> bool:
        """Tell whether some ion has clearly over twice, or under half, its share in the other."""
        own, others = self.area[:, k], self.area[:, other].clip(0)
        expected = others * (own @ others) / (others @ others)
        beyond = np.maximum(own - 2 * expected, expected / 2 - own.clip(0))
        return bool((beyond > DETECTED * self.doubt[:, k]).any())


@dataclass(frozen=True)
class _Window:
    """A piece of a run. `signal` is (ion, time), and `noise` each ion's on its baseline."""

    seconds: Floats
    signal: Floats
    noise: Floats

    def part(self, seeds: Floats) -> _Parted:
        """Return the components that the data need, starting from these shapes."""
        rough = _Parted(Fit(self.seconds, self.signal, seeds), self.noise)
        parted = self._pruned(seeds[rough.clarity.max(axis=0, initial=0) > _WORTH_A_FIT])
        while len(parted.apex) and (hidden := self._hidden(parted)) is not None:
            trial = self._pruned(np.vstack([parted.fit.shapes, hidden]))
            if len(trial.apex) <= len(parted.apex):
                break
            parted = trial
        return parted

    @cached_property
    def _clearest(self) -> Floats:
        """The ions that vary most, in units of their noise. No one of them outweighs the rest."""
        span = np.ptp(self.signal, axis=1)
        clarity = self.signal.std(axis=1) / self.noise
        ions = np.argsort(-clarity, kind="stable")[:_SHAPE_IONS]
        return np.asarray((self.signal / np.hypot(self.noise, _MISFIT * span)[:, None])[ions])

    def _pruned(self, shapes: Floats) -> _Parted:
        """Fit, and drop the faintest needless component, until there is none."""
        while True:
            if len(shapes):
                shapes = fit_shapes(self.seconds, self._clearest, shapes)
            parted = _Parted(Fit(self.seconds, self.signal, shapes), self.noise)
            needless = parted.needless()
            if not needless.any():
                return parted
            clarity = np.where(needless, parted.clarity.max(axis=0, initial=0), np.inf)
            shapes = np.delete(shapes, clarity.argmin(), axis=0)

    def _hidden(self, parted: _Parted) -> Floats | None:
        """Return the shape of the clearest peak in the residuals beside a component, if any."""
        trials = np.repeat(parted.fit.shapes, 6, axis=0)
        trials[:, 0] += np.outer(parted.width, [-1.8, -1.2, -0.7, 0.7, 1.2, 1.8]).ravel()
        news = parted.fit.unexplained(profiles(self.seconds, trials))
        news /= np.linalg.norm(news, axis=1, keepdims=True) + 1e-300
        residual = parted.fit.residual
        noise = np.maximum(robust_sigma(np.diff(residual, 2), axis=1) / np.sqrt(6), self.noise)
        noise = np.hypot(noise, _MISFIT * np.ptp(self.signal, axis=1))
        clarity = (residual @ news.T / noise[:, None]).max(axis=0)
        clarity[(trials[:, 0] < self.seconds[0]) | (trials[:, 0] > self.seconds[-1])] = 0
        return trials[clarity.argmax()] if clarity.max() > _IN_SPECTRUM else None


def _component(ions: IonTraces, rows: Indices, parted: _Parted, k: int) -> list[Component]:
    """Return one component of a fit, unless it is a spike or a step, or shows no mass peak."""
    apex, width = float(parted.apex[k]), float(parted.width[k])
    mz = ions.masses_at(apex, width)[rows]
    held = (parted.clarity[:, k] > _IN_SPECTRUM) & np.isfinite(mz)
    if width < _SPIKE * np.diff(parted.fit.seconds).mean():
        return []
    if parted.clarity[held, k].max(initial=0) < DETECTED:
        return []
    if is_step(parted.fit, k, held * parted.clarity[:, k] / parted.doubt[:, k]):
        return []
    tolerance = np.full(rows.size, 0.5) if ions.tolerance is None else ions.tolerance[rows]
    columns = (mz, tolerance, parted.area[:, k], parted.noise[:, k], parted.crowding[:, k])
    return [Component(apex, width, *(values[held] for values in columns))]
