rule ecn:
    """Calibrate an FID by effective carbon numbers."""
    input:
        responses="results/{instrument}/responses.nc",
        standards=plan.table("standards"),
        transfer=plan.files("ecn", "transfer"),
        compounds=plan.table("compounds_for_ecn"),
        ecn_settings=plan.settings("ecn"),
        responses_settings=plan.settings("responses"),
        plan=plan.rerun_trigger("ecn"),
    output:
        update("results/{instrument}/ecn.nc"),
    log:
        "logs/{instrument}/ecn.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/ecn.py"
