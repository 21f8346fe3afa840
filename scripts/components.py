from airchive.discovery.month import month_stage, sample_runs, search_files
from airchive.errors import SYSTEM_ERROR
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    runs, problems = search_files(
        sample_runs(job.table("files"), job.value("runs_per_month")),
        job.table("compounds")["mz"].tolist(),
        job.settings("reading", ReadingSettings),
        job.settings("spectra", SpectraSettings),
    )
    if any(SYSTEM_ERROR in problem for problem in problems.values()):
        job.redo_next_time()
    job.save(month_stage(runs, problems))
