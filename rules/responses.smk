rule responses:
    """Apply the flags table, and bracket each injection with its standards."""
    input:
        peaks="results/{instrument}/peaks.nc",
        flags=plan.table("flags"),
        responses_settings=plan.settings("responses"),
        sampling_settings=plan.settings("sampling"),
        plan=plan.rerun_trigger("responses"),
    output:
        update("results/{instrument}/responses.nc"),
    log:
        "logs/{instrument}/responses.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/responses.py"
