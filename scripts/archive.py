from airchive.archive.write import Records, write_archives
from airchive.project.layout import ARCHIVE
from airchive.workflow.job import Job
from airchive.workflow.recorded import thaw_provenance

with Job(snakemake) as job:
    given, name = job.value("provenance"), snakemake.wildcards.instrument
    provenance = thaw_provenance(given, job.input.hashes, job.input.tanks)
    records = Records(job.stage("series"), name, provenance.config, given["conversions"][name])
    job.save_tables(
        write_archives(records, records.compounds, provenance, lambda f: job.claim(ARCHIVE / f))
    )
