"""The jobs that a project has, the results that each builds on, and its size on a cluster."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from airchive.project.layout import RESULTS, WORK
from airchive.project.load import Inputs, Project
from airchive.project.partners import partners_of
from airchive.workflow.provenance import joined_instruments, related_instruments

_REPORTED_TABLES = (
    "problems",
    "notes",
    "annual",
    "targets",
    "monthly",
    "differences",
    "compatibility",
)
_DISCOVERED = (
    *("discover.nc", "candidates.csv"),
    *("candidate_compounds.csv", "candidate_spectra.csv", "candidate_series.csv"),
)

# A job's size is estimated from its values (injections × compounds) and the bytes that it reads.
_BASE_MEGABYTES = 400
_MEGABYTES_A_VALUE = 3e-4
_MEGABYTES_A_BYTE = 4e-6
_MOST_MEGABYTES_FOR_READING = 1200  # large files are read piece by piece
_MINUTES_A_VALUE = 2e-6
_MINUTES_A_BYTE = 1e-9
# A cluster job asks for the sum of its group's minutes, so one job of a group carries the margin.
_BASE_MINUTES = {"integrate": 3, "extract": 3, "components": 3, "discover": 3, "report": 5}
_POINTS_A_PEAK = 50  # integration holds the points of a peak where later stages hold one value
_SEARCH_VALUES = 50_000  # to search one run for unlisted gases takes as long as so many values
_KEPT_OF_A_SEARCH = 0.04  # and its components take as much memory as this share of them
_SPECTRUM_BYTES = 100_000  # the least that a spectrum takes in a file


@dataclass
class PlannedJob:
    """A job's main `output`, and the `inputs` that only the config can tell, by their key.

    An edit to its `unused_code`, a list of packages, does not redo it.
    """

    name: str
    output: str
    values: float
    inputs: dict[str, list[str]] = field(default_factory=dict)
    raw_bytes: int = 0
    unused_code: tuple[str, ...] = ()

    @property
    def rule(self) -> str:
        """The name of its rule and of its script."""
        return self.name.split("/")[0]

    @property
    def megabytes(self) -> float:
        """The memory that it may need."""
        reading = min(self.raw_bytes * _MEGABYTES_A_BYTE, _MOST_MEGABYTES_FOR_READING)
        return _BASE_MEGABYTES + self.values * _MEGABYTES_A_VALUE + reading

    @property
    def minutes(self) -> float:
        """The time that it may need."""
        work = self.values * _MINUTES_A_VALUE + self.raw_bytes * _MINUTES_A_BYTE
        return _BASE_MINUTES.get(self.rule, 0.5) + work


def list_jobs(project: Project) -> list[PlannedJob]:
    """Return every job of a project."""
    jobs = [job for name in sorted(project.instruments) for job in _instrument_jobs(project, name)]
    if periods := project.periods:
        builds_on = {
            "series": [f"{RESULTS}/{name}/series.nc" for name in periods.instruments],
            "hashes": _hashes(project, joined_instruments(project, periods)),
            "tanks": _tanks(project, periods.instruments),
        }
        size = sum(_values(project.instruments[name]) for name in periods.instruments)
        jobs.append(PlannedJob("joined", f"{RESULTS}/joined_archives.csv", size, builds_on))
    reported = []
    for name, inputs in project.instruments.items():
        reported += _stages(name, [*_stage_rules(inputs), "series"])
        reported += [f"{RESULTS}/{name}/{table}.csv" for table in _REPORTED_TABLES]
        if inputs.settings.discover:
            reported += [f"{RESULTS}/{name}/{file}" for file in _DISCOVERED]
    values = max(map(_values, project.instruments.values()))
    return [*jobs, PlannedJob("report", f"{RESULTS}/report.html", values, {"results": reported})]


def _instrument_jobs(project: Project, name: str) -> Iterator[PlannedJob]:
    inputs = project.instruments[name]
    settings, rules = inputs.settings, _stage_rules(inputs)
    months = list(_month_jobs(name, inputs))
    yield from months
    yield from _discovery_jobs(name, inputs)
    in_use = settings.methods
    ambient = related_instruments(project, name)[1:]
    partners = partners_of(project, name)
    builds_on = {
        rules[0]: {"months": [job.output for job in months]},
        "transmission": {"ambient": [f"{RESULTS}/{other}/series.nc" for other in ambient]},
        "indirect": {"known": _stages(name, [m for m in ("otto", "direct") if m in in_use])},
        "series": {
            "methods": _stages(name, [m for m in settings.prefer if m in in_use]),
            "responses": _stages(name, [] if settings.ptr else ["responses"]),
        },
        "quality": {
            "stages": _stages(name, [*rules, "discover"] if settings.discover else rules),
            "partners": [f"{RESULTS}/{other}/series.nc" for other in partners],
        },
        "archive": {"hashes": _hashes(project, related_instruments(project, name))},
    }
    builds_on["archive"]["tanks"] = _tanks(project, [name])
    for method in in_use:
        transfer = _stages(name, ["transfer"] if settings.transfer else [])
        builds_on.setdefault(method, {})["transfer"] = transfer
    outputs = {rule: f"{rule}.nc" for rule in (*rules, "series")}
    outputs |= {"series_table": "series.csv", "quality": "notes.csv", "archive": "archives.csv"}
    if project.config.exports.formats:
        outputs["exports"] = "exports.csv"
    for rule, file in outputs.items():
        output = f"{RESULTS}/{name}/{file}"
        read = {name, *partners} if rule == "quality" else {name}
        values = sum(_values(project.instruments[other]) for other in read)
        yield PlannedJob(f"{rule}/{name}", output, values, builds_on.get(rule, {}))


def _hashes(project: Project, names: list[str]) -> list[str]:
    """Return the files that list the hashes of some instruments' inputs."""
    return [f"{WORK}/{name}/{_stage_rules(project.instruments[name])[0]}.json" for name in names]


def _tanks(project: Project, names: list[str]) -> list[str]:
    """Return tanks.csv of those instruments that pass values from tank to tank."""
    passing = [name for name in names if project.instruments[name].settings.transfer]
    return [f"{RESULTS}/{name}/tanks.csv" for name in passing]


def _month_jobs(name: str, inputs: Inputs) -> Iterator[PlannedJob]:
    rule = "extract" if inputs.settings.ptr else "integrate"
    unused = () if inputs.settings.ptr or _takes_ions(inputs) else ("airchive.spectra.gc",)
    for month, held in inputs.index.months.items():
        yield PlannedJob(
            f"{rule}/{name}/{month}",
            f"{WORK}/{name}/{rule}/{month}.nc",
            held["count"] * len(inputs.tables["compounds"]) * _POINTS_A_PEAK,
            raw_bytes=held["bytes"],
            unused_code=unused,
        )


def _discovery_jobs(name: str, inputs: Inputs) -> Iterator[PlannedJob]:
    if not inputs.settings.discover:
        return
    months, most = [], 2 * inputs.settings.discover.runs_per_month + 1  # with standards and blanks
    for month, held in inputs.index.months.items():
        runs, output = min(most, held["count"]), f"{WORK}/{name}/components/{month}.nc"
        read = 2 * runs * held["bytes"] // max(held["count"], 1)  # each file is read twice
        job = f"components/{name}/{month}"
        months.append(PlannedJob(job, output, _SEARCH_VALUES * runs, raw_bytes=read))
    yield from months
    values = _values(inputs) + sum(job.values for job in months) * _KEPT_OF_A_SEARCH
    builds_on = {"months": [job.output for job in months]}
    yield PlannedJob(f"discover/{name}", f"{RESULTS}/{name}/discover.nc", values, builds_on)


def _stage_rules(inputs: Inputs) -> list[str]:
    """Return the rules that write the stages before the series."""
    first = ["ions", "transmission"] if inputs.settings.ptr else ["peaks", "responses"]
    return [*first, *(["transfer"] if inputs.settings.transfer else []), *inputs.settings.methods]


def _stages(instrument: str, rules: list[str]) -> list[str]:
    return [f"{RESULTS}/{instrument}/{rule}.nc" for rule in dict.fromkeys(rules)]


def _takes_ions(inputs: Inputs) -> bool:
    """Tell whether any compound or qualifier has an m/z. Otherwise the TOF code never runs."""
    per_compound = inputs.settings.peaks.compounds.values()
    qualifiers = any(rule.qualifiers for rules in per_compound for rule in rules)
    return qualifiers or bool(inputs.tables["compounds"]["mz"].notna().any())


def _values(inputs: Inputs) -> float:
    steps = inputs.index.count
    if inputs.settings.ptr:
        steps += sum(month["bytes"] for month in inputs.index.months.values()) // _SPECTRUM_BYTES
    return steps * len(inputs.tables["compounds"])
