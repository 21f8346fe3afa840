"""Time and memory of the stages for a simulated decade: 100,000 injections of 40 compounds.

Times are also given as a ratio to one `numpy.sort` of the areas, from the same run.
Memory is the peak of this one process so far, so it bounds that of each stage with its inputs.
"""

import resource
import time

import numpy as np
import pandas as pd

from airchive.methods.direct.method import calibrate_direct
from airchive.methods.indirect.method import calibrate_indirect
from airchive.quality.flasks import flag_flasks
from airchive.quality.tables import quality_tables
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.indirect import IndirectSettings
from airchive.settings.quality import QualitySettings
from airchive.settings.responses import ResponseSettings
from airchive.simulate.sequences import Design, simulate_station

DECADE = Design(
    days=3650,
    step=3150,
    cycle="wa",
    compounds=tuple(f"gas{i}" for i in range(40)),
    working=tuple(10 + 0.01 * i for i in range(40)),
    linearity=(5.5, 7.0, 9.0, 12.0, 15.0),
    linearity_days=tuple(range(1, 3650, 365)),
    target=9.5,
    flask_days=7,
    drift=-0.001,
    retunes=20,
    collapses=100,
    bend=0.05,
)


def timed(name, function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{name}: {seconds:.1f} s, {seconds / unit:.0f} sorts, {megabytes:.0f} MB so far")
    return result


if __name__ == "__main__":
    record, bracketing, quality = simulate_station(DECADE, 0), ResponseSettings(), QualitySettings()
    peaks, standards = record.peaks, record.standards
    del record
    begun = time.process_time()
    np.sort(peaks["area"].values, axis=None)
    unit = time.process_time() - begun
    responses = timed("responses", compute_responses, peaks, pd.DataFrame(), bracketing)
    del peaks
    for method in ("one_point", "auto"):
        direct, settings = None, DirectSettings(method=method)
        direct = timed(method, calibrate_direct, responses, standards, settings, bracketing)
    series = timed("flasks", flag_flasks, direct, quality)
    timed("quality", quality_tables, series, {"direct": direct}, standards, quality)
    del series
    direct = direct[["mole_fraction", "flag"]]  # all that the indirect stage reads of it
    early = standards["standard"].isin([f"W{i}" for i in range(1, 30)])
    lacking = standards[~(early & standards["compound"].isin(DECADE.compounds[:5]))]
    compounds = pd.DataFrame({"compound": DECADE.compounds, "retention_time": range(200, 1000, 20)})
    tables = (lacking, compounds.assign(mz=50 + 37 * compounds.index % 150))
    for method in ("single", "ensemble"):
        settings = IndirectSettings(method=method)
        timed(method, calibrate_indirect, responses, *tables, settings, bracketing, direct)
