"""The config and the tables that one instrument's archives rest on, in a form that runs anywhere.

They are what was read, not the files as saved: the same values in another layout, or an edit to
another instrument's rows, leave an archive's bytes as they are.
"""

from typing import Any

import pandas as pd

from airchive.project.frozen import freeze_table
from airchive.project.load import Inputs, Project
from airchive.project.periods import Periods
from airchive.project.scales import Rescaling, conversions_table
from airchive.project.sources import portable
from airchive.settings.joined import JOINED
from airchive.tables.text import folded


def related_instruments(project: Project, name: str) -> list[str]:
    """Return the instrument, and the GC whose series it rests on, as a PTR instrument may."""
    ptr = project.instruments[name].settings.ptr
    return [name, *([ptr.ambient_instrument] if ptr and ptr.ambient_instrument else [])]


def joined_instruments(project: Project, periods: Periods) -> list[str]:
    """Return all instruments that a joined record rests on."""
    return sorted(
        {one for name in periods.instruments for one in related_instruments(project, name)}
    )


def provenance_of(project: Project, name: str) -> dict[str, Any]:
    """Return the `config`, and its frozen `tables` by their paths in a restored project.

    `conversions` has, for each instrument and compound, how its tanks were put on their scale.
    """
    return _provenance(project, related_instruments(project, name))


def joined_provenance(project: Project, periods: Periods) -> dict[str, Any]:
    """Return the same for the joined record."""
    provenance = _provenance(project, joined_instruments(project, periods))
    settings = project.config.model_dump(mode="json", include={JOINED})[JOINED]
    provenance["config"][JOINED] = settings | {"periods": "periods.csv"}
    provenance["tables"]["periods.csv"] = freeze_table(periods.given)
    return provenance


def _provenance(project: Project, related: list[str]) -> dict[str, Any]:
    apart = {"instruments", "exports", "scales", JOINED}
    apart |= set() if project.config.release_date else {"release_date"}
    config = project.config.model_dump(mode="json", exclude=apart)
    provenance: dict[str, Any] = {"config": config, "tables": {}}
    config["instruments"] = {other: _instrument(project, other, provenance) for other in related}
    inputs = [project.instruments[other] for other in related]
    used = {site.casefold() for i in inputs for site in (i.settings.site, *i.index.sites)}
    config["sites"] = {k: v for k, v in sorted(config["sites"].items()) if k.casefold() in used}
    rows = _standards(inputs)
    config["standards"] = "standards.csv" if len(rows) else None
    if len(rows):
        provenance["tables"]["standards.csv"] = freeze_table(rows)
    _add_scales([i.rescaling for i in inputs], provenance)
    provenance["conversions"] = {n: project.instruments[n].rescaling.sentences() for n in related}
    return provenance


def _standards(inputs: list[Inputs]) -> pd.DataFrame:
    """Return each row once, although instruments may spell its compound in their own ways."""
    rows, bare = (
        pd.concat([i.tables[key] for i in inputs], ignore_index=True)
        for key in ("given_standards", "other_standards")
    )
    rows = pd.concat([rows, bare[~bare["standard"].isin(rows["standard"])]], ignore_index=True)
    keys = rows[["standard", "date"]].assign(compound=[folded(name) for name in rows["compound"]])
    return rows[~keys.duplicated()]


def _add_scales(rescalings: list[Rescaling], provenance: dict[str, Any]) -> None:
    """Record the conversions that were used, ours too, so that a later release repeats them."""
    if publish := {name: scale for one in rescalings for name, scale in one.publish.items()}:
        provenance["config"]["scales"] = {"publish": publish}
        if len(table := conversions_table(rescalings)):
            provenance["config"]["scales"]["conversions"] = "conversions.csv"
            provenance["tables"]["conversions.csv"] = freeze_table(table)


def _instrument(project: Project, name: str, provenance: dict[str, Any]) -> dict[str, Any]:
    inputs = project.instruments[name]
    keys = inputs.settings.model_dump(mode="json")
    keys = {key: value for key, value in keys.items() if value is not None}
    for key in ("raw", "peak_tables"):
        keys[key] = [portable(pattern) for pattern in keys[key]]
    keys.pop("flags", None)
    keys.pop("discover", None)  # no value of an archive rests on it
    keys["columns"] = {
        "peak_tables": keys["columns"]["peak_tables"]
    }  # the others have our headings
    for key, table in inputs.tables.items():
        if key.endswith(("standards", "library")) or (key == "flags" and table.empty):
            continue
        if key == "flags" and (table["action"] == "reject").all():
            table = table.drop(columns="action")  # as in archives from before that column
        section, _, leaf = key.rpartition(".")
        path = f"tables/{name}/{key.replace('.', '_')}.csv"
        (keys[section] if section else keys)[leaf] = path
        provenance["tables"][path] = freeze_table(table)
    for path, table in inputs.decisions.by_path(name).items():
        provenance["tables"][path] = freeze_table(table)
    if inputs.settings.runs:
        keys["runs"] = f"tables/{name}/runs.csv"
        provenance["tables"][keys["runs"]] = inputs.index.frozen["runs"]
    return keys
