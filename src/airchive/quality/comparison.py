"""Two records of one gas at one site, compared: two instruments, or flasks and in-situ air.

The sparser record is compared with the denser one, its reference. So each pair is compared once.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.model import AMBIENT, Indices
from airchive.numerics.statistics import median, robust_sigma
from airchive.quality.flasks import Samples, average_column, find_samples
from airchive.quality.matching import middle, reference_at
from airchive.settings.quality import QualitySettings
from airchive.standards.scales import scale_key
from airchive.units import conversion_factor

PAIR = ["site", "compound", "unit", "type", "inlet"]
PAIR += ["reference", "reference_type", "reference_inlet"]
_DIFFERENCES = [*PAIR, "sample_time", "mole_fraction", "reference_value", "difference"]
_DIFFERENCES += ["uncertainty_random", "uncertainty_systematic"]
_COMPATIBILITY = [*PAIR, "scale", "reference_scale", "start", "end", "count", "level", "difference"]
_COMPATIBILITY += ["standard_error", "uncertainty", "goal", "is_off"]

_ENOUGH_MATCHES = 10  # for a stretch, whose scatter is then known to about a third
_FEWEST_MATCHES = 3  # for a verdict: the median of fewer follows one bad flask
_MEDIAN_ERROR = 1.2533  # √(π/2): the standard error of a median over that of a mean
_WORDS = {"air": "in-situ air", "flask": "flasks"}


@dataclass
class _Source:
    """An instrument's series, and the `sampling_period` of the samples that state none."""

    name: str
    series: xr.Dataset
    sampling_period: float = 0.0
    _samples: dict[str, Samples] = field(default_factory=dict)

    @property
    def streams(self) -> set[tuple[str, str]]:
        """The site and the type of each kind of air that it measures."""
        kinds = {name: self.series[name].values for name in ("site", "type")}
        found = pd.DataFrame(kinds).drop_duplicates().itertuples(index=False)
        return {(str(site), str(kind)) for site, kind in found if kind in AMBIENT}

    def about(self, compound: str, name: str) -> str:
        """Return a compound's `unit` or `scale`."""
        return str(self.series[name].sel(compound=compound).item())

    def valid(self, compound: str, site: str, kind: str, unit: str) -> pd.DataFrame:
        """Return the valid samples of one type, as `average_column` does, in a given unit."""
        if site not in self._samples:
            self._samples[site] = find_samples(self.series, site)
        column = self.series["compound"].values.tolist().index(compound)
        table = average_column(self.series, column, self._samples[site])
        types = self.series["type"].values[self.series["time"].values.searchsorted(table["time"])]
        table = table[(table["flag"] == 0) & (types == kind)]
        amounts = table[["mole_fraction", "uncertainty_random", "uncertainty_systematic"]]
        return table.assign(
            sampling_period=table["sampling_period"].fillna(self.sampling_period),
            **(amounts * conversion_factor(self.about(compound, "unit"), unit)),
        )


def compare_instruments(
    instrument: str,
    series: Mapping[str, xr.Dataset],
    partners: Mapping[str, Mapping[str, Any]],
    settings: QualitySettings,
) -> tuple[dict[str, pd.DataFrame], list[dict[str, str]]]:
    """Return the tables `differences` and `compatibility`, and a warning for each pair that is off.

    `series` and `partners` are by name, and hold the instrument itself. A partner has a
    `sampling_period`, and the `gases` that both measure: for each of our names, its own name and
    the compatibility goal in our unit, or None.
    """
    matches, verdicts, notes = [], [], []
    sources = {n: _Source(n, series[n], one["sampling_period"]) for n, one in partners.items()}
    for other in sources.values():
        own, gases = sources[instrument], partners[other.name]["gases"]
        for site, kinds in _shared_streams(own, other):
            for compound, (name, goal) in gases.items():
                scales = own.about(compound, "scale"), other.about(name, "scale")
                for matched in _matches(own, other, site, kinds, (compound, name), settings):
                    verdict = judge(matched, np.nan if goal is None else goal, settings)
                    verdict = verdict.assign(scale=scales[0], reference_scale=scales[1])
                    matches.append(matched)
                    verdicts.append(verdict.assign(**matched[PAIR].iloc[0]))
                    notes += _notes(verdicts[-1])
    tables = {
        "differences": _stacked(matches, _DIFFERENCES),
        "compatibility": _stacked(verdicts, _COMPATIBILITY),
    }
    return tables, notes


def _stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def _shared_streams(own: _Source, other: _Source) -> list[tuple[str, tuple[str, str]]]:
    """Return each site, with our type and theirs. Flasks are never the reference of in-situ air."""
    theirs = sorted(other.streams)
    return [
        (site, (kind, other_kind))
        for site, kind in sorted(own.streams)
        for other_site, other_kind in theirs
        if site == other_site
        and (kind, other_kind) != ("air", "flask")
        and (own.name, kind) != (other.name, other_kind)
    ]


def _matches(
    own: _Source,
    other: _Source,
    site: str,
    kinds: tuple[str, str],
    names: tuple[str, str],
    settings: QualitySettings,
) -> Iterator[pd.DataFrame]:
    """Yield the matched samples of each of our inlets, against the reference's nearest inlet."""
    unit = own.about(names[0], "unit")
    ours = own.valid(names[0], site, kinds[0], unit)
    theirs = other.valid(names[1], site, kinds[1], unit)
    if ours.empty or theirs.empty:
        return
    if kinds[0] == kinds[1] and (_spacing(ours), own.name) < (_spacing(theirs), other.name):
        return
    for inlet, samples in ours.groupby("inlet", dropna=False):
        for height, reference in _by_nearness(theirs, inlet):
            found = reference_at(samples, reference, settings.compare_window)
            matched = samples.assign(
                reference_value=found["value"],
                difference=samples["mole_fraction"] - found["value"],
                uncertainty_random=np.hypot(samples["uncertainty_random"], found["random"]),
                uncertainty_systematic=np.hypot(
                    samples["uncertainty_systematic"], found["systematic"]
                ),
            )[found["value"].notna()]
            samples = samples[found["value"].isna()]  # another inlet may have been in use then
            if len(matched):
                pair = (site, names[0], unit, kinds[0], inlet, other.name, kinds[1], height)
                yield matched.assign(**dict(zip(PAIR, pair, strict=True)))


def _by_nearness(samples: pd.DataFrame, inlet: float) -> list[tuple[float, pd.DataFrame]]:
    inlets = list(samples.groupby("inlet", dropna=False))
    return sorted(inlets, key=lambda one: np.nan_to_num(abs(one[0] - inlet), nan=np.inf))


def _spacing(samples: pd.DataFrame) -> float:
    return float(median(np.diff(middle(samples)))) if len(samples) > 1 else np.inf


def judge(matched: pd.DataFrame, goal: float, settings: QualitySettings) -> pd.DataFrame:
    """Return the median difference in each stretch of months, and whether it `is_off`.

        standard_error = 1.2533·s/√n

    s is the robust scatter of the n differences, and at least their random uncertainty. A stretch
    is off beyond the goal and `target_sigmas` standard errors. With no goal, it is off beyond
    `min_step` and that many uncertainties, which also hold the systematic parts of both records.
    """
    rows = []
    for _, part in matched.groupby(_stretches(matched["sample_time"].to_numpy())):
        difference, level = part["difference"].median(), part["reference_value"].median()
        scatter = robust_sigma(part["difference"].to_numpy() - difference)
        scatter = max(scatter, np.sqrt((part["uncertainty_random"] ** 2).median()))
        error = _MEDIAN_ERROR * scatter / np.sqrt(len(part))
        uncertainty = np.hypot(error, part["uncertainty_systematic"].median())
        limit = max(goal, settings.target_sigmas * error)
        if np.isnan(goal):
            limit = max(settings.min_step * abs(level), settings.target_sigmas * uncertainty)
        rows.append(
            {"start": part["sample_time"].min(), "end": part["sample_time"].max()}
            | {"count": len(part), "level": level, "difference": difference}
            | {"standard_error": error, "uncertainty": uncertainty, "goal": goal}
            | {"is_off": len(part) >= _FEWEST_MATCHES and bool(abs(difference) > limit)}
        )
    return pd.DataFrame(rows)


def _stretches(time: np.ndarray) -> Indices:
    """Number runs of whole months that have enough matches. The last one may have fewer."""
    _, month, counts = np.unique(time.astype("M8[M]"), return_inverse=True, return_counts=True)
    numbers, number, held = [], 0, 0
    for count in counts:
        numbers.append(number)
        held += count
        if held >= _ENOUGH_MATCHES:
            number, held = number + 1, 0
    return np.array(numbers, np.intp)[month]


def describe(pair: Mapping[str, Any]) -> str:
    """Return a pair of records in words, such as "flasks at TOB minus in-situ air of ecd"."""
    ours, theirs = (
        "" if np.isnan(pair[key]) else f" ({pair[key]:g} m)" for key in ("inlet", "reference_inlet")
    )
    reference = f"{_WORDS[pair['reference_type']]} of {pair['reference']}{theirs}"
    return f"{_WORDS[pair['type']]} at {pair['site']}{ours} minus {reference}"


def _notes(verdict: pd.DataFrame) -> list[dict[str, str]]:
    off, first = verdict[verdict["is_off"]], verdict.iloc[0]
    advice = "Check both records' standards, inlets and times of sampling."
    if is_mixed := scale_key(first["scale"]) != scale_key(first["reference_scale"]):
        advice = (
            f"They are on different scales, {first['scale']} and {first['reference_scale']}; "
            "`scales.publish` can put them on one."
        )
    if len(off):
        row = off.loc[off["difference"].abs().idxmax()]
        bound = f"the compatibility goal of {row['goal']:g}"
        if np.isnan(row["goal"]):
            bound = f"its uncertainty of {row['uncertainty']:.2g}"
        message = (
            f"The difference of {describe(row)} is {row['difference']:+.3g} {row['unit']} from "
            f"{row['start']:%Y-%m-%d} to {row['end']:%Y-%m-%d}, beyond {bound}. {advice} "
            f"{len(off)} of {len(verdict)} periods in compatibility.csv are off."
        )
    elif is_mixed:
        message = f"The differences of {describe(first)} are not corrected for scale. {advice}"
    else:
        return []
    level = "warning" if len(off) else "info"
    return [{"level": level, "compound": first["compound"], "message": message}]
