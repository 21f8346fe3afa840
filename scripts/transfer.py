from airchive.methods.detector_curve import known_curve
from airchive.settings.direct import DirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.settings.transfer import TransferSettings
from airchive.standards.transfer import transfer_tables, transfer_values
from airchive.workflow.job import Job

with Job(snakemake) as job:
    direct, has_otto = job.settings("direct", DirectSettings), "otto" in job.value("methods")
    frozen = job.table("frozen") if job.value("frozen") else None
    result = transfer_values(
        job.stage("responses"),
        job.table("standards"),
        job.settings("transfer", TransferSettings),
        job.settings("responses", ResponseSettings),
        job.table("comparisons") if job.value("comparisons") else None,
        lambda compound: known_curve(compound, direct, has_otto, frozen),
        direct.correlation,
    )
    job.save(result)
    job.save_tables(transfer_tables(result))
