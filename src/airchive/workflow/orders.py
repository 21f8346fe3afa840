"""Each job's order: only its own keys, table rows and code, so that an edit redoes the least."""

from pathlib import Path
from typing import Any

from airchive.project.code import code_hash
from airchive.project.frozen import freeze, freeze_table
from airchive.project.layout import RESULTS, WORK
from airchive.project.load import Inputs, Project
from airchive.project.methods import METHODS
from airchive.workflow.record import project_record

Jobs = dict[str, dict[str, Any]]

_TRACE_COLUMNS = ("retention_time", "window", "channel", "mz")
_ION_COLUMNS = ("mz", "formula")
_REPORTED = ("problems", "notes", "annual", "targets", "monthly")
_BASE_MEGABYTES = 400
# A cluster job asks for the sum of its group's minutes, so one job of a group carries the margin.
_BASE_MINUTES = {"integrate": 3, "extract": 3, "report": 5}
_SPECTRUM_BYTES = 100_000  # the least that a spectrum takes in a file


def _stage(instrument: str, rule: str) -> str:
    return f"{RESULTS}/{instrument}/{rule}.nc"


def _stages(instrument: str, inputs: Inputs) -> list[str]:
    """Return the stages that come before the series."""
    first = ["ions", "transmission"] if inputs.settings.ptr else ["peaks", "responses"]
    return [_stage(instrument, rule) for rule in (*first, *inputs.settings.methods)]


class _Orders:
    def __init__(self, project: Project, pipeline: Path) -> None:
        self.project, self.pipeline = project, pipeline
        self.jobs: Jobs = {}
        self.code: dict[tuple[str, ...], str] = {}

    def add(
        self,
        name: str,
        output: str,
        order: dict[str, Any],
        values: float,
        inputs: dict[str, Any] | None = None,
        read_bytes: int = 0,
    ) -> None:
        """Add a job that works on so many `values`, and reads so many bytes of raw files."""
        rule, unused = name.split("/")[0], tuple(order.get("unused_code", ()))
        if (rule, *unused) not in self.code:
            self.code[rule, *unused] = code_hash(self.pipeline / "scripts" / f"{rule}.py", unused)
        self.jobs[name] = {
            "order": freeze({"code": self.code[rule, *unused], "inputs": inputs, **order}),
            "output": output,
            "inputs": inputs or {},
            "megabytes": _BASE_MEGABYTES + values * 2e-4 + min(read_bytes * 4e-6, 1200),
            "minutes": _BASE_MINUTES.get(rule, 0.5) + values * 2e-6 + read_bytes * 1e-9,
        }

    def instrument(self, name: str, inputs: Inputs) -> None:
        def stage(rule: str, order: dict[str, Any], **files: Any) -> None:
            self.add(f"{rule}/{name}", _stage(name, rule), order, _values(inputs), files)

        settings = inputs.settings
        keys = settings.model_dump(mode="json")
        tables = {key: freeze_table(table) for key, table in inputs.tables.items()}
        standards, flags = {"standards": tables["standards"]}, {"flags": tables["flags"]}
        sites = self.sites(inputs)
        heights = {code: site["inlet_height"] for code, site in sites.items()}
        sampling = {"site": settings.site, "lead": settings.sampling_lead, "heights": heights}
        gathered = inputs.index.frozen | {"compounds": _columns(inputs, "unit")}
        stage("ions" if settings.ptr else "peaks", gathered, months=self.months(name, inputs))
        if not settings.ptr:
            stage("responses", {"responses": keys["responses"], "sampling": sampling, **flags})
        for method in settings.methods:
            order = {method: keys[method], "responses": keys["responses"], **standards}
            order["compounds"] = _columns(inputs, "unit", *METHODS[method].columns)
            order |= {key: path for key, path in tables.items() if key.startswith(f"{method}.")}
            if settings.ptr:
                order |= {"sampling": sampling, **flags}
                source = settings.ptr.ambient_instrument
                stage("transmission", order, ambient=[_stage(source, "series")] if source else [])
            known = [
                m for m in ("otto", "direct") if m in settings.methods and method == "indirect"
            ]
            stage(method, order, known=[_stage(name, m) for m in known])
        used = [_stage(name, m) for m in dict.fromkeys(settings.prefer) if m in settings.methods]
        stage("series", {"quality": keys["quality"]}, methods=used)
        self.products(
            name, inputs, flags, {"quality": keys["quality"], "notes": inputs.notes, **standards}
        )

    def months(self, name: str, inputs: Inputs) -> list[str]:
        settings = inputs.settings
        order: dict[str, Any]
        if settings.ptr:
            rule, columns = "extract", _columns(inputs, *_ION_COLUMNS)
            order = {"ptr": settings.ptr.for_ions().model_dump(mode="json")}
        else:
            rule, columns = "integrate", _columns(inputs, *_TRACE_COLUMNS)
            order = settings.model_dump(mode="json", include={"peaks", "reading", "spectra"})
            if not _takes_ions(inputs):
                order["unused_code"] = ["airchive.spectra.gc"]
        outputs = []
        for month, held in inputs.index.months.items():
            outputs.append(f"{WORK}/{name}/{rule}/{month}.nc")
            values = held["count"] * len(inputs.tables["compounds"]) * 50
            own = order | {"files": held["files"], "compounds": columns}
            self.add(f"{rule}/{name}/{month}", outputs[-1], own, values, None, held["bytes"])
        return outputs

    def products(
        self, name: str, inputs: Inputs, flags: dict[str, str], quality: dict[str, Any]
    ) -> None:
        config, values, folder = self.project.config, _values(inputs), f"{RESULTS}/{name}"
        stages = _stages(name, inputs)
        self.add(f"series_table/{name}", f"{folder}/series.csv", flags, values)
        self.add(f"quality/{name}", f"{folder}/notes.csv", quality, values, {"stages": stages})
        record, related = project_record(self.project, name)
        hashes = [f"{WORK}/{other}/{_hashes_file(self.project, other)}" for other in related]
        order = {"record": record}
        self.add(f"archive/{name}", f"{folder}/archives.csv", order, values, {"hashes": hashes})
        if config.exports.formats:
            order = {"exports": config.exports.model_dump(mode="json")}
            self.add(f"exports/{name}", f"{folder}/exports.csv", order, values)

    def report(self) -> None:
        files = []
        for name, inputs in self.project.instruments.items():
            files += [*_stages(name, inputs), _stage(name, "series")]
            files += [f"{RESULTS}/{name}/{table}.csv" for table in _REPORTED]
        order = {"network": self.project.config.network}
        values = max(map(_values, self.project.instruments.values()))
        self.add("report", f"{RESULTS}/report.html", order, values, {"results": files})

    def sites(self, inputs: Inputs) -> dict[str, dict[str, Any]]:
        used = {site.casefold() for site in (inputs.settings.site, *inputs.index.sites)}
        sites = sorted(self.project.config.sites.items())
        return {code: site.model_dump() for code, site in sites if code.casefold() in used}


def _takes_ions(inputs: Inputs) -> bool:
    """Tell whether any compound or qualifier has an m/z. Otherwise the TOF code never runs."""
    per_compound = inputs.settings.peaks.compounds.values()
    qualifiers = any(rule.qualifiers for rules in per_compound for rule in rules)
    return qualifiers or bool(inputs.tables["compounds"]["mz"].notna().any())


def _hashes_file(project: Project, name: str) -> str:
    return "ions.json" if project.instruments[name].settings.ptr else "peaks.json"


def _columns(inputs: Inputs, *columns: str) -> str:
    return freeze_table(inputs.tables["compounds"][["compound", *columns]])


def _values(inputs: Inputs) -> float:
    steps = inputs.index.count
    if inputs.settings.ptr:
        steps += sum(month["bytes"] for month in inputs.index.months.values()) // _SPECTRUM_BYTES
    return steps * len(inputs.tables["compounds"])


def make_jobs(project: Project, pipeline: Path) -> Jobs:
    """Return every job of a project, with its order frozen."""
    orders = _Orders(project, pipeline)
    for name, inputs in sorted(project.instruments.items()):
        orders.instrument(name, inputs)
    orders.report()
    return orders.jobs
