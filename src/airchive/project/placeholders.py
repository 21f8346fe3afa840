"""What a draft still lacks, although it has no fault."""

from airchive.project.load import Project

SITE = "XXX"
PEAK_PREFIX = "peak-"


def unfilled(project: Project) -> list[str]:
    """Return a sentence for each placeholder that is still there."""
    lines = [
        f"config.yaml: the site {code} is at latitude 0, longitude 0. Give its position."
        for code, site in project.config.sites.items()
        if site.latitude == site.longitude == 0
    ]
    if SITE in project.config.sites:
        lines.append(f"config.yaml: replace {SITE} by your site's code.")
    if not (project.config.contact.name and project.config.contact.email):
        lines.append("config.yaml: give a name and an email under `contact`, for the archives.")
    for inputs in project.instruments.values():
        names = inputs.tables["compounds"]["compound"]
        if unnamed := int(names.str.startswith(PEAK_PREFIX).sum()):
            lines.append(
                f"{inputs.settings.compounds}: name or delete the rows that start with "
                f"'{PEAK_PREFIX}' ({unnamed})."
            )
        liquids = inputs.settings.ecn.own_standards if inputs.settings.ecn else {}
        valued = {*inputs.tables["standards"]["standard"], *liquids}
        if valued and inputs.settings.transfer:
            continue  # it gives the other tanks their values, and names those that it cannot link
        lines += [
            f"{project.config.standards}: '{tank}' has no value for any compound of "
            f"{inputs.settings.compounds}, so it calibrates nothing."
            for tank in sorted(inputs.index.standards.keys() - valued)
        ]
    return lines
