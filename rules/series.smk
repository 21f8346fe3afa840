rule series:
    """Take the best method for each value, compare flasks, and apply acceptances."""
    input:
        methods=plan.files("series", "methods"),
        responses=plan.files("series", "responses"),
        flags=plan.table("flags"),
        quality_settings=plan.settings("quality"),
        plan=plan.rerun_trigger("series"),
    output:
        update("results/{instrument}/series.nc"),
    log:
        "logs/{instrument}/series.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/series.py"


rule series_table:
    """Write the series as CSV, long and wide."""
    input:
        series="results/{instrument}/series.nc",
        flags=plan.table("flags"),
        limits=plan.table("limits"),
        plan=plan.rerun_trigger("series_table"),
    output:
        update("results/{instrument}/series.csv"),
        wide=update("results/{instrument}/series_wide.csv"),
    log:
        "logs/{instrument}/series_table.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/series_table.py"


rule quality:
    """Write the tables of samples, targets, years and comparisons, and collect the notes."""
    input:
        series="results/{instrument}/series.nc",
        stages=plan.files("quality", "stages"),
        partner_series=plan.files("quality", "partners"),
        partners=plan.settings("partners"),
        standards=plan.table("standards"),
        quality_settings=plan.settings("quality"),
        responses_settings=plan.settings("responses"),
        table_notes=plan.settings("table_notes"),
        plan=plan.rerun_trigger("quality"),
    output:
        update(report("results/{instrument}/notes.csv", category="{instrument}")),
        annual=update(report("results/{instrument}/annual.csv", category="{instrument}")),
        targets=update(report("results/{instrument}/targets.csv", category="{instrument}")),
        differences=update("results/{instrument}/differences.csv"),
        compatibility=update(
            report("results/{instrument}/compatibility.csv", category="{instrument}")
        ),
        tally=".airchive/work/{instrument}/tally.json",
    log:
        "logs/{instrument}/quality.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/quality.py"
