rule integrate:
    """Integrate one month of raw files."""
    input:
        files=plan.table("raw_files_of_{month}"),
        compounds=plan.table("compounds_for_integrate"),
        limits=plan.table("limits_of_{month}"),
        peaks_settings=plan.settings("peaks"),
        reading_settings=plan.settings("reading"),
        spectra_settings=plan.settings("spectra"),
        plan=plan.rerun_trigger("integrate"),
    output:
        ".airchive/work/{instrument}/integrate/{month}.nc",
    log:
        "logs/{instrument}/integrate/{month}.log",
    group:
        plan.month_group("integrate")
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/integrate.py"


rule peaks:
    """Join the months, or take the peak tables."""
    input:
        months=plan.files("peaks", "months"),
        peak_table=plan.table("peak_table"),
        runs=plan.table("runs"),
        problems=plan.table("problems"),
        compounds=plan.table("compounds_for_join"),
        limits=plan.table("limits"),
        peaks_settings=plan.settings("peaks"),
        plan=plan.rerun_trigger("peaks"),
    output:
        update("results/{instrument}/peaks.nc"),
        problems=update(report("results/{instrument}/problems.csv", category="{instrument}")),
        hashes=".airchive/work/{instrument}/peaks.json",
    wildcard_constraints:
        instrument=plan.instruments("peaks"),
    log:
        "logs/{instrument}/peaks.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/peaks.py"
