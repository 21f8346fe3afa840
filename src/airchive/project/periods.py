"""The periods of a joined record, checked against the project's instruments."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from airchive.archive.names import gas_key
from airchive.errors import InputError, first_few, suggest
from airchive.files import slug
from airchive.model import notes
from airchive.settings.joined import JOINED
from airchive.tables.periods import COLUMNS, read_periods
from airchive.tables.table import Table

if TYPE_CHECKING:
    from airchive.project.load import Inputs

_EVERY_COMPOUND = ("", "all", "*")


@dataclass
class Periods:
    """The table as it was `given`, and `by_gas`, with a row for each compound that a row covers.

    There, `compound` is the instrument's name for the gas, and `gas` is the same for all of them.
    """

    given: pd.DataFrame
    by_gas: pd.DataFrame
    notes: list[dict[str, str]]

    @property
    def instruments(self) -> list[str]:
        """The instruments that are joined."""
        return sorted(set(self.given["instrument"]))


def load_periods(label: str, instruments: Mapping[str, "Inputs"], sites: Iterable[str]) -> Periods:
    """Read the table. Rows that name a compound replace that instrument's rows for all."""
    table = read_periods(Path(label), label)
    table.faults += [
        f"The archives of the instrument '{name}' would have the joined record's names. Rename it."
        for name in instruments
        if slug(name) == JOINED
    ]
    spelled = {name.casefold(): name for name in instruments}
    table.frame["instrument"] = table.recode("instrument", lambda n: spelled.get(n.casefold(), n))
    table.refuse(
        ~table.frame["instrument"].isin(list(instruments)),
        "instrument",
        lambda name: f"is not in the config. Correct it.{suggest(name, instruments)}",
    )
    rows = list(_rows_by_gas(table, instruments, sites))
    names = [column.name for column in COLUMNS]
    given = table.finish(*names)
    by_gas = pd.DataFrame(rows).astype({"start": "M8[ns]", "end": "M8[ns]"})
    keys = [by_gas[name] for name in ("site", "gas", "instrument")]
    by_gas = by_gas[by_gas["is_named"] == by_gas["is_named"].groupby(keys).transform("max")]
    by_gas = by_gas.sort_values(["site", "gas", "priority", "instrument", "start"], kind="stable")
    if faults := list(_ties(by_gas, label)):
        raise InputError(*first_few(faults))
    return Periods(given[names].drop_duplicates(), by_gas, notes(given.attrs))


def _rows_by_gas(
    table: Table, instruments: Mapping[str, "Inputs"], sites: Iterable[str]
) -> Iterator[dict[str, Any]]:
    """Yield each row once for each of its compounds, and add its faults to the table's."""
    codes = {code.casefold(): code for code in sites}
    for row in table.frame.to_dict("records"):
        if (name := row["instrument"]) not in instruments:
            continue
        inputs, where = instruments[name], f"{table.label}, row {row['row']}: '{name}'"
        compounds = inputs.tables["compounds"]["compound"].tolist()
        sampled = [codes.get(s.casefold(), s) for s in (inputs.settings.site, *inputs.index.sites)]
        if (site := codes.get(row["site"].casefold(), row["site"]) or sampled[0]) not in sampled:
            known = ", ".join(dict.fromkeys(sampled))
            table.faults.append(f"{where} has no samples from '{row['site']}', only from {known}.")
        if is_named := row["compound"].casefold() not in _EVERY_COMPOUND:
            near = suggest(row["compound"], compounds)
            alike = [one for one in compounds if gas_key(one) == gas_key(row["compound"])]
            compounds = [row["compound"]] if row["compound"] in alike else alike
            if not compounds:
                table.faults.append(f"{where} does not measure '{row['compound']}'.{near}")
        for compound in compounds:
            own = {"site": site, "compound": compound, "gas": gas_key(compound)}
            yield row | own | {"is_named": is_named}


def _ties(by_gas: pd.DataFrame, label: str) -> Iterator[str]:
    """Yield a fault where two sources of one gas have the same priority at the same time."""
    for _, rows in by_gas.groupby(["site", "gas", "priority"]):
        for one, other in combinations(rows.itertuples(), 2):
            if one.start >= other.end or other.start >= one.end:  # never so for an open edge, NaT
                continue
            if one.instrument != other.instrument:
                yield (
                    f"{label}, row {one.row}: '{one.instrument}' overlaps with "
                    f"'{other.instrument}' in row {other.row}. Give one of them another "
                    "`priority`, or end the earlier period before the later one starts."
                )
            elif one.compound != other.compound:
                yield (
                    f"{label}, row {one.row}: '{one.compound}' and '{other.compound}' of "
                    f"'{one.instrument}' are one gas. Add a row that names the one to publish."
                )
