"""`airchive check`."""

import os

from airchive.commands.folder import ProjectFolder, inside

_MOST_PROBLEMS = 10


def check(folder: ProjectFolder) -> None:
    """Check the config, the tables and the raw files' headers, and list all faults at once."""
    from airchive.project.frozen import thaw
    from airchive.project.load import absent_inputs, load_project
    from airchive.project.placeholders import unfilled
    from airchive.project.progress import shown_progress

    with inside(folder):
        with shown_progress() as progress:
            project = load_project(os.cpu_count() or 1, progress)
        print("The config and the tables have no fault.")
        for name, inputs in project.instruments.items():
            index, methods = inputs.index, ", ".join(inputs.settings.methods)
            compounds = len(inputs.tables["compounds"])
            print(f"{name}: {index.count:,} runs, {compounds} compounds, calibrated by {methods}")
            if not (index.standards or inputs.settings.ptr):
                print("  No run has the type `standard`, so there will be peaks but no archives.")
            for note in inputs.notes:
                words = (
                    "Warning" * (note["level"] == "warning"),
                    note["compound"],
                    note["message"],
                )
                print(f"  {': '.join(filter(None, words))}")
            for line in absent_inputs(inputs):
                print(f"  {line}")
            problems = thaw(index.frozen["problems"]) if "problems" in index.frozen else {}
            for file, problem in sorted(problems.items())[:_MOST_PROBLEMS]:
                print(f"  {file} will be left out: {problem}")
            if len(problems) > _MOST_PROBLEMS:
                print(f"  and {len(problems) - _MOST_PROBLEMS:,} more.")
        if lines := unfilled(project):
            print("Left to fill in:", *lines, sep="\n  ")
