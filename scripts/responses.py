from airchive.responses.sampling import with_sampling
from airchive.responses.stage import compute_responses
from airchive.settings.responses import ResponseSettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    peaks = with_sampling(job.stage("peaks"), **job.value("sampling_settings"))
    settings = job.settings("responses", ResponseSettings)
    job.save(compute_responses(peaks, job.table("flags"), settings))
