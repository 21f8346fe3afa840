rule report:
    """Draw every instrument's results on one page."""
    input:
        results=plan.files("report", "results"),
        network=plan.settings("network", of="project"),
        plan=plan.rerun_trigger("report"),
    output:
        update(report("results/report.html", category="Report")),
    log:
        "logs/report.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/report.py"
