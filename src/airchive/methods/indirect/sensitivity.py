"""The instrument's sensitivity to each compound at each injection, as far as tanks show it."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from airchive.flags import Flag
from airchive.model import Bools, Floats, Indices, has_flag, seconds
from airchive.numerics.sequences import neighbours
from airchive.numerics.statistics import first_finite, mean, positive_log
from airchive.responses.bracket import Bracket, brackets
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards
from airchive.units import conversion_factor


class State(IntEnum):
    """How well a sensitivity is known, best first. From GAP on, there is no number."""

    CLEAN = 0
    JUMP = 1
    GAP = 2
    NOT_HELD = 3


STATE_FLAGS = np.array(
    [0, Flag.STANDARD_JUMP, Flag.STANDARD_GAP, Flag.NO_REFERENCE | Flag.NOT_CALIBRATED], np.int32
)


@dataclass(frozen=True)
class Detector:
    """Turns mole fractions into amounts to which the response is proportional, and back.

    A curved detector follows χ ∝ R^m, so the amount is χ₀·(χ/χ₀)^(1/m). Amounts are in ppt, and
    χ₀ is the compound's median in the tanks, where the rRF has its usual meaning.

    >>> Detector(exponent=2, typical=100, to_ppt=1).amount(np.array([100.0, 400]))
    array([100., 200.])
    """

    exponent: float
    typical: float
    to_ppt: float

    def amount(self, mole_fraction: Floats) -> Floats:
        """Return the amount of a positive mole fraction, and NaN for any other."""
        relative = np.where(mole_fraction > 0, mole_fraction, np.nan) / self.typical
        return self.to_ppt * self.typical * relative ** (1 / self.exponent)

    def mole_fraction(self, amount: Floats) -> Floats:
        """Return the mole fraction. A response below zero, after a blank, keeps its sign."""
        relative = amount / (self.to_ppt * self.typical)
        return self.typical * np.sign(relative) * np.abs(relative) ** self.exponent


@dataclass(frozen=True)
class Sensitivities:
    """Arrays on (time, compound), and what is known of the injections.

    `level` is ln(response/amount). It is the injection's own where the gas has an assigned value
    (`measured`), and else that of the bracketing standards. `noise` is its random uncertainty,
    and `tank_uncertainty` that of the assigned value behind it; both are relative.
    """

    level: Floats
    state: NDArray[np.int8]
    measured: Bools
    noise: NDArray[np.float32]
    tank_uncertainty: NDArray[np.float32]
    seconds: Floats
    is_standard: Bools
    tank: Indices
    detectors: list[Detector]

    @cached_property
    def standard_rows(self) -> Indices:
        """The injections of standards."""
        return np.flatnonzero(self.is_standard)

    def clean(self, rows: Indices | slice, columns: Indices | slice | int = slice(None)) -> Floats:
        """Return the levels, with NaN wherever one is flagged."""
        level, state = self.level[rows][:, columns], self.state[rows][:, columns]
        return np.where(state == State.CLEAN, level, np.nan)

    def spread_rows(self, most: int) -> Indices:
        """Return about `most` standard injections, evenly spread, and the ends of each tank."""
        rows = self.standard_rows
        if rows.size <= most:
            return rows
        # The golden ratio keeps the choice out of step with any repeating sequence.
        jitter = np.arange(most) * (np.sqrt(5) - 1) / 2 % 1
        even = rows[((np.arange(most) + jitter) * rows.size / most).astype(int)]
        ends = [way[np.unique(self.tank[way], return_index=True)[1]] for way in (rows, rows[::-1])]
        return np.unique(np.concatenate([even, *ends]))


def measure_sensitivities(
    responses: xr.Dataset,
    standards: Standards,
    bracketing: ResponseSettings,
    exponent: ArrayLike | None = None,
) -> Sensitivities:
    """Return the sensitivities. Tanks that run side by side are averaged."""
    shape = (responses.sizes["time"], responses.sizes["compound"])
    kind = responses["type"].values
    names, tank = np.unique(responses["sample"].values, return_inverse=True)
    record = Sensitivities(
        level=np.full(shape, np.nan, order="F"),
        state=np.full(shape, State.NOT_HELD, np.int8, order="F"),
        measured=np.zeros(shape, bool, order="F"),
        noise=np.full(shape, np.nan, np.float32, order="F"),
        tank_uncertainty=np.full(shape, np.nan, np.float32, order="F"),
        seconds=seconds(responses["time"].values),
        is_standard=kind == "standard",
        tank=tank,
        detectors=_detectors(responses, standards, exponent),
    )
    count = np.zeros(shape, np.int16)
    for name, bracket in brackets(responses, bracketing):
        contents = _contents(record, responses, standards, name, bracket.rows)
        _enter_bracket(record, count, bracket, *contents)
    _mark_gaps(record, held_in_standards(responses, standards))
    is_cylinder = record.is_standard | (kind == "target")
    for index in np.unique(tank[is_cylinder]):
        rows = np.flatnonzero(is_cylinder & (tank == index))
        contents = _contents(record, responses, standards, names[index], rows)
        _enter_injections(record, responses, rows, *contents)
    return record


def held_in_standards(responses: xr.Dataset, standards: Standards) -> Bools:
    """Return, on (injection of a standard, compound), whether the tank had a value above zero."""
    rows = responses["type"].values == "standard"
    names, tank = np.unique(responses["sample"].values[rows], return_inverse=True)
    time, held = (
        responses["time"].values[rows],
        np.zeros((tank.size, responses.sizes["compound"]), bool),
    )
    for index, name in enumerate(names):
        own = np.flatnonzero(tank == index)
        for column, compound in enumerate(responses["compound"].values):
            held[own, column] = standards.at(name, compound, time[own]).value > 0
    return held


def _detectors(
    responses: xr.Dataset, standards: Standards, exponent: ArrayLike | None
) -> list[Detector]:
    names = responses["compound"].values
    powers = np.broadcast_to(np.asarray(1.0 if exponent is None else exponent, float), names.shape)
    return [
        Detector(
            exponent=float(power) if power > 0 else 1.0,
            typical=first_finite(standards.typical(name), 1.0),
            to_ppt=conversion_factor(str(unit), "ppt"),
        )
        for name, unit, power in zip(names, responses["unit"].values, powers, strict=True)
    ]


def _contents(
    record: Sensitivities,
    responses: xr.Dataset,
    standards: Standards,
    tank: str,
    rows: Indices | slice,
) -> tuple[Floats, Floats]:
    """Return one tank's amounts at these injections, and their relative uncertainties."""
    time = responses["time"].values[rows]
    amount, relative = np.full((2, time.size, len(record.detectors)), np.nan)
    for column, name in enumerate(responses["compound"].values):
        held = standards.at(tank, name, time if standards.drifts(tank, name) else time[:1])
        amount[:, column] = record.detectors[column].amount(held.value)
        relative[:, column] = np.nan_to_num(held.relative_uncertainty)
    return amount, relative


def _enter_bracket(
    record: Sensitivities,
    count: NDArray[np.int16],
    bracket: Bracket,
    amount: Floats,
    relative: Floats,
) -> None:
    """Enter a tank's bracketed sensitivities: a better state replaces, an equal one averages."""
    rows, level = bracket.rows, positive_log(bracket.response / amount)
    state = np.full(level.shape, State.CLEAN, np.int8)
    state[has_flag(bracket.flag, Flag.STANDARD_JUMP)] = State.JUMP
    state[np.isnan(level)] = State.NOT_HELD

    better, equal = state < record.state[rows], state == record.state[rows]
    count[rows] = np.where(better, 1, count[rows] + equal)
    share = 1 / np.maximum(count[rows], 1)
    record.state[rows] = np.minimum(state, record.state[rows])
    for store, new in ((record.level, level), (record.tank_uncertainty, relative)):
        old = store[rows]
        store[rows] = np.where(better, new, np.where(equal, old + share * (new - old), old))
    old = record.noise[rows]
    pooled = np.hypot((1 - share) * old, share * bracket.uncertainty)
    record.noise[rows] = np.where(better, bracket.uncertainty, np.where(equal, pooled, old))


def _mark_gaps(record: Sensitivities, held: Bools) -> None:
    """Where there is no number although the standard before or after has a value, it is a gap."""
    if record.standard_rows.size:
        before, after = (
            record.standard_rows.searchsorted(r) for r in neighbours(record.is_standard)
        )
        record.state[(record.state == State.NOT_HELD) & (held[before] | held[after])] = State.GAP


def _enter_injections(
    record: Sensitivities, responses: xr.Dataset, rows: Indices, amount: Floats, relative: Floats
) -> None:
    """Enter what a tank's own, unflagged injections show."""
    level = positive_log(responses["response"].values[rows] / amount)
    good = np.isfinite(level) & (responses["own_flag"].values[rows] == 0)
    record.measured[rows] = good
    for store, new in (
        (record.level, level),
        (record.state, State.CLEAN),
        (record.noise, responses["precision"].values[rows]),
        (record.tank_uncertainty, relative),
    ):
        store[rows] = np.where(good, new, store[rows])


def typical_noise(record: Sensitivities, rows: Indices) -> Floats:
    """Return each compound's usual relative scatter in these injections, or 0 if unknown."""
    noise = np.where(record.state[rows] == State.CLEAN, record.noise[rows], np.nan)
    return np.nan_to_num(np.exp(mean(np.log(np.maximum(noise, 1e-12)))))
