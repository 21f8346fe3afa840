rule components:
    """Part a sample of one month's runs into components."""
    input:
        files=plan.table("raw_files_of_{month}"),
        compounds=plan.table("compounds_for_components"),
        runs_per_month=plan.settings("runs_per_month"),
        reading_settings=plan.settings("reading"),
        spectra_settings=plan.settings("spectra"),
        plan=plan.rerun_trigger("components"),
    output:
        ".airchive/work/{instrument}/components/{month}.nc",
    log:
        "logs/{instrument}/components/{month}.log",
    group:
        plan.month_group("components")
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/components.py"


rule discover:
    """Follow the components through the archive, and list those that no table has."""
    input:
        months=plan.files("discover", "months"),
        peaks="results/{instrument}/peaks.nc",
        series="results/{instrument}/series.nc",
        compounds=plan.table("compounds_for_discover"),
        library=plan.table("library"),
        discover_settings=plan.settings("discover"),
        plan=plan.rerun_trigger("discover"),
    output:
        update("results/{instrument}/discover.nc"),
        candidates=update(report("results/{instrument}/candidates.csv", category="{instrument}")),
        compounds=update("results/{instrument}/candidate_compounds.csv"),
        spectra=update("results/{instrument}/candidate_spectra.csv"),
        series=update("results/{instrument}/candidate_series.csv"),
    log:
        "logs/{instrument}/discover.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/discover.py"
