"""The removal of results that a project no longer makes, such as a renamed compound's archive.

results/.written lists the files that airchive wrote. No other file is ever removed.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from airchive.files import PART_SUFFIX, write_text
from airchive.project.layout import RESULTS, WORK, WRITTEN
from airchive.workflow.records import read_record


def note_as_written(path: Path) -> None:
    """Add a result that is about to be written to the list."""
    if path.is_relative_to(RESULTS):
        RESULTS.mkdir(exist_ok=True)
        with WRITTEN.open("a", encoding="utf-8") as listing:
            listing.write(f"\n{path.as_posix()}\n")  # an earlier line may have been cut short


def is_tidy(jobs: Iterable[str]) -> bool:
    """Tell whether the list has just the results of these jobs."""
    return _written() == _results_of(jobs)


def remove_leftovers(jobs: Iterable[str]) -> None:
    """Remove the listed files that none of these jobs wrote. All jobs must be up to date."""
    remove_unfinished_files()
    wanted = _results_of(jobs)
    # Two names are one file through a link, or where upper and lower case count as the same.
    same = {_identity(path) for path in wanted if path.exists()}
    for path in _written() - wanted:
        if path.is_file() and _identity(path) not in same:
            path.unlink()
            with suppress(OSError):  # it holds other files, or is a link
                path.parent.rmdir()
    write_text(WRITTEN, "".join(sorted(f"{path.as_posix()}\n" for path in wanted)))


def remove_unfinished_files() -> None:
    """Remove what killed jobs were writing under temporary names."""
    for folder in (WORK, RESULTS, *{path.parent for path in _written()}):
        for part in folder.rglob(f".*{PART_SUFFIX}"):
            part.unlink(missing_ok=True)


def _written() -> set[Path]:
    if not WRITTEN.exists():
        return set()
    paths = map(Path, WRITTEN.read_text(encoding="utf-8", errors="replace").splitlines())
    return {path for path in paths if RESULTS in path.parents and ".." not in path.parts}


def _results_of(jobs: Iterable[str]) -> set[Path]:
    paths = (Path(path) for job in jobs for path in read_record(job).outputs)
    return {path for path in paths if path.is_relative_to(RESULTS)}


def _identity(path: Path) -> tuple[int, int, str]:
    status = path.stat()
    return status.st_dev, status.st_ino, path.name.casefold()
