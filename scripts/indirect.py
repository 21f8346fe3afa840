from airchive.methods.indirect.method import calibrate_indirect, indirect_tables
from airchive.methods.otto.corrected import corrected_standards
from airchive.methods.series import combine_methods
from airchive.settings.indirect import IndirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import standards_in_use
from airchive.workflow.job import Job

with Job(snakemake) as job:
    known = job.stages("known")
    standards = standards_in_use(job.table("standards"), **job.stages("transfer"))
    otto = known.get("otto")
    result = calibrate_indirect(
        job.stage("responses"),
        standards if otto is None else corrected_standards(standards, otto),
        job.table("compounds"),
        job.settings("indirect", IndirectSettings),
        job.settings("responses", ResponseSettings),
        known["direct"] if otto is None else combine_methods(known),
        None if otto is None else otto["exponent"],
    )
    job.save(result)
    job.save_tables(indirect_tables(result))
