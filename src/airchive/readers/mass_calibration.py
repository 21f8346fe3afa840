"""Between a time-of-flight spectrum's columns and m/z."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airchive.errors import RawFileError
from airchive.readers.raw_file import damaged

PARAMETER_COUNT = {0: 2, 1: 2, 2: 3, 3: 4, 4: 5, 5: 3}
_NEWTON_STEPS = 6


def sample_of(mode: int, p: NDArray[np.float64], mass: ArrayLike) -> NDArray[np.float64]:
    """Return the fractional sample i of a mass m, under TofDaq's numbering of the laws.

    0: i = p₁√m + p₂                 3: i = p₁√m + p₂ + p₃(m − p₄)²
    1: i = p₁/√m + p₂                4: i = p₁√m + p₂ + p₃m² + p₄m + p₅
    2: i = p₁·m^p₃ + p₂              5: m = p₁i² + p₂i + p₃
    """
    mass = np.asarray(mass, np.float64)
    p1, p2 = p[..., 0], p[..., 1]
    if mode == 5:
        above = mass - p[..., 2]
        return 2 * above / (p2 + np.sqrt(p2**2 + 4 * p1 * above))
    sample = p1 * mass ** _exponent(mode, p) + p2
    if mode in (3, 4):
        a, b, c = _correction(mode, p)
        sample = sample + (a * mass + b) * mass + c
    return np.asarray(sample)


def mass_of(mode: int, p: NDArray[np.float64], sample: NDArray[Any]) -> NDArray[np.float64]:
    """Return the mass of a sample: the inverse of `sample_of`. It is 0 before the flight starts."""
    if mode == 5:
        return (p[0] * sample + p[1]) * sample + p[2]
    if mode in (3, 4):  # Newton's method in √m, from the law without its small correction
        a, b, c = _correction(mode, p)
        root = np.maximum((sample - p[1] - c) / p[0], 0)
        for _ in range(_NEWTON_STEPS):
            slope = p[0] + 4 * a * root**3 + 2 * b * root
            root = np.maximum(root - (sample_of(mode, p, root**2) - sample) / slope, 0)
        return np.asarray(root**2)
    return np.maximum((sample - p[1]) / p[0], 0) ** (1 / _exponent(mode, p))


def _correction(mode: int, p: NDArray[np.float64]) -> tuple[Any, Any, Any]:
    """Return a, b and c of the term a·m² + b·m + c that modes 3 and 4 add."""
    p3, p4 = p[..., 2], p[..., 3]
    return (p3, p4, p[..., 4]) if mode == 4 else (p3, -2 * p3 * p4, p3 * p4**2)


def _exponent(mode: int, p: NDArray[np.float64]) -> Any:
    return p[..., 2] if mode == 2 else -0.5 if mode == 1 else 0.5


def check_mode(mode: object) -> int:
    if not isinstance(mode, int | float) or mode not in PARAMETER_COUNT:
        raise RawFileError(
            f"its mass calibration mode {mode} is not supported. Recalibrate in one from 0 to 5."
        )
    return int(mode)


def filled_in(table: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Return rows of parameters with each blank one as the row before it; None if all are blank."""
    usable = np.isfinite(table).all(axis=1) & table[:, :2].any(axis=1)
    if not usable.any():
        return None
    return table[np.maximum.accumulate(np.where(usable, np.arange(len(table)), usable.argmax()))]


@dataclass
class MassCalibration:
    """A law, its `parameters` (row, parameter), and the sample that each column holds."""

    mode: int
    parameters: NDArray[np.float64]
    samples: NDArray[np.float64]

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            ends = self.mass_axis(0)[[0, -1]]
        if not np.isfinite(ends).all() or ends[0] == ends[1] or not 1 < ends.max() < 1e7:
            raise damaged(f"its calibration gives masses from {ends[0]:g} to {ends[1]:g}")

    def mass_axis(self, row: int) -> NDArray[np.float64]:
        return mass_of(self.mode, self.parameters[row], self.samples)

    def column(self, mass: ArrayLike, row: ArrayLike = 0) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            sample = sample_of(self.mode, self.parameters[np.asarray(row)], mass)
        last = len(self.samples) - 1
        if self.samples[-1] - self.samples[0] == last:
            column = sample - self.samples[0]
            return np.where((column >= 0) & (column <= last), column, np.nan)
        column = np.interp(sample, self.samples, np.arange(last + 1), np.nan, np.nan)
        nearest = np.rint(np.nan_to_num(column)).astype(int)
        return np.where(np.abs(self.samples[nearest] - sample) <= 1, column, np.nan)
