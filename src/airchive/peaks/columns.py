"""A light table: a dataclass whose fields are arrays of one length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from airchive.model import Bools, Indices


@dataclass
class Columns:
    """It does the little that peaks need of a data frame, a hundred times faster."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def only(self, rows: Bools | Indices) -> Self:
        """Return a copy of some rows."""
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def put(self, rows: Bools | Indices, other: Self) -> None:
        """Replace some rows."""
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of several tables in turn."""
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in names})
