"""The standards table: the values assigned to tanks."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.errors import InputError, first_few
from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Number, TableForm, Text, Time
from airchive.tables.compounds import NOT_A_UNIT, spellings
from airchive.tables.groups import COMPOUND
from airchive.tables.headings import Heading, coverage_factor
from airchive.tables.reader import empty_table, read_table
from airchive.tables.table import Table, categorical
from airchive.tables.text import folded, quoted
from airchive.tables.unused import Remark
from airchive.units import canonical_unit, conversion_factor

FORM = TableForm(
    "standards",
    (
        Text(
            "standard",
            filled=True,
            also="standard name, standard id, tank, tank id, tank name, cylinder, cylinder id, "
            "serial number, std, sample",
        ),
    ),
    per_compound=(
        Number(
            "value",
            required=True,
            also="assigned value, certified value, mole fraction, mixing ratio, concentration, "
            "conc, amount, mf",
            at_least=0,
        ),
        Number(
            "uncertainty",
            required=True,
            also="standard uncertainty, expanded uncertainty, relative uncertainty, "
            "rel uncertainty, uncert, unc, u, error, err, sd, std dev, stdev, sigma",
            at_least=0,
            relative=True,
        ),
        Text("unit", also="units", shared=True),
        Text("scale", required=True, also="calibration scale, scale name", shared=True),
        Number("k", also="coverage factor, k factor, coverage k", above=0, small=True, shared=True),
        Time("date", shared=True),
    ),
)
UNKNOWN_SCALE = "unknown"
_NAMES = ["row", "standard", "compound", "value", "uncertainty", "unit", "scale", "date"]
_ORDER = ["standard", "compound", "date"]
_WITH_A_VALUE = {
    "uncertainty": "Give the value's uncertainty in the same unit, or 0 if it has none.",
    "unit": "Use ppm, ppb, ppt or ppq.",
    "scale": "Name the value's calibration scale, or the laboratory that assigned it.",
}


def read_standards(
    path: Path,
    label: str,
    reading: ReadingSettings,
    timezone: str,
    compounds: Sequence[str] | None = None,
    renames: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Return a row for each tank, compound and date, with standard uncertainties (k = 1).

    A row with no value names a tank that has none for that compound. If `compounds` are given,
    the rows of all others are like that.
    """
    table = read_table(path, label, reading, FORM, timezone, renames, compounds)
    groups = table.groups.items()
    parts = [_one_group(table, prefix, compound) for prefix, compound in groups]
    if not parts:  # all of a wide table's compounds are other instruments'
        parts = [table.frame.assign(compound=compounds[0] if compounds else "")]
    frame = pd.concat([no_standards(), *parts], ignore_index=True)[_NAMES]
    for name in ("standard", "compound", "unit", "scale"):
        frame[name] = categorical(frame[name].fillna("").tolist(), np.arange(len(frame)))
    written = dict(zip(map(folded, frame["compound"]), frame["compound"], strict=True))
    table.frame = frame[frame["compound"] != ""].reset_index(drop=True)
    table.frame["compound"] = table.recode("compound", lambda name: written[folded(name)])
    table.unique(_ORDER)
    _check_dates(table)
    return table.finish(*_ORDER)


def no_standards() -> pd.DataFrame:
    """Return what `read_standards` gives for a table without rows."""
    return empty_table((*FORM.columns, COMPOUND, *FORM.per_compound))[_NAMES]


def _one_group(table: Table, prefix: str, compound: str) -> pd.DataFrame:
    """Return one group of columns as rows of a long table, and add its faults to the table's."""
    frame, given = table.frame, table.given
    _fill_in_unit(table, prefix)
    if prefix + "scale" not in given:
        frame[prefix + "scale"] = categorical([UNKNOWN_SCALE], np.zeros(len(frame), int))
        text = f"it names no calibration scale, so archives say '{UNKNOWN_SCALE}'. Add `scale`."
        table.remarks.append(Remark(text))
    valued = frame[prefix + "value"].notna()
    for name, remedy in _WITH_A_VALUE.items():
        cells = frame[prefix + name]
        state = "empty" if prefix + name in given else "missing"
        table.refuse(
            valued & (cells.isna() | (cells == "")), prefix + name, f"is {state}. {remedy}"
        )
    units = table.recode(prefix + "unit", lambda unit: canonical_unit(unit) or "")
    table.refuse((units == "") & (frame[prefix + "unit"] != ""), prefix + "unit", NOT_A_UNIT)
    frame[prefix + "unit"] = units
    own = {name: frame[prefix + name] for name in _NAMES[3:]}
    own["uncertainty"] = _standard_uncertainty(table, prefix)
    return frame[["row", "standard"]].assign(compound=compound or frame[prefix + "compound"], **own)


def _fill_in_unit(table: Table, prefix: str) -> None:
    """A heading such as "value (ppt)" gives the unit of the rows that name none."""
    heading = table.given.get(prefix + "value")
    if heading and heading.unit:
        name, unit = prefix + "unit", canonical_unit(heading.unit) or ""
        table.frame[name] = table.recode(name, lambda own: own or unit)
        _check_unit(table, prefix, heading, heading.unit)


def _check_unit(table: Table, prefix: str, heading: Heading, unit: str) -> None:
    of_rows = {canonical_unit(own) for own in table.frame[prefix + "unit"] if own}
    if unit and (not canonical_unit(unit) or of_rows - {canonical_unit(unit)}):
        table.faults.append(
            f"{table.label}: the column {quoted(heading.text)} cannot be in {quoted(unit)}. Give "
            "it in each row's `unit`, and put a coverage factor in a column `k`."
        )


def _standard_uncertainty(table: Table, prefix: str) -> pd.Series:
    """Return u = U/k in the value's unit. The heading may state k, and that U is in %."""
    value, uncertainty, k = (table.frame[prefix + name] for name in ("value", "uncertainty", "k"))
    if not (heading := table.given.get(prefix + "uncertainty")):
        return uncertainty
    stated, unit = coverage_factor(heading.unit) or (np.nan, heading.unit)
    if stated == stated:
        problem = f"differs from the heading {quoted(heading.text)}. Correct one of them."
        table.refuse(k.notna() & (k != stated), prefix + "k", problem)
        k = k.fillna(stated)
    if heading.key.startswith("expanded") or heading.name == "U":
        problem = f"is needed, as {quoted(heading.text)} is an expanded uncertainty. It is often 2."
        table.refuse(k.isna() & (uncertainty > 0), prefix + "k", problem)
    if unit == "%":
        uncertainty = uncertainty * value / 100
    elif heading.key.startswith("rel"):
        table.faults.append(f"{table.label}: give {quoted(heading.text)} in %, and head it so.")
    else:
        _check_unit(table, prefix, heading, unit)
    return uncertainty / k.fillna(1)


def _check_dates(table: Table) -> None:
    frame = table.frame
    dated = frame.groupby(["standard", "compound"], observed=True)["date"].transform("count")
    table.refuse(
        frame["date"].isna() & (dated > 0),
        "date",
        "is empty, but other rows of this tank and compound have one. Give all a date.",
    )


def standards_for(
    table: pd.DataFrame, label: str, compounds: pd.DataFrame, to_convert: Sequence[str] = ()
) -> pd.DataFrame:
    """Return the rows that hold an instrument's compounds, in their spelling and their units.

    Only the compounds `to_convert` may be on several scales.
    """
    names, units = spellings(compounds["compound"]), compounds.set_index("compound")["unit"]
    own = [names.get(folded(name), "") for name in table["compound"]]
    rows = table.assign(compound=pd.Series(own, table.index, dtype=str))
    rows = rows[(rows["compound"] != "") & rows["value"].notna()].sort_values(_ORDER)
    _check_scales(rows[~rows["compound"].isin(to_convert)], label)
    wanted = pd.Series(units[rows["compound"]].tolist(), rows.index, dtype=str)
    factors = list(map(conversion_factor, rows["unit"], wanted))
    converted = {name: _scaled(rows[name], factors) for name in ("value", "uncertainty")}
    return rows.assign(unit=wanted, **converted).drop(columns="row").reset_index(drop=True)


def _scaled(values: pd.Series, factors: list[float]) -> np.ndarray:
    """Round off the last bit, so that 0.2321 ppb is the very same number as 232.1 ppt."""
    pairs = zip(values, factors, strict=True)
    return np.array([v if f == 1 else float(f"{v * f:.15g}") for v, f in pairs], float)


def _check_scales(rows: pd.DataFrame, label: str) -> None:
    faults = []
    for compound, own in rows.drop_duplicates(["compound", "scale"]).groupby("compound"):
        if len(own) > 1:
            listed = " and ".join(
                f"{quoted(row.scale)} (row {row.row}, {row.standard})" for row in own.itertuples()
            )
            faults.append(
                f"{label}: {compound} is on more than one scale: {listed}. Name the one to "
                "publish on under `scales.publish`, and the others are converted."
            )
    if faults:
        raise InputError(*first_few(faults))
