rule otto:
    """Correct for the detector's curvature and each tank's offset."""
    input:
        responses="results/{instrument}/responses.nc",
        standards=plan.table("standards"),
        transfer=plan.files("otto", "transfer"),
        frozen=plan.table("otto.frozen"),
        otto_settings=plan.settings("otto"),
        responses_settings=plan.settings("responses"),
        plan=plan.rerun_trigger("otto"),
    output:
        update("results/{instrument}/otto.nc"),
    log:
        "logs/{instrument}/otto.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/otto.py"
