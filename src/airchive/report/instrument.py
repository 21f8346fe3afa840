"""How the chromatograph behaved: standards, precision, retention times and chromatograms."""

import numpy as np

from airchive.flags import flag_names
from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section
from airchive.report.results import Compound

_MOST_NAMED_TANKS = 8
_STANDARDS, _SAMPLES, _FLAGGED = 1, 2, 3


def standards_section(compound: Compound) -> Section:
    """Return the standards' response and precision, and the retention times."""
    results, time = compound.results, compound.results.time
    response, own = compound("responses", "response"), compound("responses", "own_flag")
    rows = np.flatnonzero(results.series["type"].values == "standard")
    tanks = results.standards
    if len(tanks) > _MOST_NAMED_TANKS:
        tanks = {"standards": results.series["type"].values == "standard"}
    when, response, good = time[rows], response[rows], own[rows] == 0
    curves = [
        Curve(n, when, response, where=used[rows] & good, digits=4) for n, used in tanks.items()
    ]
    curves.append(
        Curve("flagged", when, response, "crosses", ~good, flag=own[rows], colour=FLAGGED, digits=4)
    )
    precision = Curve("", when, 100 * compound("responses", "precision")[rows], digits=2)
    retention = Curve("", time, compound("peaks", "retention_time"), digits=4)
    return Section(
        "The instrument",
        [
            Chart("Response of the standards", TIME, "Response", curves, "", results.tank_changes),
            Chart(
                "Precision",
                TIME,
                "Standard deviation (%)",
                [precision],
                "The scatter of one injection of a standard.",
            ),
            Chart("Retention time", TIME, "Seconds", [retention]),
        ],
    )


def chromatograms_section(compound: Compound) -> Section:
    """Return typical peaks and flagged ones, spread over the record, each with its baseline."""
    peaks = compound.results.stages["peaks"]
    if "excerpt_time" not in peaks:
        return Section("Chromatograms", [])
    own, flag = peaks["excerpt_compound"].values == compound.name, peaks["excerpt_flag"].values
    results, good = compound.results, own & (flag == 0)
    air = np.isin(peaks["excerpt_time"].values, results.time[results.ambient])
    kinds = ((good & ~air, _STANDARDS), (good & air, _SAMPLES), (own & ~good, _FLAGGED))
    chosen = [i for where, count in kinds for i in _spread(where, count)]
    return Section("Chromatograms", [_excerpt(compound, i) for i in chosen])


def _spread(where: np.ndarray, count: int) -> np.ndarray:
    places = np.flatnonzero(where)
    if len(places) <= count:
        return places
    return places[np.linspace(0, len(places) - 1, count).round().astype(int)]


def _excerpt(compound: Compound, i: int) -> Chart:
    results, peaks = compound.results, compound.results.stages["peaks"]
    names = ("time", "flag", "start", "end", "seconds", "signal", "baseline")
    time, flag, start, end, seconds, signal, baseline = (
        peaks.variables[f"excerpt_{name}"][i].values for name in names
    )
    inside = (seconds >= start) & (seconds <= end) & np.isfinite(baseline)
    outline = np.concatenate([seconds[inside], seconds[inside][::-1]])
    area = np.concatenate([signal[inside], baseline[inside][::-1]])
    colour = FLAGGED if flag else "#0072b2"
    curves = [
        Curve("", outline, area, "area", colour=colour, digits=6),
        Curve("", seconds, signal, "line", colour=colour, digits=6),
        Curve("", seconds, baseline, "dashed", colour=GUIDE, digits=6),
    ]
    row = min(int(results.time.searchsorted(time)), len(results.time) - 1)
    kind, file = (results.series[name].values[row] for name in ("type", "file"))
    title = f"{kind}: {', '.join(flag_names(int(flag))) or 'typical'}"
    caption = f"{str(np.datetime_as_string(time, unit='m')).replace('T', ' ')}, {file}"
    return Chart(title, "Seconds", "Signal", curves, caption, size="small")
