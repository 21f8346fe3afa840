"""The `discover` stage: the candidates, their spectra and their records."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from airchive.discovery.identity import Identifier, Identity, library_of
from airchive.discovery.matching import Library
from airchive.discovery.survey import Gas, Survey
from airchive.discovery.trends import FEWEST_PERIODS, allow_for_many
from airchive.errors import some_names
from airchive.model import add_note
from airchive.numerics.statistics import median
from airchive.readers.libraries import NamedSpectrum
from airchive.settings.discover import DiscoverSettings

_COLUMNS = [
    *("candidate", "retention_time", "mz", "formula", "trend", "rising", "trend_uncertainty"),
    *("p_value", "name", "name_score", "formula_score", "other_formulae", "first_seen"),
    *("share_of_air", "signal_to_noise", "in_standards", "standards", "blank_share"),
]
_SPECTRUM_COLUMNS = ["candidate", "mz", "mz_uncertainty", "intensity", "fragment"]
_SERIES_COLUMNS = ["candidate", "time", "relative_amount", "detected"]
_STEEPEST = 12.0  # in ln a year; a record of days can give any slope
_REASONS = {"bleed": "column bleed", "blank": "also in the blanks"}
_MOST_NAMED = 10


def discover(
    survey: Survey,
    problems: dict[str, str],
    compounds: pd.DataFrame,
    library: pd.DataFrame | None,
    settings: DiscoverSettings,
) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    """Return a stage of the searched runs that holds the notes, and the tables by their names."""
    gases = [Gas(track, survey) for track in survey.tracks()]
    found = [gas for gas in gases if not gas.left_out]
    candidates = dict(zip(_labels(found), found, strict=True))
    identifier = _identifier(survey, gases, library)
    identities = {name: identifier.identify(gas.track.spectrum) for name, gas in candidates.items()}
    rows = [{"candidate": name} | _row(gas, identities[name]) for name, gas in candidates.items()]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    chances = allow_for_many(np.array([gas.trend.chance for gas in found]))
    table["p_value"] = [float(f"{chance:.2g}") for chance in chances]
    table["rising"] = (chances < settings.significance).astype(int)
    stage = xr.Dataset(
        {"components": ("time", np.array([len(run.components) for run in survey.runs], int))},
        {"time": survey.time, "type": ("time", survey.types)},
    )
    for message in _warnings(survey, problems, found, identifier.calibration_ppm):
        add_note(stage, message)
    for message in _summary(survey, gases, table):
        add_note(stage, message, warning=False)
    return stage, {
        "candidates": table,
        "candidate_compounds": _compound_rows(table, compounds),
        "candidate_spectra": _long(
            {name: _spectrum(gas, identities[name]) for name, gas in candidates.items()},
            _SPECTRUM_COLUMNS,
        ),
        "candidate_series": _long(
            {name: _record(gas) for name, gas in candidates.items()}, _SERIES_COLUMNS
        ),
    }


def _identifier(survey: Survey, gases: list[Gas], library: pd.DataFrame | None) -> Identifier:
    of_runs = np.array([(run.calibration_ppm, *run.mz_range) for run in survey.runs])
    ppm, low, high = median(of_runs.reshape(-1, 3))
    listed = [
        NamedSpectrum(gas.listed_as, gas.track.spectrum.mz, gas.track.spectrum.intensity)
        for gas in gases
        if gas.listed_as
    ]
    return Identifier(ppm, (low, high), library_of(library), Library(listed))


def _labels(gases: list[Gas]) -> list[str]:
    """Name each after its time and ion, so that a name does not pass to another gas next month."""
    count: Counter[str] = Counter()
    labels = []
    for gas in gases:
        label = f"rt{gas.track.retention_time:.0f}-mz{gas.mz:.0f}"
        count[label] += 1
        labels.append(label if count[label] == 1 else f"{label}-{count[label]}")
    return labels


def _row(gas: Gas, identity: Identity) -> dict[str, object]:
    survey, (area, noise) = gas.survey, gas.track.areas(gas.mz)
    in_air, growth = survey.is_air[gas.track.runs], np.exp(np.minimum(gas.trend.slope, _STEEPEST))
    return {
        "retention_time": round(gas.track.retention_time, 2),
        "mz": round(gas.mz, 4),
        "trend": round(100 * (growth - 1), 1),
        "trend_uncertainty": round(100 * growth * gas.trend.uncertainty, 1),
        **identity.columns(),
        "first_seen": survey.sampled[gas.is_seen & survey.is_air].min(),
        "share_of_air": round(gas.share_of_air, 3),
        "signal_to_noise": round(median((area / noise)[in_air]), 1),
        "in_standards": int(bool(gas.standards)),
        "standards": "; ".join(gas.standards),
        "blank_share": round(gas.blank_share, 3),
    }


def _compound_rows(table: pd.DataFrame, compounds: pd.DataFrame) -> pd.DataFrame:
    """Return a compounds table of the candidates, on the channel that the listed ions are on."""
    rows = table[["candidate", "retention_time", "mz"]].rename(columns={"candidate": "compound"})
    rows.insert(1, "unit", "ppt")
    channels = compounds["channel"][compounds["mz"].notna()].fillna("").mode()
    return rows.assign(channel=channels[0]) if len(channels) and channels[0] else rows


def _spectrum(gas: Gas, identity: Identity) -> dict[str, object]:
    return {
        "mz": gas.track.spectrum.mz.round(4),
        "mz_uncertainty": identity.mz_uncertainty.round(5),
        "intensity": gas.track.spectrum.intensity.round(3),
        "fragment": identity.fragments(),
    }


def _record(gas: Gas) -> dict[str, object]:
    level, is_limit = gas.levels
    known = np.isfinite(level)
    return {
        "time": gas.survey.sampled[gas.survey.for_trend][known],
        "relative_amount": np.exp(level - median(level[~is_limit]))[known].round(4),
        "detected": (~is_limit[known]).astype(int),
    }


def _long(parts: dict[str, dict[str, object]], columns: list[str]) -> pd.DataFrame:
    frames = [pd.DataFrame(part).assign(candidate=name) for name, part in parts.items()]
    return pd.concat(frames)[columns] if frames else pd.DataFrame(columns=columns)


def _summary(survey: Survey, gases: list[Gas], table: pd.DataFrame) -> list[str]:
    rising = table["candidate"][table["rising"] == 1].tolist()
    lines = [
        f"{len(survey.runs):,} runs were searched for unlisted gases. candidates.csv has "
        f"{len(table)}. Rising: {some_names(rising, _MOST_NAMED) or 'none'}."
    ]
    for reason, words in _REASONS.items():
        if labels := _labels([gas for gas in gases if gas.left_out == reason]):
            lines.append(
                f"Left out of the candidates as {words}: {some_names(labels, _MOST_NAMED)}."
            )
    return lines


def _warnings(survey: Survey, problems: dict[str, str], found: list[Gas], ppm: float) -> list[str]:
    lines = []
    if problems:
        file, problem = min(problems.items())
        count = f"{len(problems):,} of the chosen runs"
        lines.append(f"{count} could not be searched for unlisted gases, such as {file}: {problem}")
    if not survey.is_air.any():
        lines.append("No run of air or of a flask was searched, so there are no candidates.")
    if omitted := max((run.omitted for run in survey.runs), default=0):
        lines.append(f"Up to {omitted:,} weak ions of a run were too many to search for gases.")
    if not found:
        return lines
    if "blank" not in survey.types:
        lines.append("No blank was searched, so a candidate may come from the instrument itself.")
    if np.isnan(ppm) and not found[0].track.spectrum.is_nominal:
        lines.append("Too few known ions confirm the mass axis, so the candidates get no formulae.")
    if not any(gas.trend.freedom for gas in found):
        lines.append(
            f"The candidates have no trend. That needs air with sound peaks of listed gases from "
            f"{FEWEST_PERIODS} or more times, spread over the record."
        )
        return lines
    if not survey.sensitivity.is_calibrated:
        lines.append(
            "Most of the searched air has no valid value of a listed gas. So the candidates' "
            "trends are against the listed gases' areas, and are off by those gases' own trend."
        )
    pairs = zip(_labels(found), found, strict=True)
    if short := [n for n, gas in pairs if gas.trend.slope > 0 and not gas.trend.allows_for_seasons]:
        lines.append(
            "Too few months show a candidate to tell its trend from its seasons: "
            f"{some_names(short, _MOST_NAMED)}."
        )
    return lines
