"""The project's folder, as commands take it."""

from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from airchive.errors import InputError

ProjectFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder.")]


@contextmanager
def inside(folder: Path, needs_config: bool = True) -> Iterator[None]:
    """Work in a project's folder, to which all of its paths are relative."""
    if not folder.is_dir() or (needs_config and not (folder / "config.yaml").is_file()):
        raise InputError(
            f"There is no config.yaml in {folder}. Name a project's folder first, or start one "
            "with `airchive init` or `airchive example`."
        )
    with chdir(folder):
        yield
