"""The gases that no table lists: which there are, their spectra, and their records."""

import numpy as np
import pandas as pd

from airchive.report.elements import FLAGGED, GUIDE, Chart, Curve, Section, Table
from airchive.report.results import Results

_MOST_DRAWN = 6  # candidates; the rising ones come first, then the clearest
_LABELLED = 5  # ions of a spectrum
_SHOWN = {
    "candidate": "candidate",
    "formula": "formula",
    "name": "name",
    "trend": "% a year",
    "trend_uncertainty": "±",
    "rising": "rising",
    "first_seen": "first seen",
    "share_of_air": "share of air",
    "signal_to_noise": "signal to noise",
    "standards": "held by",
    "row": "row for the compounds table",
}


def candidates_section(results: Results) -> Section:
    """Return the table of candidates, and the spectrum and record of the first few."""
    table, rows = results.tables["candidates"], results.tables["candidate_compounds"]
    if table.empty:
        frame = pd.DataFrame({"runs searched": [results.stages["discover"].sizes["time"]]})
        return Section("Unlisted gases", [Table("None was found", frame)])
    table = table.assign(
        row=[",".join(map(str, row)) for row in rows.itertuples(index=False)],
        rising=table["rising"] == 1,
        first_seen=table["first_seen"].str[:10],
    ).sort_values(["rising", "signal_to_noise"], ascending=False, kind="stable")
    caption = (
        "The trend is against the listed gases' sensitivity. A formula or a name is a suggestion, "
        f"until a pure gas confirms it. The last column gives {','.join(rows.columns)}, "
        "with the time in seconds. Put each under that heading of your table."
    )
    elements: list[Chart | Table] = [
        Table("Candidates", table[list(_SHOWN)].rename(columns=_SHOWN), caption)
    ]
    for _, candidate in table[:_MOST_DRAWN].iterrows():
        elements += [_spectrum(results, candidate), _record(results, candidate)]
    return Section("Unlisted gases", elements)


def _own(results: Results, table: str, candidate: pd.Series) -> pd.DataFrame:
    rows = results.tables[table]
    return rows[rows["candidate"] == candidate["candidate"]]


def _spectrum(results: Results, candidate: pd.Series) -> Chart:
    ions = _own(results, "candidate_spectra", candidate)
    mz = np.concatenate([[ions["mz"].min() - 3], ions["mz"].repeat(3), [ions["mz"].max() + 3]])
    sticks = np.pad(np.outer(ions["intensity"], [0, 1, 0]).ravel(), 1)
    top = ions.nlargest(_LABELLED, "intensity")
    labels = top["fragment"].astype(object).fillna(top["mz"].map("{:.0f}".format)).tolist()
    curves = [
        Curve("", mz, sticks, "line", colour=GUIDE, digits=3),
        Curve("", top["mz"], top["intensity"], "labels", text=labels, digits=3),
    ]
    formula = f", probably {candidate['formula']}" if pd.notna(candidate["formula"]) else ""
    return Chart(f"{candidate['candidate']}{formula}", "m/z", "% of the largest ion", curves)


def _record(results: Results, candidate: pd.Series) -> Chart:
    runs = _own(results, "candidate_series", candidate)
    time, amount = runs["time"].to_numpy(), runs["relative_amount"].to_numpy(float)
    is_seen = runs["detected"].to_numpy() == 1
    curves = [
        Curve("seen", time, amount, where=is_seen, digits=3),
        Curve("below this limit", time, amount, "crosses", ~is_seen, colour=FLAGGED, digits=3),
    ]
    trend = f"{candidate['trend']:+.0f} ± {candidate['trend_uncertainty']:.0f} % a year"
    verdict = f"rising, {trend}" if candidate["rising"] else f"not shown to rise, {trend}"
    title = f"{candidate['candidate']}: {verdict if pd.notna(candidate['trend']) else 'no trend'}"
    return Chart(title, "Time of sampling (UTC)", "Share of its median", curves)
