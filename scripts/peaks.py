import xarray as xr

from airchive.peaks.manual import idle_limit_warnings
from airchive.peaks.rules import idle_rule_warnings
from airchive.settings.peaks import PeakSettings
from airchive.workflow.job import Job
from airchive.workflow.months import gather_months


def warnings(peaks: xr.Dataset) -> list[tuple[str, str]]:
    times, settings = peaks["time"].values, job.settings("peaks", PeakSettings)
    return idle_rule_warnings(times, settings) + idle_limit_warnings(times, job.table("limits"))


with Job(snakemake) as job:
    gather_months(job, warnings)
