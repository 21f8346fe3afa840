"""What each finished job was given and what it wrote. It is current while all that holds.

Snakemake's own triggers go by file times and by records in .snakemake/, and can miss a change.
"""

import json
from collections.abc import Iterable
from pathlib import Path

from airchive.files import PART_SUFFIX, write_text
from airchive.project.hashes import Hashes, load_cache
from airchive.project.layout import CACHE, LEDGER, RESULTS, STAMPS, STATE


def _stamp(job: str) -> Path:
    return STAMPS / f"{job}.json"


def write_stamp(job: str, order: str, inputs: dict[str, str], outputs: dict[str, str]) -> None:
    """Record a finished job: its order's path, and the hashes of its inputs and outputs."""
    write_text(_stamp(job), json.dumps({"order": order, "inputs": inputs, "outputs": outputs}))


def stale_jobs(orders: dict[str, str]) -> list[str]:
    """Return the jobs whose order, inputs or outputs are not those of their stamp."""
    hashes = Hashes(CACHE / "results.json")
    stale = []
    for job, order in orders.items():
        stamp = load_cache(_stamp(job))
        files = stamp.get("inputs", {}) | stamp.get("outputs", {})
        if stamp.get("order") != order or any(hashes.of(p) != known for p, known in files.items()):
            stale.append(job)
    hashes.save()
    return stale


def announce(path: Path) -> None:
    """Note in the ledger that a result is about to be written, so that it can be tidied away."""
    if path.is_relative_to(RESULTS):
        RESULTS.mkdir(exist_ok=True)
        with LEDGER.open("a", encoding="utf-8") as ledger:
            ledger.write(f"\n{path.as_posix()}\n")


def tidy(jobs: Iterable[str]) -> None:
    """Remove the results that we once wrote and that none of these jobs stands for.

    Only files in the ledger go, so whatever a user keeps in results/ is safe.
    """
    wanted = {path for job in jobs for path in load_cache(_stamp(job)).get("outputs", {})}
    for folder in (RESULTS, STATE / "work"):
        for part in folder.rglob(f".*{PART_SUFFIX}"):
            part.unlink(missing_ok=True)
    if not LEDGER.exists():
        return
    before = LEDGER.read_text(encoding="utf-8", errors="replace")
    for path in map(Path, set(before.splitlines()) - wanted):
        if path.is_relative_to(RESULTS) and ".." not in path.parts and path.is_file():
            path.unlink()
            if not any(path.parent.iterdir()):
                path.parent.rmdir()
    after = "".join(f"{path}\n" for path in sorted(wanted) if Path(path).is_relative_to(RESULTS))
    if after != before:
        write_text(LEDGER, after)
