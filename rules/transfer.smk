rule transfer:
    """Pass values from the anchors to the tanks that were compared with them."""
    input:
        responses="results/{instrument}/responses.nc",
        standards=plan.table("standards"),
        comparisons=plan.table("transfer.comparisons"),
        frozen=plan.table("otto.frozen"),
        transfer_settings=plan.settings("transfer"),
        responses_settings=plan.settings("responses"),
        direct_settings=plan.settings("direct"),
        methods=plan.settings("methods"),
        plan=plan.rerun_trigger("transfer"),
    output:
        update("results/{instrument}/transfer.nc"),
        tanks=update(report("results/{instrument}/tanks.csv", category="{instrument}")),
    log:
        "logs/{instrument}/transfer.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/transfer.py"
