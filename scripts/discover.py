from airchive.discovery.month import searched_runs
from airchive.discovery.stage import discover
from airchive.discovery.survey import Survey
from airchive.settings.discover import DiscoverSettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    runs, problems = searched_runs(job.stages("months").values())
    compounds = job.table("compounds")
    stage, tables = discover(
        Survey.of(runs, job.stage("peaks"), job.stage("series"), compounds),
        problems,
        compounds,
        job.table("library") if job.value("library") else None,
        job.settings("discover", DiscoverSettings),
    )
    job.save(stage)
    job.save_tables(tables)
