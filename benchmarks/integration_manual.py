"""Manual integration between the vendors' own limits, against their areas of real, resolved peaks.

AIRCHIVE_TEST_DATA=... python benchmarks/integration_manual.py
"""

import os
from pathlib import Path

import pandas as pd

import airchive

if __name__ == "__main__":
    raw = Path(os.environ["AIRCHIVE_TEST_DATA"]) / "raw"
    vendor = pd.read_csv(raw / "vendor_peaks.csv").dropna(subset=["start_s", "end_s"])
    vendor = vendor[vendor["resolved"] & (vendor["technique"] == "GC")]
    vendor = vendor[~vendor["file"].str.endswith(".fusion-data")]  # no format that airchive reads
    errors = []
    for (file, channel), peaks in vendor.groupby(["file", "channel"]):
        trace = airchive.read_raw(raw / file, channel)
        for start, end, area in peaks[["start_s", "end_s", "area"]].to_numpy():
            errors.append(airchive.integrate(trace, start, end)["area"].item() / area - 1)
    off = 100 * pd.Series(errors).abs()
    print(f"{len(off)} peaks, from {vendor['file'].nunique()} of the files")
    print(f"  median error {off.median():.2f} %, worst {off.max():.1f} %")
