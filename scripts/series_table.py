from airchive.archive.series_table import write_series_table, write_wide_table
from airchive.workflow.job import Job

with Job(snakemake) as job:
    series = job.stage("series")
    write_series_table(series, job.table("flags"), job.table("limits"), job.output[0])
    write_wide_table(series, job.output.wide)
