from functools import partial

from airchive.peaks.batch import integrate_files
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.workflow.job import Job
from airchive.workflow.months import read_month

with Job(snakemake) as job:
    integrate = partial(
        integrate_files,
        settings=job.settings("peaks", PeakSettings),
        reading=job.settings("reading", ReadingSettings),
        spectra=job.settings("spectra", SpectraSettings),
        limits=job.table("limits"),
    )
    read_month(job, integrate)
