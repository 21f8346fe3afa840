import pandas as pd

from airchive.archive.exports import export_archives
from airchive.project.layout import ARCHIVE, RESULTS
from airchive.settings.exports import ExportSettings
from airchive.workflow.job import Job

with Job(snakemake) as job:
    names = pd.read_csv(job.input.archives, dtype=str, keep_default_na=False)["file"]
    listing = export_archives(
        [job.depend_on(ARCHIVE / name.removeprefix("'")) for name in names],
        RESULTS / "exports",
        job.settings("exports", ExportSettings),
        job.claim,
    )
    job.save_tables({"exports": listing})
