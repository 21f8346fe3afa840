rule extract:
    """Take the ions out of one month of spectra."""
    input:
        files=plan.table("raw_files_of_{month}"),
        compounds=plan.table("compounds_for_extract"),
        ptr_settings=plan.settings("ptr_extraction"),
        plan=plan.rerun_trigger("extract"),
    output:
        ".airchive/work/{instrument}/extract/{month}.nc",
    log:
        "logs/{instrument}/extract/{month}.log",
    group:
        plan.month_group("extract")
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/extract.py"


rule ions:
    """Join the months."""
    input:
        months=plan.files("ions", "months"),
        peak_table=plan.table("peak_table"),
        runs=plan.table("runs"),
        problems=plan.table("problems"),
        compounds=plan.table("compounds_for_join"),
        plan=plan.rerun_trigger("ions"),
    output:
        update("results/{instrument}/ions.nc"),
        problems=update(report("results/{instrument}/problems.csv", category="{instrument}")),
        hashes=".airchive/work/{instrument}/ions.json",
    wildcard_constraints:
        instrument=plan.instruments("ions"),
    log:
        "logs/{instrument}/ions.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/ions.py"


rule transmission:
    """Fit the transmission curve, and check it against ambient air."""
    input:
        ions="results/{instrument}/ions.nc",
        ambient=plan.files("transmission", "ambient"),
        standards=plan.table("standards"),
        flags=plan.table("flags"),
        compounds=plan.table("compounds_for_ptr"),
        ptr_settings=plan.settings("ptr"),
        sampling_settings=plan.settings("sampling"),
        plan=plan.rerun_trigger("transmission"),
    output:
        update("results/{instrument}/transmission.nc"),
    log:
        "logs/{instrument}/transmission.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/transmission.py"


rule ptr:
    """Calibrate by reaction kinetics."""
    input:
        ions="results/{instrument}/ions.nc",
        transmission="results/{instrument}/transmission.nc",
        flags=plan.table("flags"),
        compounds=plan.table("compounds_for_ptr"),
        ptr_settings=plan.settings("ptr"),
        sampling_settings=plan.settings("sampling"),
        plan=plan.rerun_trigger("ptr"),
    output:
        update("results/{instrument}/ptr.nc"),
    log:
        "logs/{instrument}/ptr.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/ptr.py"
