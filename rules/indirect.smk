rule indirect:
    """Calibrate through reference compounds."""
    input:
        responses="results/{instrument}/responses.nc",
        known=plan.files("indirect", "known"),
        standards=plan.table("standards"),
        transfer=plan.files("indirect", "transfer"),
        compounds=plan.table("compounds_for_indirect"),
        indirect_settings=plan.settings("indirect"),
        responses_settings=plan.settings("responses"),
        plan=plan.rerun_trigger("indirect"),
    output:
        update("results/{instrument}/indirect.nc"),
    log:
        "logs/{instrument}/indirect.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/indirect.py"
