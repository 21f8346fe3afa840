from airchive.methods.direct.method import calibrate_direct, direct_tables
from airchive.settings.direct import DirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import standards_in_use
from airchive.workflow.job import Job

with Job(snakemake) as job:
    result = calibrate_direct(
        job.stage("responses"),
        standards_in_use(job.table("standards"), **job.stages("transfer")),
        job.settings("direct", DirectSettings),
        job.settings("responses", ResponseSettings),
    )
    job.save(result)
    job.save_tables(direct_tables(result))
