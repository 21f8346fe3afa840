from functools import partial

from airchive.settings.ptr import PtrSettings
from airchive.spectra.ptr.month import read_ions
from airchive.workflow.job import Job
from airchive.workflow.months import read_month

with Job(snakemake) as job:
    read_month(job, partial(read_ions, settings=job.settings("ptr", PtrSettings)))
