from airchive.archive.write import write_archives
from airchive.project.layout import RESULTS
from airchive.workflow.job import Job
from airchive.workflow.thaw_record import thaw_provenance

with Job(snakemake) as job:
    tables = write_archives(
        job.stage("series"),
        snakemake.wildcards.instrument,
        thaw_provenance(job.order["record"], job.input.hashes),
        lambda name: job.claim(RESULTS / "archive" / name),
    )
    job.save_tables(tables)
