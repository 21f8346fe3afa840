"""The report, from all instruments' results."""

from pathlib import Path
from typing import Any

from airchive.report.candidates import candidates_section
from airchive.report.comparison import comparison_section
from airchive.report.evidence.direct import direct_evidence
from airchive.report.evidence.ecn import ecn_overview
from airchive.report.evidence.indirect import indirect_evidence, indirect_overview
from airchive.report.evidence.otto import otto_evidence
from airchive.report.evidence.ptr import ptr_overview
from airchive.report.evidence.transfer import transfer_evidence
from airchive.report.glance import glance
from airchive.report.instrument import chromatograms_section, standards_section
from airchive.report.overview import attention, compound_table, overview_section
from airchive.report.packing import Packer
from airchive.report.page import render_page
from airchive.report.record import record_section
from airchive.report.results import Compound, Results

# The sections, in the page's order, by the stage or table that an instrument needs to have them.
COMPOUND_SECTIONS = {
    "series": record_section,
    "compatibility": comparison_section,
    "responses": standards_section,
    "peaks": chromatograms_section,
    "transfer": transfer_evidence,
    "direct": direct_evidence,
    "otto": otto_evidence,
    "indirect": indirect_evidence,
}
INSTRUMENT_SECTIONS = {
    "indirect": indirect_overview,
    "ecn": ecn_overview,
    "ptr": ptr_overview,
    "discover": candidates_section,
}


def build_report(network: str, files: list[Path]) -> str:
    """Return the page. Each file lies in the folder that is named for its instrument."""
    packer = Packer()
    content: dict[str, list[Any]] = {"attention": [], "glances": [], "instruments": []}
    for name in dict.fromkeys(file.parent.name for file in files):
        results = Results.open(name, [file for file in files if file.parent.name == name])
        table = compound_table(results)
        content["attention"] += attention(results, table)
        content["glances"].append(glance(results, table))
        own = [
            part(results) for stage, part in INSTRUMENT_SECTIONS.items() if stage in results.stages
        ]
        content["instruments"].append(
            {
                "name": name,
                "compounds": [_compound(Compound(results, i), packer) for i in range(len(table))],
                "sections": packer.sections([*own, overview_section(results, table)]),
            }
        )
    return render_page(network, content, packer.arrays)


def _compound(compound: Compound, packer: Packer) -> dict[str, Any]:
    present = {*compound.results.stages, *compound.results.tables}
    parts = [part for name, part in COMPOUND_SECTIONS.items() if name in present]
    return {"name": compound.name, "sections": packer.sections([part(compound) for part in parts])}
