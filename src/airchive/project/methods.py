"""The calibration methods, and what each is given beyond its own section of the config."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables.otto import read_frozen

TableReader = Callable[[Path, str, ReadingSettings], pd.DataFrame]


@dataclass(frozen=True)
class Method:
    """`columns` of the compounds table, `tables` by the key that names them, and a `check`."""

    columns: tuple[str, ...] = ()
    tables: dict[str, TableReader] = field(default_factory=dict)
    check: Callable[[pd.DataFrame, Any], list[str]] = lambda compounds, settings: []


def _check_ecn(compounds: pd.DataFrame, settings: Any) -> list[str]:
    from airchive.methods.ecn.method import check_ecn  # slow to import, and often not needed

    return check_ecn(compounds, settings)


def _check_ptr(compounds: pd.DataFrame, settings: Any) -> list[str]:
    from airchive.methods.ptr.method import check_ptr

    return check_ptr(compounds, settings)


METHODS = {
    "direct": Method(),
    "otto": Method(tables={"frozen": read_frozen}),
    "indirect": Method(("retention_time", "mz")),
    "ecn": Method(("smiles", "ecn", "formula"), check=_check_ecn),
    "ptr": Method(("mz", "formula", "rate_constant"), check=_check_ptr),
}
