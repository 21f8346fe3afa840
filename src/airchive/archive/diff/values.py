"""How many of a compound's values changed, by how much, and when."""

import numpy as np
import pandas as pd

from airchive.units import conversion_factor


def value_changes(old: pd.DataFrame, new: pd.DataFrame, old_unit: str, new_unit: str) -> list[str]:
    """Return one line for each kind of change. Equal records give none."""
    lines = []
    if old_unit != new_unit:
        lines.append(f"the unit changed from {old_unit} to {new_unit}")
        amounts = ["mole_fraction", "uncertainty", "detection_limit"]
        old = old.assign(**(old[amounts] * conversion_factor(old_unit, new_unit)))
    for these, those, verb in ((old, new, "are gone"), (new, old, "are new")):
        lines += _count(these.index.difference(those.index), f"times {verb}")
    common = old.index.intersection(new.index)
    old, new = old.loc[common], new.loc[common]

    def differs(name: str) -> pd.Series:
        rounding = 0 if old_unit == new_unit else 1e-6
        same = np.isclose(old[name], new[name], rtol=rounding, atol=0, equal_nan=True)
        return pd.Series(~same, common)

    moved = differs("mole_fraction")
    size = _size(old["mole_fraction"][moved], new["mole_fraction"][moved], new_unit)
    lines += _count(common[moved], f"of {len(common):,} values changed{size}")
    was, now = old["flag"] == 0, new["flag"] == 0
    lines += _count(common[was & ~now], "values became invalid")
    lines += _count(common[~was & now], "values became valid")
    lines += _count(common[~was & ~now & differs("flag")], "invalid values have other flags")
    for name in old.columns.intersection(new.columns).drop(["mole_fraction", "flag"]):
        only = differs(name) & (~moved if name in ("uncertainty", "detection_limit") else True)
        lines += _count(common[only], f"values have another {name}")
    return lines


def _count(times: pd.Index, what: str) -> list[str]:
    if times.empty:
        return []
    edges = dict.fromkeys(f"{time:%Y-%m-%d %H:%M}" for time in (times.min(), times.max()))
    if len(times) == 1 and not what.startswith("of "):
        what = what.replace("values have", "value has").replace("times are", "time is")
        what = what.replace("values", "value")
    return [f"{len(times):,} {what}, {' to '.join(edges)}"]


def _size(old: pd.Series, new: pd.Series, unit: str) -> str:
    change = (new - old).dropna()
    percent = (100 * change / old.abs()[old != 0]).dropna()
    if percent.empty:
        return ""
    worst = percent.abs().idxmax()
    return (
        f" by a median of {percent.median():+.3g} % ({change.median():+.3g} {unit}), "
        f"at most {percent[worst]:+.3g} %"
    )
