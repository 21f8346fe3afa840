"""Find where one tank was run between two runs of another, and take their ratio of responses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from airchive.model import Floats, Indices, seconds
from airchive.numerics.sequences import DAY
from airchive.numerics.statistics import median, positive_log
from airchive.responses.amount import sample_amount
from airchive.responses.blocks import Blocks, block_means, elapsed, find_blocks, replicate_runs
from airchive.responses.bracket import bracket_compound
from airchive.settings.responses import ResponseSettings

COLUMNS = {"compound": str, "standard": str, "reference": str, "time": "datetime64[ns]"}
COLUMNS |= {"ratio": float, "uncertainty": float, "injections": int, "volume_ratio": float}

_ONE_COMPARISON = ["day", "standard", "reference", "size"]
_WEEK = 7 * DAY
_WIDEST_VOLUMES = 2.5  # times the usual one, or its reciprocal. Tanks seldom differ by more.
_ALIKE_VOLUMES = 0.05  # Volumes within this fraction count as one.
_STRAY_SIGMAS = 4.0  # from the day's median, as is the gas that has stood in a regulator for a week


def find_comparisons(responses: xr.Dataset, settings: ResponseSettings) -> pd.DataFrame:
    """Return a row for each compound, day and pair of tanks, with the `COLUMNS`.

    `ratio` is the mean of R/R_ref, with R_ref interpolated in time, and `uncertainty` is what the
    precision gives it. The tank is of type standard or target, and the reference is a standard.
    A standard that is run as type `other` is compared with itself, at its `volume_ratio`.
    """
    blocks, time = find_blocks(responses, settings), elapsed(responses)
    blocks = replace(blocks, max_gap=np.maximum(blocks.max_gap, DAY))
    references = {name: blocks.only(blocks.tank == i) for i, name in enumerate(blocks.names)}
    runs = replicate_runs(responses, settings.pause_factor)
    pairs = pd.concat(
        [_pair_injections(responses, references, runs), *_other_volumes(responses, references)],
        ignore_index=True,
    )
    pairs["block"] = runs[pairs["row"]]
    pairs["seconds"] = seconds(responses["time"].values[pairs["row"]])
    pairs["day"] = pairs.groupby(["standard", "reference"])["seconds"].transform(_day_begun)
    parts = [pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)]
    for column, compound in enumerate(responses["compound"].values.tolist() if len(pairs) else []):
        found = pd.concat(_ratios(responses, column, time, references, pairs)).dropna()
        parts.append(_daily_means(found[found["ratio"] > 0]).assign(compound=compound))
    return pd.concat(parts, ignore_index=True)[list(COLUMNS)].astype(COLUMNS)


def _pair_injections(
    responses: xr.Dataset, references: dict[str, Blocks], runs: Indices
) -> pd.DataFrame:
    """Give each injection of a tank the standard that was run most closely around it.

    Of two standards, the one with more blocks in that week is the reference, so that a comparison
    counts once, and a working tank is never measured against a weekly one.
    """
    time, names = elapsed(responses), responses["sample"].values.astype(str)
    rows = np.flatnonzero(np.isin(responses["type"].values, ("standard", "target")) & (names != ""))
    week = seconds(responses["time"].values[rows]) // _WEEK
    is_standard = responses["type"].values[rows] == "standard"
    blocks = pd.Series(runs[rows]).where(is_standard)
    blocks = blocks.groupby([week, names[rows]]).transform("nunique")
    reference, interval = np.full(rows.size, "", object), np.full(rows.size, np.inf)
    for name, own in references.items():
        rival = blocks.where(names[rows] == name, 0).groupby(week).transform("max")
        outranks = (rival > blocks) | ((rival == blocks) & (name < names[rows]))
        around = _interval_around(own, time, rows)
        closer = (outranks | ~is_standard).to_numpy() & (around < interval) & (names[rows] != name)
        reference[closer], interval[closer] = name, around[closer]
    pairs = pd.DataFrame({"row": rows, "standard": names[rows], "reference": reference})
    return pairs.assign(volume_ratio=1.0)[np.isfinite(interval)]


def _other_volumes(responses: xr.Dataset, references: dict[str, Blocks]) -> Iterator[pd.DataFrame]:
    """Yield each standard's runs at other volumes, which show the detector's curve."""
    time, (volume, _) = elapsed(responses), sample_amount(responses)
    others = np.flatnonzero(responses["type"].values == "other")
    for name, own in references.items():
        rows = others[responses["sample"].values[others] == name]
        ratio = volume[rows] / median(volume[own.row])
        size = np.abs(positive_log(ratio))
        is_used = (size > _ALIKE_VOLUMES) & (size < np.log(_WIDEST_VOLUMES))
        is_used &= np.isfinite(_interval_around(own, time, rows))
        pairs = pd.DataFrame({"row": rows, "volume_ratio": ratio})
        yield pairs.assign(standard=name, reference=name)[is_used]


def _day_begun(time: pd.Series) -> Floats:
    """Return when each injection's day began. Days count from a pause, and not from midnight."""
    begun = time.where(~(time.diff() < DAY / 2)).ffill()
    return np.asarray(begun + (time - begun) // DAY * DAY)


def _interval_around(own: Blocks, time: Floats, rows: Indices) -> Floats:
    """Return the seconds between a tank's blocks before and after each row; infinite in a gap."""
    means = block_means(own, time)
    lengths = np.where(means.joined, np.diff(means.time), np.inf)
    return np.pad(lengths, 1, constant_values=np.inf)[means.time.searchsorted(time[rows])]


def _ratios(
    responses: xr.Dataset,
    column: int,
    time: Floats,
    references: dict[str, Blocks],
    pairs: pd.DataFrame,
) -> Iterator[pd.DataFrame]:
    """Yield each reference's pairs with their ratio, which is NaN if either side is flagged."""
    names = ("response", "own_flag", "precision", "jump_limit", "response_uncertainty")
    response, flag, precision, limit, scatter = (responses[n].values[:, column] for n in names)
    widening = float(responses["widening"].values[column])
    for name, own in pairs.groupby("reference"):
        line = bracket_compound(references[name], time, response, flag, precision, limit, widening)
        rows = own["row"].to_numpy()
        inside = rows - line.rows.start
        reference = np.where((flag[rows] | line.flag[inside]) == 0, line.response[inside], np.nan)
        ratio = response[rows] / reference
        yield own.assign(
            ratio=ratio,
            own_variance=(scatter[rows] / reference) ** 2,
            reference_variance=(line.uncertainty[inside] * ratio) ** 2,
        )


def volume_class(volume_ratio: pd.Series) -> Floats:
    """Return a number that runs at about the same volume share."""
    return np.rint(np.log(volume_ratio.to_numpy(float)) / _ALIKE_VOLUMES)


def _daily_means(found: pd.DataFrame) -> pd.DataFrame:
    """The injections of one block share the reference's error."""
    found = found.assign(size=volume_class(found["volume_ratio"]))
    found = _without_strays(found)
    days = found.groupby(_ONE_COMPARISON, as_index=False).agg(
        volume_ratio=("volume_ratio", "mean"),
        seconds=("seconds", "mean"),
        ratio=("ratio", "mean"),
        injections=("ratio", "size"),
        blocks=("block", "nunique"),
        own=("own_variance", "mean"),
        shared=("reference_variance", "mean"),
    )
    return days.assign(
        time=pd.to_datetime(days["seconds"].round(), unit="s"),
        uncertainty=np.sqrt(days["own"] / days["injections"] + days["shared"] / days["blocks"]),
    )


def _without_strays(found: pd.DataFrame) -> pd.DataFrame:
    """Drop the few injections that are far from the median of their comparison.

    They are judged by the reference's precision, since weekly strays widen the tank's own. A ratio
    has three times the variance of the reference's mean of two injections.
    """
    groups = found.groupby(_ONE_COMPARISON)
    off = (found["ratio"] - groups["ratio"].transform("median")).abs()
    is_stray = off > _STRAY_SIGMAS * np.sqrt(3 * found["reference_variance"])
    are_few = is_stray.groupby(groups.ngroup()).transform("mean") < 0.5
    return found[~(is_stray & are_few)]
