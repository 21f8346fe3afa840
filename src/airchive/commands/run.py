"""`airchive run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from airchive.commands.folder import ProjectFolder, inside

if TYPE_CHECKING:
    from airchive.workflow.plan import Plan

_ALLOW_MISSING = "Go on although a pattern or a folder that fed the present results is now empty."


def run(
    context: typer.Context,
    folder: ProjectFolder,
    allow_missing: Annotated[bool, typer.Option("--allow-missing", help=_ALLOW_MISSING)] = False,
) -> None:
    """Run the project in DIR on all cores, redoing only what has changed.

    Further arguments go to Snakemake: -n for a dry run, a target such as results/ecd/peaks.nc,
    --cores 2, --configfile trial.yaml, or --profile slurm.
    """
    from airchive.workflow.runner import run_snakemake

    here = Path.cwd()
    names_a_config = any(word.startswith("--configf") for word in context.args)
    with inside(folder, needs_config=not names_a_config):
        if plan := run_snakemake(context.args, here, allow_missing):
            _show_summary(plan, folder)


def _show_summary(plan: "Plan", folder: Path) -> None:
    from rich.console import Console

    from airchive.workflow.summary import summary

    console = Console(soft_wrap=True, markup=False, highlight=False, emoji=False)
    for text, style in summary(plan, folder):
        console.print(text, style=style or None)
