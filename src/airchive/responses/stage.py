"""From peaks to responses: volume, blank, precision, and the standards on both sides.

Nothing here needs the standards' mole fractions.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import (
    AMBIENT,
    DIMS,
    Bools,
    Flags,
    Floats,
    Indices,
    add_note,
    derive,
    flag_attributes,
    flag_where,
    has_flag,
    overruled_attributes,
)
from airchive.numerics.sequences import starts
from airchive.numerics.statistics import median
from airchive.responses import carry_over
from airchive.responses.amount import amount_warnings, sample_amount
from airchive.responses.blanks import blank_size
from airchive.responses.blocks import Blocks, elapsed, find_blocks
from airchive.responses.bracket import bracket_compound
from airchive.responses.failed_samples import find_failed_samples
from airchive.responses.failed_standards import find_failed_standards
from airchive.responses.limits import outside_limits
from airchive.responses.manual import CALIBRATING, idle_flag_warnings, overrulable, verdicts
from airchive.responses.noise import Repeats, constant_noise, find_repeats
from airchive.responses.outliers import find_outliers
from airchive.responses.precision import estimate_precision
from airchive.responses.scatter import (
    BracketedCompound,
    corrected_scatter,
    integration_scatter,
    peak_scatter,
)
from airchive.responses.target_scatter import excess_scatter
from airchive.responses.weak_standards import weak_standards
from airchive.settings.responses import ResponseSettings

_NAMES = ["response", "relative_response", "precision", "response_uncertainty"]
_NAMES += ["detection_response", "jump_limit"]
_BLANK_NAMES = ["blank", "blank_uncertainty"]
_COARSEST_ROUNDING = 0.005
_WEAK = (
    "The standard's peak is so near the detection limit that it is found only where noise raises "
    "it. Those {count:,} runs are flagged failed_standard. Use a richer standard, or more of it."
)
_CARRIED = (
    "The standards show that {percent:.2g} % of each run stays for the next, so {count:,} runs are "
    "flagged carry_over. To take it off, raise the compound's share under responses.carry_over by "
    "{share:.2g}. Lines that need conditioning make that too high: see conditioning_runs."
)
_EXCESS = (
    "The target tanks scatter more than the standards explain. The rest, up to {most:.2g} %, is "
    "added to the random uncertainty of all samples. Running the standard more often may lessen it."
)


@dataclass(frozen=True)
class _Sequence:
    """What all compounds share."""

    time: Floats
    volume: Floats
    blocks: Blocks
    tanks: list[Blocks]
    """Each tank's injections, the tank with the fewest blocks first."""
    blanks: Indices
    ambient: Indices
    repeats: Repeats
    targets: list[Indices]
    follows: Bools
    """The injections that came straight after another, with no pause."""
    trusted: Bools
    """The runs of standards and blanks that a person has accepted, for the compound at hand."""


def compute_responses(
    peaks: xr.Dataset, flags: pd.DataFrame, settings: ResponseSettings
) -> xr.Dataset:
    """Return the responses R = (A − blank)/V, and R/R_std with R_std interpolated in time.

    `own_flag` is what is wrong with an injection itself; `flag` adds what is wrong with its
    standards. `precision` describes the standards. `response_uncertainty` is the absolute scatter
    of each injection, which is more than the precision for a small peak. The `blank` variables
    are there only if some compound is corrected, and `constant_noise` only if some has one.
    """
    sequence, decided = _sequence(peaks, settings), verdicts(peaks, flags)
    trusted = decided.accepted & np.isin(peaks["type"].values, CALIBRATING)[:, None]
    own_flag = peaks["flag"].values | flag_where(decided.rejected, Flag.MANUAL)
    overruled = np.zeros_like(own_flag)
    own_flag |= flag_where(np.isnan(sequence.volume), Flag.NO_VOLUME)[:, None]
    own_flag[carry_over.conditioning_runs(sequence.blocks, settings.conditioning_runs)] |= (
        Flag.SETTLING
    )
    names = _NAMES + (_BLANK_NAMES if settings.blank_correction else [])
    names += ["integration_uncertainty"] if "area_uncertainty" in peaks else []
    kinds = {name: float if name in ("response", "relative_response") else "f4" for name in names}
    out = {name: np.zeros(own_flag.shape, kind, order="F") for name, kind in kinds.items()}
    flag, factors = np.zeros_like(own_flag), np.ones(own_flag.shape[1])
    constant, doubts = np.zeros(own_flag.shape, "f4", order="F"), []
    warnings = [(text, "") for text in amount_warnings(peaks) + idle_flag_warnings(peaks, flags)]
    outside, said = outside_limits(peaks, settings)
    own_flag[outside] |= Flag.OUTSIDE_LIMITS
    warnings += [(text, "") for text in said]
    compounds, tank = peaks["compound"].values.tolist(), np.zeros(own_flag.shape, np.intp)
    measures = ["height" if compound in settings.by_height else "area" for compound in compounds]
    for i, measure in enumerate(measures):
        out["response"][:, i] = _column_or_nan(peaks, measure, i) / sequence.volume
    failed, said = find_failed_standards(
        peaks, out["response"], own_flag, sequence.blocks, settings
    )
    own_flag[failed] |= Flag.FAILED_STANDARD
    warnings += [(text, "") for text in said]
    for i, (compound, measure) in enumerate(zip(compounds, measures, strict=True)):
        size = _column_or_nan(peaks, measure, i)
        bits = own_flag[:, i].copy()
        bits[~np.isfinite(size) & (peaks["flag"].values[:, i] == 0)] |= Flag.NOT_MEASURED
        least = _smallest_real_change(size, sequence.blocks, settings)
        if (weak := weak_standards(sequence.tanks, size / sequence.volume, bits)).size:
            bits[weak] |= Flag.FAILED_STANDARD
            doubts.append((_WEAK.format(count=weak.size), compound))
        overruled[:, i] = overrulable(bits, trusted[:, i])
        bits &= ~overruled[:, i]
        sequence = replace(sequence, trusted=trusted[:, i] & (size > 0) & (bits == 0))
        before, _ = carry_over.neighbour_peaks(size, bits, sequence.follows)
        carried = size - carry_over.without_carry_over(
            size, before, settings.carry_over.get(compound, 0)
        )
        size = size - carried
        column = _bracket_compound(sequence, size / sequence.volume, bits, least, settings)
        measured = _measured_blanks(sequence, size, bits)
        detection = _column_or_nan(peaks, f"detection_{measure}", i) / sequence.volume
        noise = settings.peak_noise * detection
        if np.isnan(noise).any():
            constant[:, i], said = constant_noise(sequence.repeats, column, size, np.isnan(noise))
            noise = np.where(constant[:, i] > 0, constant[:, i], noise)
            doubts += [(text, compound) for text in said]
        scatter = peak_scatter(column, noise)
        spoilt, said = _carried_over(sequence, compound, size, bits, least, column, noise, settings)
        warnings += [(text, compound) for text in said]
        if compound in settings.blank_correction and np.isfinite(measured).any():
            steady = column.bracket_flag == 0
            blank = blank_size(
                sequence.time, measured, column.standard, steady, column.tank, settings
            )
            for name, row in zip(_BLANK_NAMES, blank[:2], strict=True):
                out[name][:, i] = row / sequence.volume
            level, _, spread = blank / sequence.volume
            scatter = corrected_scatter(column, level, spread, noise)
            column = _bracket_compound(
                sequence, (size - blank[0]) / sequence.volume, bits, least, settings
            )
        if measure == "area" and "area_uncertainty" in peaks:
            integrated = _column_or_nan(peaks, "area_uncertainty", i) / sequence.volume
            scatter = np.fmax(scatter, integration_scatter(column, integrated))
            out["integration_uncertainty"][:, i] = integrated
        warnings += [
            (text, compound)
            for text in _compound_warnings(compound, sequence, size, measured, settings)
        ]
        scatter = np.hypot(scatter, carry_over.SHARE_UNCERTAINTY * carried / sequence.volume)
        excess = excess_scatter(sequence.targets, sequence.time, column, scatter)
        if excess.any():
            doubts.append((_EXCESS.format(most=100 * excess.max()), compound))
            excess[sequence.blocks.row] = 0
            scatter = np.hypot(scatter, excess * column.response)
        column.own_flag[spoilt] |= Flag.CARRY_OVER
        out["response"][:, i], out["detection_response"][:, i] = column.response, detection
        out["relative_response"][:, i] = column.response / column.standard
        out["precision"][:, i], out["jump_limit"][:, i] = column.precision, column.jump_limit
        out["response_uncertainty"][:, i], factors[i] = scatter, column.widening
        own_flag[:, i], flag[:, i] = column.own_flag, column.own_flag | column.bracket_flag
        tank[:, i] = column.tank
    relative = out["relative_response"]
    if settings.blank_correction:  # While the blank jumps, a low value says nothing of the pump.
        is_vague = out["blank_uncertainty"] > settings.min_fault * out["response"]
        relative = np.where(is_vague, np.nan, relative)
    failed, said = find_failed_samples(peaks, relative, flag, tank, settings)
    own_flag[failed] |= Flag.FAILED_SAMPLE
    flag[failed] |= Flag.FAILED_SAMPLE
    warnings += [(text, "") for text in said]
    _borrow_precision(out, factors, settings)
    lifted = overrulable(own_flag, decided.accepted & ~(trusted & ~(out["response"] > 0)))
    overruled |= lifted | (peaks["overruled"].values if "overruled" in peaks else 0)
    stage = derive(peaks, flag & ~lifted, **out).assign(
        own_flag=(DIMS, own_flag & ~lifted, flag_attributes()),
        overruled=(DIMS, overruled, overruled_attributes()),
        retention_time_median=("compound", _retention_times(peaks)),
        widening=("compound", factors),
    )
    if constant.any():
        stage["constant_noise"] = (DIMS, constant)
    for text, compound in warnings:
        add_note(stage, text, compound)
    for text, compound in doubts:
        add_note(stage, text, compound, warning=False)
    return stage


def _sequence(peaks: xr.Dataset, settings: ResponseSettings) -> _Sequence:
    blocks, kind = find_blocks(peaks, settings), peaks["type"].values
    volume, _ = sample_amount(peaks)
    tanks = [blocks.only(blocks.tank == i) for i in range(len(blocks.names))]
    tanks.sort(key=lambda own: starts(own.block).size)
    blanks, ambient = np.flatnonzero(kind == "blank"), np.flatnonzero(np.isin(kind, AMBIENT))
    time, names = elapsed(peaks), peaks["sample"].values
    rows = np.flatnonzero(kind == "target")
    targets = [rows[names[rows] == name] for name in np.unique(names[rows])]
    follows = np.diff(time, prepend=-np.inf) <= settings.pause_factor * median(np.diff(time))
    repeats = find_repeats(peaks, volume)
    runs = blanks, ambient, repeats, targets, follows, np.zeros(time.size, bool)
    return _Sequence(time, volume, blocks, tanks, *runs)


def _column_or_nan(peaks: xr.Dataset, name: str, column: int) -> Floats:
    if name not in peaks:
        return np.full(peaks.sizes["time"], np.nan)
    return peaks[name].values[:, column].astype(float)


def _smallest_real_change(size: Floats, blocks: Blocks, settings: ResponseSettings) -> Floats:
    """Return the smallest real change at each standard, given the digits that sizes came with."""
    standards = size[blocks.row]
    known = standards[standards > 0]
    if not known.size:
        return np.full(standards.size, settings.min_step)
    digit = 10.0 ** np.floor(np.log10(known.min()))
    while (
        digit > 1e-5 * known.min() and np.abs(known / digit - np.rint(known / digit)).max() > 1e-6
    ):
        digit /= 10
    rounding = np.minimum(1.5 * digit / np.fmax(standards, digit), _COARSEST_ROUNDING)
    return np.maximum(rounding, settings.min_step) if settings.min_step else np.zeros_like(rounding)


def _bracket_compound(
    sequence: _Sequence, response: Floats, flag: Flags, least: Floats, settings: ResponseSettings
) -> BracketedCompound:
    """Find one compound's failed standards, its precision, and each injection's best bracket."""
    blocks, flag, gross = sequence.blocks, flag.copy(), settings.gross_step
    flag[blocks.row[(flag[blocks.row] == 0) & ~(response[blocks.row] > 0)]] = Flag.STANDARD_OUTLIER
    sigma, limit = np.full((2, response.size), np.nan)
    for is_last in (False, False, True):
        usable = blocks.only(flag[blocks.row] == 0)
        precision = estimate_precision(usable, response, blocks, settings)
        if is_last:
            break
        limit[blocks.row] = precision.limit(settings.outlier_sigmas, least, gross)
        outliers = find_outliers(usable, response, limit, gross)
        if not outliers.size:
            break
        flag[outliers] = Flag.STANDARD_OUTLIER
    sigma[blocks.row] = precision.sigma
    limit[blocks.row] = precision.limit(settings.jump_sigmas, least, gross, np.sqrt(2))
    limit = limit.astype(np.float32).astype(float)
    return _best_brackets(sequence, response, flag, sigma, limit, precision.widening)


def _best_brackets(
    sequence: _Sequence, response: Floats, flag: Flags, sigma: Floats, limit: Floats, factor: float
) -> BracketedCompound:
    """Give each injection the most often run of the tanks that bracket it soundly."""
    time, size = sequence.time, response.size
    standard, error, precision = np.full((3, size), np.nan)
    bits, tank = np.full(size, Flag.STANDARD_GAP, np.int32), np.full(size, -1)
    unfit = flag * ~(sequence.trusted & (response > 0))
    for own in sequence.tanks:
        part = bracket_compound(own, time, response, unfit, sigma, limit, factor)
        live = np.flatnonzero(np.isfinite(part.response))
        live = live[(part.flag[live] == 0) | (bits[part.rows][live] != 0)]
        rows = live + part.rows.start
        standard[rows], bits[rows], tank[rows] = part.response[live], part.flag[live], own.tank[0]
        error[rows] = part.uncertainty[live]
        precision[rows] = np.interp(time[rows], own.time, sigma[own.row])
    known, rest = np.isfinite(sigma), np.isnan(precision)
    if known.any():
        precision[rest] = np.interp(time[rest], time[known], sigma[known])
    own_precision = np.where(known, sigma, precision)
    is_working = np.zeros(size, bool)
    is_working[sequence.blocks.row] = tank[sequence.blocks.row] == sequence.blocks.tank
    return BracketedCompound(
        response,
        flag,
        own_precision,
        factor,
        limit,
        standard,
        precision,
        error,
        bits,
        tank,
        is_working,
    )


def _carried_over(
    sequence: _Sequence,
    compound: str,
    size: Floats,
    flag: Flags,
    least: Floats,
    column: BracketedCompound,
    noise: Floats,
    settings: ResponseSettings,
) -> tuple[Bools, list[str]]:
    """Return the samples that carry-over spoils, if the standards show any, and a warning."""
    around = carry_over.neighbour_peaks(size, flag, sequence.follows)
    # Conditioning runs may be all that shows it, so they count until the user has given a share.
    unfit = flag if compound in settings.carry_over else flag & ~np.int32(Flag.SETTLING)
    share = carry_over.estimate_share(sequence.tanks, size, around, sequence.volume, unfit)
    if not share:
        return np.zeros(size.size, bool), []
    response = carry_over.without_carry_over(size, around[0], share) / sequence.volume
    corrected = _bracket_compound(sequence, response, flag, least, settings)
    spoilt = carry_over.spoilt_runs(
        column, corrected, peak_scatter(corrected, noise), settings.min_fault
    )
    spoilt[sequence.blocks.row] = spoilt[sequence.blanks] = False
    text = _CARRIED.format(percent=100 * share, count=spoilt.sum(), share=share)
    return spoilt, [text] if spoilt.any() else []


def _measured_blanks(sequence: _Sequence, size: Floats, flag: Flags) -> Floats:
    """Return the peak of each sound blank run, with no peak as zero, and NaN at all other runs."""
    measured, rows = np.full(size.size, np.nan), sequence.blanks
    rows = rows[~has_flag(flag[rows], ~(Flag.NOT_DETECTED | Flag.NO_VOLUME | Flag.MISSHAPEN))]
    measured[rows] = np.nan_to_num(size[rows])
    return measured


def _borrow_precision(out: dict[str, Floats], factors: Floats, settings: ResponseSettings) -> None:
    """Give compounds that no standard shows the median precision of the others as scatter."""
    unknown = np.flatnonzero(np.isnan(out["precision"]).all(axis=0))
    if unknown.size:
        sigma = median(out["precision"] * factors.astype("f4"), axis=1)[:, None]
        noise = settings.peak_noise * np.nan_to_num(out["detection_response"][:, unknown])
        if "integration_uncertainty" in out:
            noise = np.fmax(noise, out["integration_uncertainty"][:, unknown])
        out["response_uncertainty"][:, unknown] = np.hypot(
            sigma * out["response"][:, unknown], noise
        )


def _compound_warnings(
    compound: str, sequence: _Sequence, size: Floats, blanks: Floats, settings: ResponseSettings
) -> list[str]:
    """Return what the user should know of one compound's heights and blanks."""
    air, blanks = size[sequence.ambient], blanks[np.isfinite(blanks)]
    if compound in settings.by_height and size.size and np.isnan(size).all():
        return ["It is under responses.by_height, but no peak of it has a height."]
    if compound in settings.blank_correction:
        if not blanks.size:
            return ["No blank was taken off, since no run of type blank holds the compound."]
    elif blanks.size and (air > 0).any():
        shares = 100 * blanks / np.median(air[air > 0])
        advice = "To take it off, list the compound under responses.blank_correction."
        if (share := np.median(shares)) > 100 * settings.blank_warning:
            return [f"The blank is {share:.1f} % of the usual peak in air. {advice}"]
        # One high run may have been contaminated, but two in a row show a blank that has risen.
        share = np.minimum(shares[1:], shares[:-1]).max(initial=0)
        if share > 100 * settings.blank_warning + np.median(shares):
            return [f"For a time the blank is {share:.1f} % of the usual peak in air. {advice}"]
    return []


def _retention_times(peaks: xr.Dataset) -> Floats:
    if "retention_time" not in peaks or not peaks.sizes["time"]:
        return np.full(peaks.sizes["compound"], np.nan)
    found = np.where(peaks["flag"].values == 0, peaks["retention_time"].values, np.nan)
    return median(found).astype(float)
