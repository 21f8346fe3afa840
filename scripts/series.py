from functools import partial

from airchive.methods.acceptance import accept_values
from airchive.methods.series import combine_methods
from airchive.quality.flasks import flag_flasks
from airchive.settings.quality import QualitySettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    series, responses = combine_methods(job.stages("methods")), job.stages("responses")
    compare = partial(flag_flasks, settings=job.settings("quality", QualitySettings))
    job.save(accept_values(series, job.table("flags"), responses.get("responses"), compare))
