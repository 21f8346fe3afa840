"""One value explained: the steps from its peak to its mole fraction, as the results hold them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.flags import Flag
from airchive.methods.series import METHOD_NAMES
from airchive.model import NUMBER_COLUMNS, Indices, has_flag
from airchive.responses.amount import STANDARD_PRESSURE, STANDARD_TEMPERATURE, sample_amount
from airchive.review.results import Compound
from airchive.review.stage_file import NO_TIME
from airchive.standards.assigned import Standards

Step = tuple[str, str]  # what it is, and its value with the unit
_SEARCHED = 2000  # runs on each side of a sample, among which its standards are looked for
_SAME = 1e-5  # relative; some stages hold single precision
_COMMON = ("mole_fraction", "uncertainty", "uncertainty_random", "uncertainty_systematic")


@dataclass(frozen=True)
class Block:
    """Consecutive sound runs of one standard, with their mean time and response."""

    tank: str
    rows: Indices
    time: float
    response: float


def standards_around(compound: Compound, row: int) -> list[Block]:
    """Return the blocks before and after a run: of the tank that calibrated it, or the nearest."""
    instrument, responses = compound.instrument, compound.stage("responses")
    if responses is None:
        return []
    first = max(row - _SEARCHED, 0)
    where = slice(first, row + _SEARCHED), compound.index
    flag, response = (responses.read(name, where) for name in ("own_flag", "response"))
    rows = first + np.flatnonzero(instrument.types[where[0]] == "standard")
    tanks = instrument.samples[rows]
    cuts = np.flatnonzero((np.diff(rows) > 1) | (tanks[1:] != tanks[:-1])) + 1
    numbers = np.searchsorted(cuts, np.arange(rows.size), side="right")
    is_sound = (flag[rows - first] == 0) & np.isfinite(response[rows - first])
    sides = [np.flatnonzero(is_sound & (rows < row))[::-1], np.flatnonzero(is_sound & (rows > row))]
    nearest = [tanks[side[0]] for side in sides if side.size]
    used = [_direct_tank(compound, row)]
    if instrument.types[row] == "standard":
        used = [instrument.samples[row]]
    elif not used[0] or _method(compound, row) != "direct":
        used += nearest
    blocks = []
    for tank in filter(None, dict.fromkeys(used)):
        for side in sides:
            if (own := side[tanks[side] == tank]).size:
                block = np.sort(rows[own[numbers[own] == numbers[own[0]]]])
                mean = instrument.time[block].mean(), response[block - first].mean()
                blocks.append(Block(tank, block, *mean))
    return blocks


def _method(compound: Compound, row: int) -> str:
    return METHOD_NAMES[int(compound.number("series", "method", row))]


def _direct_tank(compound: Compound, row: int) -> str:
    direct, tank = compound.stage("direct"), compound.number("direct", "standard", row)
    return str(direct.read("tank_name", int(tank))) if direct and tank >= 0 else ""


def _meaning(compound: Compound, stage: str, variable: str, row: int) -> str:
    """Return the word for a variable that holds a code, such as how an area was found."""
    file, code = compound.stage(stage), compound.number(stage, variable, row)
    if file is None or not code > 0:
        return ""
    return file.attribute(variable, "flag_meanings").split()[int(code)].replace("_", " ")


def _shown(value: float, uncertainty: float = np.nan, unit: str = "") -> str:
    """Return a number for the reader, or "" for none.

    >>> _shown(77.465213, 0.14844, "ppt")
    '77.4652 ± 0.15 ppt'
    """
    if not np.isfinite(value):
        return ""
    digits = f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}"
    error = f" ± {float(f'{uncertainty:.2g}'):g}" if np.isfinite(uncertainty) else ""
    return f"{digits}{error} {unit}".rstrip()


def calculation(compound: Compound, row: int, blocks: list[Block]) -> list[Step]:
    """Return the steps that led to a value, without those that have no number."""
    if "ions" in compound.instrument.stages:
        steps = [*_ptr_steps(compound, row)]
    else:
        steps = [*_response_steps(compound, row), *_standard_steps(compound, row, blocks)]
    value, total, random, systematic = (compound.number("series", name, row) for name in _COMMON)
    limit = compound.number("series", "detection_limit", row)
    steps += [
        (f"Mole fraction C ({_method(compound, row)})", _shown(value, total, compound.unit)),
        ("Random uncertainty", _shown(float(f"{random:.2g}"), unit=compound.unit)),
        ("Systematic uncertainty", _shown(float(f"{systematic:.2g}"), unit=compound.unit)),
        ("Detection limit", _shown(float(f"{limit:.2g}"), unit=compound.unit)),
        ("Scale", compound.scale),
    ]
    for name in METHOD_NAMES[1:]:
        if name != _method(compound, row):
            other, error = (compound.number(name, variable, row) for variable in _COMMON[:2])
            steps.append((f"For comparison, by {name}", _shown(other, error, compound.unit)))
    return [step for step in steps if step[1]]


def _measure(compound: Compound) -> str:
    by_height = compound.instrument.frozen.get("settings/responses", {}).get("by_height", ())
    return "height" if compound.name in by_height else "area"


def _amount(compound: Compound, row: int) -> float:
    names = ("volume", "pressure", "temperature")
    runs = xr.Dataset({name: ("time", compound.column("series", name)) for name in names})
    return float(sample_amount(runs)[0][row])


def _response_steps(compound: Compound, row: int) -> Iterator[Step]:
    def peak(name: str) -> float:
        return compound.number("peaks", name, row)

    def response(name: str) -> float:
        return compound.number("responses", name, row)

    measure, how = _measure(compound), _meaning(compound, "peaks", "method", row)
    yield "Retention time", _shown(round(peak("retention_time"), 2), unit="s")
    label = f"{measure.capitalize()} A" + (f" ({how})" if how else "")
    yield label, _shown(peak(measure), peak(f"{measure}_uncertainty"))
    amount, formula = _amount(compound, row), "A"
    plain = peak(measure) / amount - np.nan_to_num(response("blank"))
    if amount != 1:
        corrected = any(np.isfinite(peak(name)) for name in ("pressure", "temperature"))
        state = f" at {STANDARD_PRESSURE:g} hPa and {STANDARD_TEMPERATURE:g} K" * corrected
        yield f"Volume V{state}", _shown(amount)
        formula += " / V"
    if np.nan_to_num(response("blank")):
        yield "Blank b", _shown(response("blank"), response("blank_uncertainty"))
        formula += " − b"
    if abs(plain - response("response")) > _SAME * abs(peak(measure) / amount):
        yield "Carried over from the run before, c", _shown(plain - response("response"))
        formula += " − c"
    yield f"Response R = {formula}", _shown(response("response"), response("response_uncertainty"))


def _standard_steps(compound: Compound, row: int, blocks: list[Block]) -> Iterator[Step]:
    """A formula is shown only if these very numbers, put into it, give the stored value."""
    instrument, method = compound.instrument, _method(compound, row)
    time, response = instrument.time[row], compound.number("responses", "response", row)
    value = compound.number("series", "mole_fraction", row)
    table = instrument.tables.get("standards")
    assigned = None if table is None else Standards(table[table["compound"] == compound.name])
    for tank in dict.fromkeys(block.tank for block in blocks):
        own = [block for block in blocks if block.tank == tank]
        for block in own:
            runs = f", mean of {block.rows.size}" * (block.rows.size > 1)
            hours = abs(block.time - time) / 3.6e6
            side = "before" if block.time < time else "after"
            yield f"R of {tank}, {hours:.3g} h {side}{runs}", _shown(block.response)
        if assigned is None or instrument.types[row] == "standard":
            continue
        held, error = (
            part[0] for part in assigned.at(tank, compound.name, np.array([time], "M8[ms]"))
        )
        carried = float(np.interp(time, [b.time for b in own], [b.response for b in own]))
        if method == "direct" and np.isclose(held * response / carried, value, _SAME, 0):
            yield f"R of {tank} at this time, Rₛ", _shown(carried)
            yield f"Value of {tank}, Cₛ", _shown(held, error, compound.unit)
            yield "Cₛ · R / Rₛ", f"{_shown(held)} · {_shown(response / carried)}"
            return
        yield f"Value of {tank} in the standards table", _shown(held, error, compound.unit)
    yield from _method_steps(compound, row, method)
    if response:
        yield "Calibration factor C / R", _shown(value / response, unit=compound.unit)


def _method_steps(compound: Compound, row: int, method: str) -> Iterator[Step]:
    stage = compound.stage(method)

    def constant(name: str) -> str:
        value, error = (compound.constant(method, n) for n in (name, f"{name}_uncertainty"))
        return _shown(value, error)

    if method == "direct":
        yield "Calibration", _meaning(compound, "direct", "calibration", row)
    elif method == "otto":
        yield "Exponent m in (Cₛ + δ)·(R / Rₛ)ᵐ", constant("exponent")
        estimates = {"s1_plus": "the diluted tank", "s2_plus": "the tank with air"}
        for name, tank in (estimates | {"s1_s2_plus": "both tanks"}).items():
            yield f"From {tank}", _shown(compound.number("otto", name, row), unit=compound.unit)
    elif method == "indirect" and stage and "rrf_reference" in stage:
        yield "Reference gas", str(stage.read("rrf_reference", compound.index))
        yield "Relative response factor", constant("rrf")
    elif method == "ecn":
        yield "Effective carbon number", constant("ecn")


def _ptr_steps(compound: Compound, row: int) -> Iterator[Step]:
    def number(stage: str, name: str) -> float:
        return compound.number(stage, name, row)

    def constant(name: str) -> float:
        return compound.constant("transmission", name)

    yield f"Signal I at m/z {constant('mz'):.3f}", _shown(number("ions", "signal"), unit="ions/s")
    yield "Primary ions × Δt × N", _shown(number("transmission", "reagent"), unit="cm⁻³")
    yield "Rate constant k", _shown(constant("rate_constant"), unit="cm³/s")
    yield "Isotope fraction f", _shown(constant("isotope_fraction"))
    yield "Transmission T", _shown(number("transmission", "transmission"))
    yield "Calculated as", "(I − zero air) / (f · T · k · primary ions · Δt · N)"


def run_facts(compound: Compound, row: int) -> list[Step]:
    """Return what is known of the injection itself."""
    series = compound.instrument.series
    facts = [(name.capitalize(), str(series.read(name, row))) for name in ("file", "site", "pair")]
    if (sampled := int(series.read("sample_time", row))) != NO_TIME:
        facts.append(("Sampled", str(np.datetime64(sampled // 1000, "s")).replace("T", " ")))
    for name in NUMBER_COLUMNS:
        number = compound.number("series", name, row)
        facts.append((name.replace("_", " ").capitalize(), _shown(number)))
    return [fact for fact in facts if fact[1]]


def value_for(compound: Compound, row: int, sizes: dict[str, float]) -> float:
    """Estimate the mole fraction that a peak of another `area` and `height` would give.

        C′ = C · (R′ / R)^m        R′ = R + (A′ − A) / V

    It is exact for one-point calibration and for effective carbon numbers. m is Otto's exponent,
    and else 1. Where there was no value, C / R is taken from the detection limit.
    """
    measure, amount = _measure(compound), _amount(compound, row)
    value = compound.number("series", "mole_fraction", row)
    old = compound.number("responses", "response", row)
    new = old + (sizes[measure] - compound.number("peaks", measure, row)) / amount
    if np.isfinite(value) and old > 0 and new > 0:
        exponent = compound.constant("otto", "exponent") if _method(compound, row) == "otto" else 1
        return float(value * (new / old) ** exponent)
    if has_flag(compound.flags(row), Flag.NOT_CALIBRATED | Flag.STANDARD_GAP):
        return np.nan
    limit = compound.number("series", "detection_limit", row)
    response = sizes[measure] / amount - np.nan_to_num(compound.number("responses", "blank", row))
    return float(
        response * limit / np.float64(compound.number("responses", "detection_response", row))
    )
