from pathlib import Path

import pandas as pd

from airchive.archive.exports import export_archives
from airchive.archive.joined import SOURCES, Joined
from airchive.archive.write import Records, write_archives
from airchive.project.layout import ARCHIVE, RESULTS
from airchive.settings.exports import ExportSettings
from airchive.storage import open_stage
from airchive.workflow.job import Job
from airchive.workflow.recorded import thaw_provenance

with Job(snakemake) as job:
    given, periods = job.value("provenance"), job.table("periods")
    provenance = thaw_provenance(given, job.input.hashes, job.input.tanks)
    series = {Path(path).parent.name: open_stage(path) for path in job.input.series}
    instruments = {
        name: Records(stage, name, provenance.config, given["conversions"][name])
        for name, stage in series.items()
    }
    joined = Joined(instruments, periods, provenance.config)
    compounds = [source["compound"] for source in joined.sources]
    tables = write_archives(joined.records, compounds, provenance, lambda f: job.claim(ARCHIVE / f))
    archives = [ARCHIVE / name for name in tables["archives"]["file"]]
    export_archives(
        archives, RESULTS / "exports", job.settings("exports", ExportSettings), job.claim
    )
    tables["sources"] = pd.DataFrame(joined.sources, columns=SOURCES)
    notes = job.value("table_notes") + joined.notes
    tables["notes"] = pd.DataFrame(notes, columns=["level", "compound", "message"])
    job.save_tables({f"joined_{name}": table for name, table in tables.items()})
