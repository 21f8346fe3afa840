from pathlib import Path

from airchive.errors import suggest
from airchive.storage import open_table
from airchive.workflow.plan import Plan

name = Path(snakemake.output[0]).name
made = [file for listing in snakemake.input.listing for file in open_table(listing)["file"]]
if name not in made:
    message = f"The project makes no archive {name}.{suggest(name, made)}"
    Plan(snakemake.input.plan).report_fault(snakemake.rule, message)
    raise SystemExit(message)
