from airchive.methods.ptr.transmission import compute_transmission
from airchive.responses.sampling import with_sampling
from airchive.settings.ptr import PtrSettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    result = compute_transmission(
        with_sampling(job.stage("ions"), **job.value("sampling_settings")),
        job.table("standards"),
        job.table("compounds"),
        job.table("flags"),
        job.settings("ptr", PtrSettings),
        job.stages("ambient").get("series"),
    )
    job.save(result)
