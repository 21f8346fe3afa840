"""Simulated FID records, taken through responses and the ECN method."""

import numpy as np
import pandas as pd

from airchive.methods.ecn.method import calibrate_ecn
from airchive.model import notes
from airchive.responses.stage import compute_responses
from airchive.settings.ecn import EcnSettings
from airchive.settings.responses import ResponseSettings
from airchive.simulate.fid import Gas, simulate_fid, standards_table
from airchive.tables.flags import no_flags

# SMILES, and the ECN that Table 3 of Faiola et al. (2012) gives by hand.
KNOWN = {
    "n-octane": ("CCCCCCCC", 8.0),
    "n-hexane": ("CCCCCC", 6.0),
    "n-decane": ("CCCCCCCCCC", 10.0),
    "toluene": ("Cc1ccccc1", 6.46),
    "p-cymene": ("Cc1ccc(cc1)C(C)C", 9.46),
    "alpha-pinene": ("CC1=CCC2CC1C2(C)C", 9.9),
    "limonene": ("CC1=CCC(CC1)C(C)=C", 9.8),
    "myrcene": ("C=CC(=C)CCC=C(C)C", 9.7),
    "linalool": ("C=CC(C)(O)CCC=C(C)C", 9.55),
}
OCTANE = {"A": {"n-octane": 200.0}}


def record(tanks=OCTANE, sequence=None, true_ecn=None, noise=0.0, seed=1):
    """Each tank in turn brackets three airs, twenty times. True ECNs are theory's unless given."""
    gases = {name: Gas((true_ecn or {}).get(name, ecn)) for name, (_, ecn) in KNOWN.items()}
    sequence = sequence or [r for t in tanks for r in [t, "air", "air", "air"] * 20 + [t]]
    return simulate_fid(gases, tanks, sequence, seed, noise)


def compounds(**columns):
    """The compounds table, with SMILES unless a column is given by compound."""
    table = pd.DataFrame({"compound": sorted(KNOWN), "unit": "ppt", "formula": "", "ecn": np.nan})
    table["smiles"] = [KNOWN[name][0] for name in table["compound"]]
    for column, values in columns.items():
        table[column] = [
            values.get(n, np.nan if column == "ecn" else "") for n in table["compound"]
        ]
    return table


def table(tanks, **options):
    return standards_table(tanks, **options).assign(date=pd.NaT)


def calibrate(peaks, standards, settings=None, compound_table=None):
    responses = compute_responses(peaks, no_flags(), ResponseSettings())
    return calibrate_ecn(
        responses,
        table(standards) if isinstance(standards, dict) else standards,
        compounds() if compound_table is None else compound_table,
        EcnSettings.model_validate(settings or {}),
        ResponseSettings(),
    )


def errors(result, simulated, compound):
    """The relative errors of a compound's valid values in air, of which there must be many."""
    one = result.sel(compound=compound)
    air = result["type"].values == "air"
    valid = air & (one["valid"].values == 1)
    assert valid.sum() > 0.7 * air.sum()
    return one["mole_fraction"].values[valid] / simulated.truth[compound].to_numpy()[valid] - 1


def said(result, level="warning"):
    return " ".join(
        f"{n['compound']}: {n['message']}" for n in notes(result.attrs) if n["level"] == level
    )
