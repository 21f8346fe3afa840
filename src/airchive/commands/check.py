"""`airchive check`."""

from airchive.commands.folder import ProjectFolder, inside

_MOST_PROBLEMS = 10


def check(folder: ProjectFolder) -> None:
    """Check the config, the tables and the raw files' headers, and list all faults at once."""
    from airchive.project.frozen import thaw
    from airchive.project.load import load_project
    from airchive.project.placeholders import unfilled
    from airchive.project.progress import shown_progress
    from airchive.workflow.runner import cores_asked_for

    with inside(folder):
        with shown_progress() as progress:
            project = load_project(cores_asked_for([]), progress)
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
            problems = thaw(index.frozen["problems"]) if "problems" in index.frozen else {}
            for file, problem in sorted(problems.items())[:_MOST_PROBLEMS]:
                print(f"  {file} will be left out: {problem}")
            if len(problems) > _MOST_PROBLEMS:
                print(f"  and {len(problems) - _MOST_PROBLEMS:,} more.")
        if lines := unfilled(project):
            print("Left to fill in:", *lines, sep="\n  ")
