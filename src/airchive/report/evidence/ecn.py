"""Effective carbon numbers (Faiola et al., 2012)."""

import numpy as np

from airchive.methods.ecn.evidence import ecn_tables
from airchive.report.elements import GUIDE, Chart, Curve, Section, Table
from airchive.report.results import Results


def ecn_overview(results: Results) -> Section:
    """Return the measured ECNs against theory."""
    table = ecn_tables(results.stages["ecn"])["ecn"]
    both = table.dropna(subset=["ecn_theory", "ecn_measured"])
    theory, measured = both["ecn_theory"], both["ecn_measured"]
    ends = np.array([0.9 * theory.min(), 1.1 * theory.max()])
    band = np.concatenate([0.9 * ends, 1.1 * ends[::-1]])
    curves = [
        Curve(
            "measured",
            theory,
            measured,
            "labels",
            None,
            measured * both["ecn_rsd"],
            both["compound"].tolist(),
        ),
        Curve("1:1", ends, ends, "dashed", colour=GUIDE),
        Curve("± 10 %", np.concatenate([ends, ends[::-1]]), band, "area", colour=GUIDE),
    ]
    chart = Chart("Measured against theory", "Theoretical ECN", "Measured ECN", curves, size="wide")
    return Section("Effective carbon numbers", [chart, Table("All compounds", table)])
