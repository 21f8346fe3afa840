"""The settings and tables that rules can take, cut so that an edit reaches the fewest jobs.

A rule names what it takes with `plan.settings(...)` and `plan.table(...)`. Its jobs are redone
when one of those changes, and for no other edit of the config or the tables.
"""

from typing import Any

from airchive.project.frozen import freeze_table
from airchive.project.load import Inputs, Project
from airchive.project.methods import METHODS
from airchive.project.partners import partners_of
from airchive.project.transfer import COMPARISONS
from airchive.workflow.provenance import joined_provenance, provenance_of

# The columns of the compounds table that a rule takes, beside the name. Methods list their own.
_COMPOUND_COLUMNS = {
    "integrate": ("retention_time", "window", "channel", "mz"),
    "extract": ("mz", "formula"),
    "join": ("unit",),
    **{name: ("unit", *method.columns) for name, method in METHODS.items()},
}


def frozen_inputs(project: Project) -> dict[str, Any]:
    """Return each value by its path in the plan's folder.

    A table's value is the path of its content in .airchive/frozen/, or None if it is not in use.
    """
    values: dict[str, Any] = {"project/settings/network.json": project.config.network}
    for name, inputs in project.instruments.items():
        values |= {f"{name}/settings/{k}.json": v for k, v in _settings(project, name).items()}
        values |= {f"{name}/tables/{k}.json": v for k, v in _tables(inputs).items()}
    if periods := project.periods:
        formats = [name for name in project.config.exports.formats if name != "ebas"]
        joined = {
            "periods": freeze_table(periods.by_gas),
            "joined_provenance": joined_provenance(project, periods),
            "joined_exports": {"formats": formats},  # EBAS takes each instrument on its own
            "joined_notes": periods.notes,
        }
        values |= {f"project/settings/{key}.json": value for key, value in joined.items()}
    return values


def _settings(project: Project, name: str) -> dict[str, Any]:
    inputs = project.instruments[name]
    settings = inputs.settings
    keys = settings.model_dump(mode="json")
    sections: dict[str, Any] = {k: value for k, value in keys.items() if isinstance(value, dict)}
    if settings.ptr:
        sections["ptr_extraction"] = settings.ptr.for_ions().model_dump(mode="json")
    if settings.discover:
        sections["runs_per_month"] = settings.discover.runs_per_month
    used = {site.casefold() for site in (settings.site, *inputs.index.sites)}
    sites = sorted(project.config.sites.items())
    heights = {code: site.inlet_height for code, site in sites if code.casefold() in used}
    return sections | {
        "sampling": {"site": settings.site, "lead": settings.sampling_lead, "heights": heights},
        "exports": project.config.exports.model_dump(mode="json"),
        "partners": partners_of(project, name),
        "methods": settings.methods,
        "table_notes": inputs.notes,
        "provenance": provenance_of(project, name),
    }


def _tables(inputs: Inputs) -> dict[str, str | None]:
    methods, compounds = inputs.settings.methods, inputs.tables["compounds"]
    optional = [COMPARISONS, *(f"{name}.{key}" for name, m in METHODS.items() for key in m.tables)]
    tables: dict[str, str | None] = dict.fromkeys(["runs", "problems", "peak_table", *optional])
    tables |= {name: freeze_table(table) for name, table in inputs.tables.items()}
    tables |= inputs.index.frozen
    tables["flags"] = freeze_table(inputs.decisions.after(inputs.tables["flags"]))
    limits = inputs.decisions.limits[["compound", "first", "last", "start", "end"]]
    tables["limits"] = freeze_table(limits.assign(reason=inputs.decisions.limits["reason"]))
    first, last = (limits[edge].to_numpy("M8[M]").astype(str) for edge in ("first", "last"))
    for rule in ("extract" if inputs.settings.ptr else "integrate", "join", *methods):
        columns = ["compound", *_COMPOUND_COLUMNS[rule]]
        tables[f"compounds_for_{rule}"] = freeze_table(compounds[columns])
    if inputs.settings.discover:
        tables.setdefault("library", None)
        tables["compounds_for_discover"] = tables["compounds_for_integrate"]
        tables["compounds_for_components"] = freeze_table(compounds[["mz"]].dropna())
    for month, held in inputs.index.months.items():
        tables[f"raw_files_of_{month}"] = held["files"]
        tables[f"limits_of_{month}"] = freeze_table(limits[(first <= month) & (month <= last)])
    return tables
