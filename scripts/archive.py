from airchive.archive.provenance import Provenance
from airchive.archive.write import write_archives
from airchive.project.frozen import thaw, thaw_table
from airchive.project.layout import ARCHIVE
from airchive.tables.write import table_text
from airchive.workflow.job import Job

with Job(snakemake) as job:
    given = job.value("provenance")
    hashes = {file: sha for path in job.input.hashes for file, sha in thaw(path).items()}
    texts = {}
    for name, path in given["tables"].items():
        table = thaw_table(path)
        texts[name] = table_text(table[table["file"].isin(hashes)] if "file" in table else table)
    tables = write_archives(
        job.stage("series"),
        snakemake.wildcards.instrument,
        Provenance(given["config"], texts, hashes),
        lambda name: job.claim(ARCHIVE / name),
        given["conversions"],
    )
    job.save_tables(tables)
