"""`airchive diff`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from airchive.errors import InputError


def diff(
    first: Annotated[Path, typer.Argument(metavar="A", help="A results folder or an archive.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another one.")],
) -> None:
    """Show which values differ from A to B, and which setting, table row or input does.

    Exits with 0 if the values are equal, 1 if they differ, and 2 if they cannot be compared.
    """
    from airchive.archive.diff.compare import compare

    try:
        equal, lines = compare(first, second)
    except InputError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(2) from None
    print("\n".join(lines).rstrip())
    raise typer.Exit(0 if equal else 1)
