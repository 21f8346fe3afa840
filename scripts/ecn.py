from airchive.methods.ecn.method import calibrate_ecn, ecn_tables
from airchive.settings.ecn import EcnSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import standards_in_use
from airchive.workflow.job import Job

with Job(snakemake) as job:
    result = calibrate_ecn(
        job.stage("responses"),
        standards_in_use(job.table("standards"), **job.stages("transfer")),
        job.table("compounds"),
        job.settings("ecn", EcnSettings),
        job.settings("responses", ResponseSettings),
    )
    job.save(result)
    job.save_tables(ecn_tables(result))
