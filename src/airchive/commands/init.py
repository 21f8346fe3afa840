"""`airchive init`."""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated

import typer

_RAW = "The raw files or peak tables: a pattern in quotes, such as 'raw/**/*.cdf', or a folder."


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new project's folder.")],
    raw: Annotated[list[str], typer.Option(metavar="GLOB", help=_RAW)],
    expanded: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
) -> None:
    """Start a project in DIR from your files, with the peaks found in them as a draft."""
    from airchive.project.draft.project import start_project

    if expanded and folder.exists() and not folder.is_dir():  # --raw came first, without quotes
        folder, expanded = Path(expanded[-1]), [str(folder), *expanded[:-1]]
    draft = start_project(folder, [*raw, *(expanded or [])])
    print(*draft.found, f"Wrote {', '.join(sorted(draft.files))} to {folder}.", sep="\n")
    print("\nNext:")
    name = shlex.quote(str(folder))
    steps = [*draft.steps, f"airchive check {name}", f"airchive run {name}"]
    for number, step in enumerate(steps, 1):
        print(
            textwrap.fill(f"{number}. {step}", 96, subsequent_indent="   ", break_long_words=False)
        )
