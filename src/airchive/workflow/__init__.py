"""What Snakemake cannot do itself: rerun by content, and never lose a result.

Snakemake parses the Snakefile, which calls `hooks.prepare`. That has the `planner` check the
project, freeze its settings and tables, and find the outdated jobs from their `records`. The rules
read the `plan`. Each script runs as a `job`. After a run has succeeded, `tidy` removes the results
that the project no longer makes. docs/reruns.md tells the same at more length.
"""
