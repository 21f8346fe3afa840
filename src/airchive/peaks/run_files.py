"""The traces of one injection, which may lie in a file for each detector."""

from collections.abc import Callable, Sequence

import numpy as np

from airchive.chromatogram import Selection, Trace
from airchive.errors import MissingChannelError, RawFileError

Source = Callable[[str, Sequence[Selection]], Sequence[Trace | None]]
"""From a file's name to the trace of each selection, or None where the file lacks it."""


def read_run(
    read: Source, files: list[str], selections: list[Selection]
) -> tuple[dict[Selection, Trace], dict[str, str]]:
    """Return the traces that the files of one injection hold, and why any file is left out.

    Two files that differ in the same channel are both left out, since either may be another run.
    """
    found: dict[Selection, tuple[Trace, str]] = {}
    problems, unwanted = {}, set()
    for file in files:
        try:
            traces = zip(selections, read(file, selections), strict=True)
        except RawFileError as error:
            problems[file] = str(error)
            unwanted |= {file} if isinstance(error, MissingChannelError) else set()
            continue
        own = {selection: trace for selection, trace in traces if trace is not None}
        for selection in filter(found.__contains__, own):
            other, other_file = found[selection]
            if not _same(own[selection], other):
                return {}, {
                    name: _clash(file if name == other_file else other_file) for name in files
                }
            if own.keys() <= found.keys():
                problems[file] = f"it holds the same signal as {other_file}, which is used."
        found = {selection: (trace, file) for selection, trace in own.items()} | found
    if found:  # a detector that no compound is on is no problem
        problems = {file: text for file, text in problems.items() if file not in unwanted}
    return {selection: trace for selection, (trace, _) in found.items()}, problems


def _same(one: Trace, other: Trace) -> bool:
    return one.signal.size == other.signal.size and np.allclose(one.signal, other.signal, 1e-6, 0)


def _clash(other: str) -> str:
    return (
        f"it has the same time as {other}, and they differ. If they are two detectors, give each "
        "compound its `channel` in the compounds table. If not, remove one, or give each its "
        "`time` in the runs table."
    )
