"""How a revised anchor, or a new comparison, has passed through the chain of tanks."""

import io
from collections.abc import Iterator

import pandas as pd

_SMALLEST = 5e-6  # a relative change that shows in three decimals of a percent


def tank_changes(old: str, new: str) -> Iterator[str]:
    """Yield a line for each tank whose mean value differs in two texts of tanks.csv.

    The anchors come first, and each other tank is given with its path from its anchor.
    """
    before, after = _tanks(old), _tanks(new)
    both = after.join(before["value"].rename("was"), how="inner")
    change = both["value"] / both["was"] - 1
    moved = both.assign(change=change, steps=both["chain"].str.count(" < "))
    moved = moved[(change.abs() > _SMALLEST) | (both["value"].isna() != both["was"].isna())]
    for (compound, tank), row in moved.sort_values(["compound", "steps"]).iterrows():
        path = " -> ".join(row["chain"].split(" < ")[::-1]) or tank
        size = "" if pd.isna(row["change"]) else f" ({100 * row['change']:+.3f} %)"
        shares = f"; it follows {row['anchors']}" if ";" in row["anchors"] else ""
        yield f"tank {compound} {path}: {row['was']:.7g} -> {row['value']:.7g}{size}{shares}"


def _tanks(text: str) -> pd.DataFrame:
    """Return each compound's and tank's mean value, chain and anchors."""
    names = ["compound", "standard", "chain", "anchors"]
    table = pd.read_csv(
        io.StringIO(text.lstrip("\ufeff")),
        usecols=[*names, "value"],
        dtype=dict.fromkeys(names, str) | {"value": float},
        keep_default_na=False,
        na_values={"value": [""]},
    )
    return table.groupby(names[:2]).agg({"value": "mean", "chain": "first", "anchors": "first"})
