"""Frozen copies of settings and tables, each named by its content's hash.

Jobs read these and never the user's files, so an edit cannot reach a job that is already queued.
"""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from airchive.files import write_text
from airchive.project.layout import FROZEN

if TYPE_CHECKING:
    import pandas as pd


def digest(value: Any) -> str:
    """Return the hash of anything that JSON can hold. The order of keys counts."""
    return _digest_of(json.dumps(value))


def _digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def freeze(value: Any) -> str:
    """Store a value, and return its path. A copy that was damaged is written again."""
    text = json.dumps(value)
    path = FROZEN / f"{_digest_of(text)}.json"
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)
    return path.as_posix()


def thaw(path: Path | str) -> Any:
    """Return a stored value."""
    return json.loads(Path(path).read_bytes())


def freeze_table(table: "pd.DataFrame") -> str:
    """Store a frame of text, numbers and times exactly, and return its path."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            columns[name] = ("M8[ns]", column.to_numpy("M8[ns]").astype("int64").tolist())
        else:
            numeric = column.dtype.kind in "biuf"
            columns[name] = (column.dtype.name if numeric else "str", column.tolist())
    return freeze(columns)


def thaw_table(path: Path | str) -> "pd.DataFrame":
    """Return a stored frame."""
    import numpy as np
    import pandas as pd

    return pd.DataFrame(
        {
            name: np.array(cells, "int64").view(kind)
            if kind == "M8[ns]"
            else pd.Series(cells, dtype=kind)
            for name, (kind, cells) in thaw(path).items()
        }
    )
