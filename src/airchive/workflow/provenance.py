"""The config and the tables that one instrument's archives rest on, in a form that runs anywhere.

They are what was read, not the files as saved: the same values in another layout, or an edit to
another instrument's rows, leave an archive's bytes as they are.
"""

from typing import Any

import pandas as pd

from airchive.project.frozen import freeze_table
from airchive.project.load import Project
from airchive.project.scales import Rescaling, conversions_table
from airchive.project.sources import portable


def related_instruments(project: Project, name: str) -> list[str]:
    """Return the instrument, and the GC whose series it rests on, as a PTR instrument may."""
    ptr = project.instruments[name].settings.ptr
    return [name, *([ptr.ambient_instrument] if ptr and ptr.ambient_instrument else [])]


def provenance_of(project: Project, name: str) -> dict[str, Any]:
    """Return the `config`, and its frozen `tables` by their paths in a restored project."""
    related = related_instruments(project, name)
    config = project.config.model_dump(mode="json", exclude={"instruments", "exports", "scales"})
    provenance: dict[str, Any] = {"config": config, "tables": {}}
    config["instruments"] = {other: _instrument(project, other, provenance) for other in related}
    inputs = [project.instruments[other] for other in related]
    used = {site.casefold() for i in inputs for site in (i.settings.site, *i.index.sites)}
    config["sites"] = {k: v for k, v in sorted(config["sites"].items()) if k.casefold() in used}
    rows = pd.concat(
        [i.tables[key] for key in ("given_standards", "other_standards") for i in inputs]
    )
    rows = rows.drop_duplicates(["standard", "compound", "date"])
    config["standards"] = "standards.csv" if len(rows) else None
    if len(rows):
        provenance["tables"]["standards.csv"] = freeze_table(rows)
    _add_scales([i.rescaling for i in inputs], provenance)
    return provenance


def _add_scales(rescalings: list[Rescaling], provenance: dict[str, Any]) -> None:
    """Record the conversions that were used, ours too, so that a later release repeats them."""
    provenance["conversions"] = rescalings[0].sentences()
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
    keys["columns"] = {
        "peak_tables": keys["columns"]["peak_tables"]
    }  # the others have our headings
    for key, table in inputs.tables.items():
        if key.endswith("standards") or (key == "flags" and table.empty):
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
