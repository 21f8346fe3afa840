rule direct:
    """Calibrate against standards that hold the compound."""
    input:
        responses="results/{instrument}/responses.nc",
        standards=plan.table("standards"),
        transfer=plan.files("direct", "transfer"),
        direct_settings=plan.settings("direct"),
        responses_settings=plan.settings("responses"),
        plan=plan.rerun_trigger("direct"),
    output:
        update("results/{instrument}/direct.nc"),
    log:
        "logs/{instrument}/direct.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/direct.py"
