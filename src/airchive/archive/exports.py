"""Archives in other formats."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from airchive.archive.ebas import export_ebas
from airchive.archive.exported import Warn, read_for_export
from airchive.errors import some_names
from airchive.flags import flag_names
from airchive.settings.exports import ExportSettings
from airchive.storage import save_table

LISTING = ["file", "format", "site", "compound", "level", "message"]


def export_csv(
    archive: Path, folder: Path, settings: ExportSettings, warn: Warn = warnings.warn
) -> list[Path]:
    """Write one row a sample. Each row has its unit and scale, so that files can be joined."""
    source = read_for_export(archive)
    values, attributes = source.values, source.attributes
    time = values["time"].to_numpy()
    whole = (time == time.astype("datetime64[s]")).all()
    reasons = {bits: " ".join(flag_names(bits)) for bits in set(values["flag"])}
    table = pd.DataFrame(
        {
            "time": np.datetime_as_string(time, unit="s" if whole else "ms", timezone="UTC"),
            "site": attributes["site_code"],
            "compound": attributes["species"],
            "mole_fraction": values["mf"],
            "uncertainty": values["mf_uncertainty"],
            "repeatability": values["mf_repeatability"],
            "detection_limit": values["detection_limit"].astype(str).astype(float),
            "unit": source.unit,
            "scale": attributes["calibration_scale"],
            "count": values["mf_count"],
            "method": values["method"],
            "flag": values["flag"].map(reasons),
            "background": values["background"],
            "inlet_height": values["inlet_height"].astype(str).astype(float),
            "sampling_period": values["sampling_period"].astype(str).astype(float),
        }
    )
    if "overruled" in values:
        table["overruled"] = values["overruled"].map(lambda bits: " ".join(flag_names(bits)))
    if "instrument" in values:
        table["instrument"] = values["instrument"]
    path = folder / f"{source.name}.csv"
    save_table(table, path)
    return [path]


# Each takes an archive, a folder, the settings and where to warn, and returns the files it wrote.
EXPORTS: dict[str, Callable[..., list[Path]]] = {"csv": export_csv, "ebas": export_ebas}


def export_archives(
    archives: Iterable[Path],
    folder: Path,
    settings: ExportSettings,
    claim: Callable[[Path], object],
) -> pd.DataFrame:
    """Write each archive in each format, and `claim` the files. List them, and the warnings."""
    rows: list[tuple[str, ...]] = []
    warned: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for archive in archives:
        with netCDF4.Dataset(archive) as opened:
            site, compound = opened.site_code, opened.species
        for name in settings.formats:
            said: list[str] = []
            for path in EXPORTS[name](archive, folder, settings, said.append):
                claim(path)
                rows.append((path.name, name, site, compound, "", ""))
            for message in said:
                warned[name, site, message].append(compound)
    for (kind, site, message), compounds in warned.items():
        rows.append(("", kind, site, some_names(compounds, 3), "warning", message))
    return pd.DataFrame(rows, columns=LISTING)
