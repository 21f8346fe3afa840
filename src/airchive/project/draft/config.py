"""The text of a first config.yaml."""

import json
from typing import Any

from airchive.project.placeholders import SITE

_TOP = f"""\
# Drafted by `airchive init`. `airchive check` on this folder says what is left to fill in.
# Paths are relative to this folder.

network: lab                  # starts the name of each archive
contact:                      # the archives name this owner
  name:
  email:
  institution:

sites:
  {SITE}:                        # your site's code: change it here and under the instrument
    name:
    latitude: 0               # degrees north
    longitude: 0              # degrees east
    altitude:                 # metres above sea level
    inlet_height:             # metres above the ground

standards: standards.csv      # the values assigned to your tanks

instruments:
"""
_TIMES = """\
    timezone: UTC             # of times that name no zone, such as Europe/Berlin
    sampling_period: 0        # seconds over which a sample is collected
"""
_METHODS = """\
    direct: {method: one_point}    # or two_point, multi_point, auto
    # indirect: {}            # for compounds that some standards lack
    # otto: {}                # for an ECD with two standards at a time
"""
_PTR = """\
    ptr:
      drift_length:           # cm; 9.6 is taken if this is empty
    # All spectra count as air. Name files of zero air or gas standard like this:
    # identify:
    #   - {file: "*zero*", type: blank}
    #   - {type: air}
"""
_LATER_FILES = """\
    # Rules can stand in for runs.csv, so that new files need no rows:
    # identify:
    #   - {file: "*_std_{sample}.*", type: standard}
    #   - {type: air}
"""


def config_text(patterns: list[str], source: str, rules: list[dict[str, Any]] | None = None) -> str:
    """Return the config for a `source`: runs, rules, ptr or peak_tables."""
    key = "peak_tables" if source == "peak_tables" else "raw"
    text = f"{_TOP}  {'ptr' if source == 'ptr' else 'gc'}:\n    site: {SITE}\n"
    text += f"    {key}: {_flow(patterns[0] if len(patterns) == 1 else patterns)}\n"
    if source == "runs":
        text += f"    runs: runs.csv            # what each file is\n{_LATER_FILES}"
    if rules:
        text += "    identify:                 # the first rule that matches says what a file is\n"
        text += "".join(f"      - {_flow(rule)}\n" for rule in rules)
    text += "    compounds: compounds.csv\n"
    text += (
        "    # flags: flags.csv        # periods to mark as invalid: start,end,compound,reason\n"
    )
    return text + _TIMES + (_PTR if source == "ptr" else _METHODS)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)
