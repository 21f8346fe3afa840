"""What the checks for mishaps do to real records. It needs AIRCHIVE_TEST_DATA."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from mishaps import real

from airchive.flags import Flag
from airchive.model import has_flag
from airchive.responses.bracket import bracket
from airchive.responses.stage import compute_responses
from airchive.settings.responses import ResponseSettings

folder, settings = Path(os.environ["AIRCHIVE_TEST_DATA"]), ResponseSettings()
print("| Air with a peak | Valid | Failed sample | Carry-over |\n|---|---|---|---|")
for record in (real.cape_grim, real.empa, real.tucavoc):
    peaks = record(folder)
    flag = compute_responses(peaks, pd.DataFrame(), settings)["flag"].values
    flag = flag[((peaks["type"] == "air") & (peaks["flag"] == 0)).values]
    shares = [flag == 0, has_flag(flag, Flag.FAILED_SAMPLE), has_flag(flag, Flag.CARRY_OVER)]
    print(f"| {record.__name__} |", *(f"{100 * share.mean():.1f} % |" for share in shares))

print("\n| Six tanks | Valid | Stated over real scatter | Within 2u |\n|---|---|---|---|")
for with_pressure in (False, True):
    stage = compute_responses(real.six_tanks(folder, with_pressure), pd.DataFrame(), settings)
    standard = bracket(stage, real.SIX_TANKS_STANDARD, settings)
    stage = stage.isel(time=standard.rows)
    stated = np.hypot(stage["response_uncertainty"] / stage["response"], standard.uncertainty)
    is_target, names = stage["type"].values == "target", stage["sample"].values
    values = stage["relative_response"].where(stage["valid"] == 1).to_pandas()[is_target]
    level = values.groupby(names[is_target]).transform(
        lambda tank: tank.rolling(101, center=True, min_periods=10).median()
    )
    errors = np.abs((values / level - 1) / stated.values[is_target]).to_numpy()
    errors = errors[np.isfinite(errors)]
    print(
        f"| {'with' if with_pressure else 'without'} the air pressure | "
        f"{100 * errors.size / (stage['response'][is_target] > 0).sum().item():.1f} % | "
        f"{np.mean(errors[errors < 5] ** 2) ** -0.5:.2f} | {100 * np.mean(errors < 2):.1f} % |"
    )
