"""`airchive run`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from airchive.commands.folder import ProjectFolder, inside

if TYPE_CHECKING:
    from airchive.workflow.plan import Plan


def run(context: typer.Context, folder: ProjectFolder) -> None:
    """Run the project in DIR on all cores, redoing only what has changed.

    Further arguments go to Snakemake: -n for a dry run, a target such as results/ecd/peaks.nc,
    --cores 2, or --profile slurm.
    """
    from airchive.project.layout import PIPELINE
    from airchive.project.progress import quietly, shown_progress
    from airchive.workflow import runner
    from airchive.workflow.lock import lock_project
    from airchive.workflow.planner import make_plan

    arguments = runner.with_shipped_profiles(context.args)
    dry, cores = runner.is_dry(arguments), runner.cores_asked_for(arguments)
    with inside(folder):
        lock = None if dry else lock_project()
        with shown_progress() as progress:
            plan = make_plan(PIPELINE, cores, dry, progress)
            if not dry:
                runner.run_snakemake(plan, arguments, lock, progress)
        if dry:
            runner.run_snakemake(plan, arguments, None, quietly)
        else:
            _close(plan, folder)


def _close(plan: "Plan", folder: Path) -> None:
    from rich.console import Console

    from airchive.workflow.stamps import stale_jobs
    from airchive.workflow.summary import summary

    console = Console(soft_wrap=True, markup=False, highlight=False, emoji=False)
    orders = {name: job["order"] for name, job in plan.jobs.items()}
    if left := stale_jobs(orders):
        console.print(f"Done. {len(left)} of {len(orders)} jobs are not up to date yet.")
        console.print(f"`airchive run {folder}` does them.")
        return
    console.print("Done." if plan.stale else "Nothing has changed; the results are up to date.")
    instruments = [name.split("/")[1] for name in orders if name.startswith("series/")]
    for text, style in summary(instruments, plan.unfilled, folder):
        console.print(text, style=style or None)
