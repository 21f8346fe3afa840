from airchive.methods.otto.method import calibrate_otto, otto_tables
from airchive.settings.otto import OttoSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import standards_in_use
from airchive.workflow.job import Job

with Job(snakemake) as job:
    result = calibrate_otto(
        job.stage("responses"),
        standards_in_use(job.table("standards"), **job.stages("transfer")),
        job.settings("otto", OttoSettings),
        job.settings("responses", ResponseSettings),
        job.table("frozen") if job.value("frozen") else None,
    )
    job.save(result)
    job.save_tables(otto_tables(result))
