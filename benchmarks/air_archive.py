"""The example's GC-TOF over several seeds, from raw files: its H(C)FOs against their truth."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from airchive.flags import Flag
from airchive.methods.series import METHOD_NAMES
from airchive.project.layout import PIPELINE
from airchive.simulate import example_tof
from airchive.storage import open_stage, save_table

GASES = ["HFO-1234yf", "HFO-1234ze(E)", "HCFO-1233zd(E)"]


def values(folder: Path, truth: pd.DataFrame, method: str) -> pd.DataFrame:
    """Run the GC-TOF alone with one indirect method, and return its samples beside the truth."""
    config = yaml.safe_load((PIPELINE / "config.yaml").read_text())
    tof = config["instruments"]["tof"]
    tof["indirect"]["method"] = method
    (folder / "config.yaml").write_text(yaml.safe_dump(config | {"instruments": {"tof": tof}}))
    run = ["run", str(folder), "results/tof/series.nc", "--cores", "1"]
    subprocess.run([sys.executable, "-m", "airchive", *run], check=True, capture_output=True)
    with open_stage(folder / "results/tof/series.nc") as series:
        found = series[["mole_fraction", "uncertainty", "flag", "method"]].sel(compound=GASES)
        found = found.to_dataframe().reset_index()
    both = found.merge(truth, on=["time", "compound"], suffixes=("", "_true"))
    used = [method if METHOD_NAMES[number] == "indirect" else "direct" for number in both["method"]]
    return both.assign(method=used)


def scores(rows: pd.DataFrame) -> pd.Series:
    valid = rows[rows["flag"] == 0]
    error = valid["mole_fraction"] - valid["mole_fraction_true"]
    relative = error / valid["mole_fraction_true"]
    shares = {
        "kept of detected": len(valid) / (rows["flag"] & int(Flag.NOT_DETECTED) == 0).sum(),
        "median error": relative.abs().median(),
        "median bias": relative.median(),
        "within 2u": (error.abs() < 2 * valid["uncertainty"]).mean(),
    }
    return pd.Series({"values": len(valid)} | {f"{k} (%)": 100 * v for k, v in shares.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    tables = []
    for seed in range(1, parser.parse_args().seeds + 1):
        with tempfile.TemporaryDirectory() as name:
            part = example_tof.write(Path(name), seed)
            save_table(part.standards, Path(name) / "standards.csv")
            single, ensemble = (values(Path(name), part.truth, m) for m in ("single", "ensemble"))
        tables += [single, ensemble[ensemble["method"] != "direct"]]
    print(pd.concat(tables).groupby("method").apply(scores).round(1).to_string())
