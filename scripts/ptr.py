from airchive.methods.ptr.method import calibrate_ptr, ptr_tables
from airchive.responses.sampling import with_sampling
from airchive.settings.ptr import PtrSettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    result = calibrate_ptr(
        with_sampling(job.stage("ions"), **job.value("sampling_settings")),
        job.stage("transmission"),
        job.table("compounds"),
        job.table("flags"),
        job.settings("ptr", PtrSettings),
    )
    job.save(result)
    job.save_tables(ptr_tables(result))
