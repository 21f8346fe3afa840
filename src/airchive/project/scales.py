"""An instrument's standards, put on the scales that the project publishes on.

The tanks are converted, and never the air: a detector compares amounts of gas, whatever the scale.
"""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from airchive.archive.names import gas_key
from airchive.errors import InputError, first_few, suggest
from airchive.model import notes
from airchive.settings.scales import ScaleSettings
from airchive.standards.assigned import Assigned
from airchive.standards.known_scales import SHIPPED
from airchive.standards.scales import Conversion, Step, find_chain, scale_key
from airchive.tables.conversions import FORM, read_conversions

if TYPE_CHECKING:
    from airchive.project.load import Inputs

_ADD_A_ROW = "Add a row that leads there directly to the table that `scales.conversions` names."


@dataclass
class Rescaling:
    """What was done to one instrument's standards: each compound's scale, and the steps to it."""

    publish: dict[str, str] = field(default_factory=dict)
    steps: dict[str, list[Step]] = field(default_factory=dict)

    def sentences(self) -> dict[str, str]:
        """Return how each compound's tanks were converted, in words."""
        return {
            compound: f"Tanks' values were converted from {'; from '.join(map(str, steps))}."
            for compound, steps in self.steps.items()
        }


class Scales:
    """The scales that a project publishes on, and the conversions that it has."""

    def __init__(self, settings: ScaleSettings) -> None:
        self.settings = settings
        self.publish = {gas_key(name): scale for name, scale in settings.publish.items()}
        self.own: list[Conversion] = []
        self.notes: list[dict[str, str]] = []

    def convert_all(self, instruments: Iterable["Inputs"], label: str) -> None:
        """Put each one's `standards` on the chosen scales, and keep its `given_standards` too."""
        self._read()
        faults = []
        for inputs in (one for one in instruments if "standards" in one.tables):
            given = inputs.tables["given_standards"] = inputs.tables["standards"]
            try:
                inputs.tables["standards"], inputs.rescaling = self._convert(given, label)
            except InputError as error:
                faults += error.faults
            inputs.notes += self._remarks(inputs.tables["compounds"]["compound"], inputs.rescaling)
        if faults:
            raise InputError(*faults)

    def _read(self) -> None:
        if label := self.settings.conversions:
            table = read_conversions(Path(label), label)
            self.own, self.notes = _as_conversions(table, label), notes(table.attrs)

    def chosen(self, compounds: Iterable[str]) -> list[str]:
        """Return the compounds that have a scale to be published on."""
        return [name for name in compounds if gas_key(name) in self.publish]

    def unused(self, compounds: Iterable[str]) -> Iterator[str]:
        """Yield a fault for each part of the settings that would have no effect."""
        known = {gas_key(name): name for name in compounds}
        for name, scale in self.settings.publish.items():
            if gas_key(name) not in known:
                yield f"no instrument measures '{name}'.{suggest(name, known.values())}"
            elif scale != self.publish[gas_key(name)]:
                yield f"'{name}' is listed again in another spelling. Keep one."
        if self.settings.conversions and not self.publish:
            yield "the conversions are not used until this names a scale, like {SF6: WMO-X2014}."

    def _convert(self, standards: pd.DataFrame, label: str) -> tuple[pd.DataFrame, Rescaling]:
        """Return the rows of `standards_for` on the chosen scales, and what was done.

        A value of zero stays: a tank without the gas has none on any scale.
        """
        result, done, faults = standards.copy(), Rescaling(), []
        for (compound, scale), rows in standards.groupby(["compound", "scale"]):
            if not (goal := self.publish.get(gas_key(compound))):
                continue
            done.publish[compound] = result.loc[rows.index, "scale"] = goal
            rows = rows[rows["value"] > 0]
            try:
                for step in self._chain(compound, scale, goal) if len(rows) else []:
                    rows = _converted(rows, step)
                    if step not in done.steps.setdefault(compound, []):
                        done.steps[compound].append(step)
            except InputError as error:
                tanks = ", ".join(rows["standard"].unique()[:3])
                faults.append(f"{label}: {compound} of {tanks}: {error}")
            result.loc[rows.index, ["value", "uncertainty"]] = rows[["value", "uncertainty"]]
        if faults:
            raise InputError(*first_few(faults))
        return result, done

    def _remarks(self, compounds: Iterable[str], done: Rescaling) -> list[dict[str, str]]:
        """Return notes on what was converted, and on the compounds that could not be."""
        said = [("info", compound, text) for compound, text in done.sentences().items()]
        for compound in self.chosen(compounds):
            if compound not in done.publish:
                goal = self.publish[gas_key(compound)]
                text = f"No tank has a value for it, so it is not put on the scale {goal}."
                said.append(("warning", compound, text))
        return [*self.notes, *({"level": a, "compound": b, "message": c} for a, b, c in said)]

    def _chain(self, compound: str, scale: str, goal: str) -> list[Step]:
        own, shipped = (
            [one for one in conversions if gas_key(one.compound) == gas_key(compound)]
            for conversions in (self.own, SHIPPED)
        )
        try:
            return find_chain(scale, goal, own, shipped)
        except InputError as error:
            known = ", ".join(f"{one.from_scale} to {one.to_scale}" for one in (*own, *shipped))
            raise InputError(f"{error} {_ADD_A_ROW} Known are: {known or 'none'}.") from None


def _converted(rows: pd.DataFrame, step: Step) -> pd.DataFrame:
    unit, rule = rows["unit"].iloc[0], step.conversion
    found = step.apply(Assigned(rows["value"].to_numpy(), rows["uncertainty"].to_numpy()), unit)
    if (outside := np.isnan(found.value)).any():
        row = rows[outside].iloc[0]
        raise InputError(
            f"{row['value']:.6g} {unit} on {step.scales[0]} ({row['standard']}) is outside the "
            f"conversion to {step.scales[1]}. That holds from {rule.lowest:g} to {rule.highest:g} "
            f"{rule.unit} on {rule.from_scale}, where it rises and is above zero. Give the tank's "
            "value on the new scale, or a row of your own under `scales.conversions`."
        )
    return rows.assign(value=found.value, uncertainty=found.uncertainty)


def _as_conversions(table: pd.DataFrame, label: str) -> list[Conversion]:
    conversions, faults = [], []
    seen: dict[tuple[str, ...], int] = {}
    for cells in table.to_dict("records"):
        row = cells.pop("row")
        one = Conversion(**{name: cell for name, cell in cells.items() if not pd.isna(cell)})
        start, end = sorted(map(scale_key, Step(one).scales))
        if start == end:
            faults.append(f"{label}, row {row}: both names mean the same scale. Rename one.")
        elif (first := seen.setdefault((gas_key(one.compound), start, end), row)) != row:
            advice = "A row serves in both directions, so remove one."
            faults.append(f"{label}, row {row}: row {first} links the same scales. {advice}")
        conversions.append(one)
    if faults:
        raise InputError(*first_few(faults))
    return conversions


def conversions_table(rescalings: Iterable[Rescaling]) -> pd.DataFrame:
    """Return the conversions that were used, as a table that a project can name."""
    used = [step.conversion for one in rescalings for own in one.steps.values() for step in own]
    table = pd.DataFrame(map(asdict, dict.fromkeys(used)), columns=[c.name for c in FORM.columns])
    return table.assign(highest=table["highest"].where(table["highest"] != np.inf))
