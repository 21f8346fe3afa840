from airchive.methods.series import combine_methods
from airchive.quality.flasks import flag_flasks
from airchive.settings.quality import QualitySettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    series = combine_methods(job.stages("methods"))
    job.save(flag_flasks(series, job.settings("quality", QualitySettings)))
