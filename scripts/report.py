from pathlib import Path

from airchive.files import write_text
from airchive.report.build import build_report
from airchive.workflow.job import Job

with Job(snakemake) as job:
    files = [Path(path) for path in job.input.results]
    write_text(job.output[0], build_report(job.value("network"), files))
