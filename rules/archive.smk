rule archive:
    """Write results/archive/*.nc, whose names only the data can tell, and list them."""
    input:
        series="results/{instrument}/series.nc",
        hashes=plan.files("archive", "hashes"),
        tanks=plan.files("archive", "tanks"),
        provenance=plan.settings("provenance"),
        plan=plan.rerun_trigger("archive"),
    output:
        update(report("results/{instrument}/archives.csv", category="{instrument}")),
        monthly=update(report("results/{instrument}/monthly.csv", category="{instrument}")),
    log:
        "logs/{instrument}/archive.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/archive.py"


rule joined:
    """Write the archives that join several instruments, and their exports."""
    input:
        series=plan.files("joined", "series"),
        hashes=plan.files("joined", "hashes"),
        tanks=plan.files("joined", "tanks"),
        periods=plan.settings("periods", of="project"),
        provenance=plan.settings("joined_provenance", of="project"),
        exports_settings=plan.settings("joined_exports", of="project"),
        table_notes=plan.settings("joined_notes", of="project"),
        plan=plan.rerun_trigger("joined"),
    output:
        update(report("results/joined_archives.csv", category="Joined record")),
    log:
        "logs/joined.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/joined.py"


rule archive_file:
    """Let one archive be a target. The rule `archive` writes it; this checks that it has."""
    input:
        listing=plan.listing_of,
        plan=ancient(plan.path),
    output:
        update("results/archive/{name}.nc"),
    log:
        "logs/archive/{name}.log",
    localrule: True
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/archive_file.py"


rule exports:
    """Write the archives in the other formats that the config asks for."""
    input:
        archives="results/{instrument}/archives.csv",
        exports_settings=plan.settings("exports"),
        plan=plan.rerun_trigger("exports"),
    output:
        update("results/{instrument}/exports.csv"),
    log:
        "logs/{instrument}/exports.log",
    group:
        "calibrate"
    resources:
        mem_mb=plan.megabytes,
        runtime=plan.minutes,
    conda:
        "../envs/airchive.yaml"
    script:
        "../scripts/exports.py"
