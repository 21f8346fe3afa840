import json

from airchive.files import write_text
from airchive.quality.comparison import compare_instruments
from airchive.quality.tables import quality_tables
from airchive.settings.quality import QualitySettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.transfer_notes import advice_without_transfer
from airchive.storage import open_stage
from airchive.workflow.job import Job
from airchive.workflow.notes import notes_table, tally

with Job(snakemake) as job:
    series, stages = job.stage("series"), job.stages("stages")
    methods = {name: stage for name, stage in stages.items() if "mole_fraction" in stage}
    settings = job.settings("quality", QualitySettings)
    tables, notes = quality_tables(series, methods, job.table("standards"), settings)
    partners = job.value("partners")
    records = dict(zip(partners, map(open_stage, job.input.partner_series), strict=True))
    compared, said = compare_instruments(
        snakemake.wildcards.instrument, records, partners, settings
    )
    tables, notes = tables | compared, notes + said
    if "responses" in stages and "transfer" not in stages:
        bracketing = job.settings("responses", ResponseSettings)
        notes += advice_without_transfer(
            stages["responses"], job.table("standards"), bracketing, drift="otto" not in stages
        )
    tables["notes"] = notes_table(stages | {"series": series}, notes, job.value("table_notes"))
    job.save_tables(tables)
    write_text(job.output.tally, json.dumps(tally(series)))
