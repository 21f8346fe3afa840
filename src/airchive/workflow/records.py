"""A finished job's record of what it was given and what it wrote, all by content.

The job is up to date while all of that still holds. Snakemake's own triggers go by dates and by
its notes in .snakemake/. They miss an input that is replaced by an older file, an edit to an
imported module, and any change of the config once .snakemake/ is deleted.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from airchive.files import write_text
from airchive.project.hashes import Hashes, load_cache
from airchive.project.layout import CACHE, RECORDS


@dataclass
class Record:
    """The `plan` that a job ran under, its `key` there, and hashes of files by their paths.

    The key covers the job's code and the list of its inputs. It is "" for a job to be redone.
    """

    plan: str = ""
    key: str = ""
    frozen: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)


def write_record(job: str, record: Record) -> None:
    """Store the record of a finished job."""
    write_text(RECORDS / f"{job}.json", json.dumps(asdict(record)))


def read_record(job: str) -> Record:
    """Return a job's record. It is empty if absent, damaged, or from another version."""
    try:
        return Record(**load_cache(RECORDS / f"{job}.json"))
    except TypeError:
        return Record()


def outdated_jobs(jobs: Mapping[str, Mapping[str, Any]], frozen: Mapping[str, str]) -> list[str]:
    """Return those of a plan's `jobs` whose records do not match it, or the files on disk."""
    hashes = Hashes(CACHE / "results.json")

    def is_current(name: str) -> bool:
        record = read_record(name)
        return (
            record.key == jobs[name]["key"]
            and all(frozen.get(path) == sha for path, sha in record.frozen.items())
            and all(hashes.of(p) == sha for p, sha in (record.inputs | record.outputs).items())
        )

    outdated = [name for name in jobs if not is_current(name)]
    hashes.save()
    return outdated
