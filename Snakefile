"""airchive: `snakemake --directory PROJECT` does what `airchive run PROJECT` does.

`hooks.prepare` takes the place of `configfile:`. It reads the project's config.yaml, with
--configfile and --config over it, checks it and the tables, and freezes a copy of each for the
rules. Results are marked `update()`, so that the old one stays until the new one is whole.
See docs/reruns.md.
"""

from snakemake.utils import min_version

from airchive.workflow import hooks

min_version("9.27")

plan = hooks.prepare(workflow)


wildcard_constraints:
    instrument="[^/]+",


include: "rules/peaks.smk"
include: "rules/responses.smk"
include: "rules/transfer.smk"
include: "rules/direct.smk"
include: "rules/otto.smk"
include: "rules/indirect.smk"
include: "rules/ecn.smk"
include: "rules/ptr.smk"
include: "rules/series.smk"
include: "rules/discover.smk"
include: "rules/archive.smk"
include: "rules/report.smk"


rule all:
    """Every result. The archives are named too, so that --report holds them."""
    default_target: True
    input:
        plan.targets(),
        [before_update(report(path, category="Archives")) for path in plan.current_archives],


rule archives:
    """Every instrument's archives, and nothing that they do not need."""
    input:
        plan.targets("archive"),
        plan.targets("joined"),


onstart:
    hooks.start(plan)


onsuccess:
    hooks.finish(workflow, plan)
