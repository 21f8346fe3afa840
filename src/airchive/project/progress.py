"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

Progress = Callable[[str, int, int], None]  # what is going on, how much is done, of how much
_SECONDS_BETWEEN_LINES = 5


def quietly(what: str, done: int, total: int) -> None:
    """Show no progress."""


@contextmanager
def shown_progress(stream: IO[str] | None = None) -> Iterator[Progress]:
    """Yield a function that shows progress, on standard error or another `stream`."""
    from rich import progress as rich
    from rich.console import Console

    console = Console(file=stream, stderr=True)
    if not console.is_terminal:
        yield _as_lines(console.out)
        return
    columns = (rich.SpinnerColumn(), "{task.description}", rich.BarColumn())
    counts = (rich.MofNCompleteColumn(), rich.TimeElapsedColumn())
    with rich.Progress(
        *columns,
        *counts,
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("Checking the config and the tables", total=None)
        yield lambda what, done, total: bar.update(
            task, description=what, completed=done, total=total
        )


def _as_lines(say: Callable[[str], None]) -> Progress:
    said: dict[str, float] = {}

    def show(what: str, done: int, total: int) -> None:
        now = time.monotonic()
        if what not in said or now - said[what] > _SECONDS_BETWEEN_LINES:
            said[what] = now
            say(f"{what}: {done:,} of {total:,}")

    return show
