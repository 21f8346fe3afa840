"""What the ECN method found: its variables, its table and its notes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from airchive.methods.ecn.contents import Contents
from airchive.methods.ecn.measured import relative_difference
from airchive.methods.ecn.numbers import CarbonNumbers
from airchive.model import Floats, add_note

_MEANINGS = {
    "ecn": "effective carbon number that was used",
    "ecn_source": "where the ECN comes from: reference, measured, theory or none",
    "ecn_uncertainty": "standard uncertainty of the ECN",
    "carbon_number": "number of carbon atoms",
    "ecn_theory": "theoretical effective carbon number",
    "ecn_measured": "mean effective carbon number in the standards",
    "ecn_rsd": "relative standard deviation of the measured ECN",
    "ecn_count": "injections in which the ECN was measured",
    "delta_carbon": "relative difference of the measured ECN from the carbon number",
    "delta_theory": "relative difference of the measured ECN from theory",
    "purity": "share of the stated amount that is the compound, and not an impurity",
}

Note = tuple[str, str, bool]  # message, compound, and whether it is a warning


def with_evidence(result: xr.Dataset, contents: Contents, numbers: CarbonNumbers) -> xr.Dataset:
    """Add each compound's ECN, measured and theoretical, and the notes."""

    def measured(name: str) -> Floats:
        found = [numbers.measured.get(i) for i in range(len(numbers.ecn))]
        return np.array([getattr(one, name, np.nan) for one in found], dtype=float)

    theory, carbons = (contents.theory[name].to_numpy(float) for name in ("ecn", "carbon_number"))
    source = np.where(np.isnan(numbers.ecn), "none", "theory").astype("U9")
    source[numbers.references] = "reference"
    source[sorted(numbers.from_measurement)] = "measured"
    values = {
        "ecn": numbers.ecn,
        "ecn_source": source,
        "ecn_uncertainty": numbers.ecn_uncertainties * numbers.ecn,
        "carbon_number": carbons,
        "ecn_theory": theory,
        "ecn_measured": measured("ecn"),
        "ecn_rsd": measured("rsd"),
        "ecn_count": np.nan_to_num(measured("count")).astype(np.int32),
        "delta_carbon": relative_difference(
            measured("ecn"), np.where(carbons > 0, carbons, np.nan)
        ),
        "delta_theory": relative_difference(measured("ecn"), theory),
        "purity": measured("purity"),
    }
    result = result.assign(
        {k: ("compound", v, {"long_name": _MEANINGS[k]}) for k, v in values.items()}
    )
    for note in (*_reference_notes(contents, numbers), *_compound_notes(result, contents)):
        add_note(result, *note)
    return result


def ecn_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the table `ecn`: one row a compound, like Table 4 of Faiola et al. (2012)."""
    return {"ecn": pd.DataFrame({name: result[name].values for name in ("compound", *_MEANINGS)})}


def _listed(contents: Contents, compounds: list[int]) -> str:
    return ", ".join(contents.names[i] for i in compounds)


def _reference_notes(contents: Contents, numbers: CarbonNumbers) -> Iterator[Note]:
    settings = contents.settings
    in_use = [numbers.sources[place] for place in np.unique(numbers.carbon.source) if place >= 0]
    if not in_use:
        holder = settings.internal_standard or "a standard that was run"
        wanted = " or ".join(settings.reference) or "a compound with an ECN"
        yield (
            f"Nothing is calibrated by ECN: that needs a value and a peak of {wanted} in {holder}.",
            "",
            True,
        )
    tanks: dict[str, list[str]] = {}
    for source in in_use:
        tanks.setdefault(_listed(contents, source.references), []).append(source.tank)
        if source.spread > settings.max_deviation:
            message = (
                f"The references' carbon responses in {source.tank} scatter by "
                f"{source.spread:.0%}. Check their values, or name fewer under `reference`."
            )
            yield message, "", True
    for references, names in tanks.items():
        yield f"ECNs are relative to {references} in {', '.join(sorted(names))}.", "", False
    scales = sorted({contents.scale(s.tank, i) for s in in_use for i in s.references})
    if len(scales) > 1:
        yield f"The ECN references are on different scales: {' and '.join(scales)}.", "", True
    yield from _mass_notes(contents)
    for name in sorted(
        {*settings.own_standards, *settings.impurities} - {settings.internal_standard}
    ):
        if name not in contents.injections:
            yield f"The `ecn` section names {name}, but it was never run as a standard.", "", True


def _mass_notes(contents: Contents) -> Iterator[Note]:
    if not contents.settings.masses:
        return
    if not contents.has_volumes:
        yield "Standards given by mass were not used, because no sample has a `volume`.", "", True
        return
    given = {
        q: np.isfinite(contents.responses[q].values).any() for q in ("pressure", "temperature")
    }
    assumed = [
        text
        for q, text in (("pressure", "1013.25 hPa"), ("temperature", "273.15 K"))
        if not given[q]
    ]
    if assumed:
        message = (
            f"Standards are given by mass, and volumes are taken to be at {' and '.join(assumed)}."
        )
        yield message, "", any(given.values())


def _compound_notes(result: xr.Dataset, contents: Contents) -> Iterator[Note]:
    for row in ecn_tables(result)["ecn"].itertuples():
        if row.ecn_source == "none":
            yield "It has no `smiles` or `ecn`, so ECN does not calibrate it.", row.compound, False
        if abs(row.delta_theory) > contents.settings.max_deviation and row.ecn_source == "measured":
            message = (
                f"Its measured ECN, {row.ecn_measured:.2f}, is {row.delta_theory:+.0%} from "
                f"theory's {row.ecn_theory:.2f}. The measured one is used; check for losses."
            )
            yield message, row.compound, True
        if row.purity < 1 and row.compound in {
            n for c in contents.settings.impurities.values() for n in c
        }:
            message = (
                f"Impurities are {1 - row.purity:.1%} of its amount in the standards. Only the ECN "
                "method takes them off; `prefer` decides which method the series takes."
            )
            yield message, row.compound, False
