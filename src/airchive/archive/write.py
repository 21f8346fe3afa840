"""All the archives of one instrument, and their monthly means."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path

import netCDF4
import pandas as pd
import xarray as xr

from airchive.archive.names import distinct_slugs
from airchive.archive.netcdf import Subject, write_values
from airchive.archive.provenance import Provenance, write_provenance
from airchive.files import slug, whole_file
from airchive.quality.background import background, monthly_means
from airchive.quality.flasks import average_samples, find_samples
from airchive.quality.left_out import left_out_samples
from airchive.settings.background import BackgroundSettings
from airchive.settings.site import Contact, Site

LISTING = ["file", "site", "compound", "count", "start", "end"]


def write_archives(
    series: xr.Dataset,
    instrument: str,
    provenance: Provenance,
    place: Callable[[str], Path],
    conversions: Mapping[str, str],
) -> dict[str, pd.DataFrame]:
    """Write an archive for each site and compound that has values, at `place(name)`.

    `conversions` says in words how a compound's tanks were put on its scale.
    Return two tables: the `archives` that were written, and their `monthly` means.
    """
    settings = BackgroundSettings.model_validate(provenance.config["background"])
    rows, monthly = [], []
    of_site = cache(partial(find_samples, series))
    with tempfile.TemporaryDirectory() as scratch:
        common = Path(scratch, "provenance.nc")  # a decade's hashes are slow to compress 40 times
        with netCDF4.Dataset(common, "w") as archive:
            write_provenance(archive, provenance)
        for name, subject in _subjects(series, instrument, provenance):
            samples = average_samples(series, subject.compound, of_site(subject.site_code))
            if samples.empty:
                continue
            time = samples["sample_time"]
            samples["background"] = background(
                time.to_numpy(), samples["mole_fraction"].to_numpy(), settings
            )
            with whole_file(place(name)) as part:
                shutil.copyfile(common, part)
                with netCDF4.Dataset(part, "a") as archive:
                    write_values(archive, samples, subject)
                    if subject.compound in conversions:
                        archive.scale_conversion = conversions[subject.compound]
            key = {"site": subject.site_code, "compound": subject.compound}
            rows.append([name, *key.values(), len(samples), time.iloc[0], time.iloc[-1]])
            column = series["compound"].values.tolist().index(subject.compound)
            left_out = left_out_samples(series, column, of_site(subject.site_code))
            means = monthly_means(samples, samples["background"].to_numpy(), left_out)
            monthly.append(
                pd.DataFrame(
                    key | {"unit": subject.unit, "scale": subject.scale}, means.index
                ).join(means)
            )
    return {
        "archives": pd.DataFrame(rows, columns=LISTING),
        "monthly": pd.concat(monthly) if monthly else pd.DataFrame(columns=["site", "compound"]),
    }


def _subjects(
    series: xr.Dataset, instrument: str, provenance: Provenance
) -> Iterator[tuple[str, Subject]]:
    config = provenance.config
    compounds = distinct_slugs(series["compound"].values.tolist())
    for code, site_part in distinct_slugs(config["sites"]).items():
        for i, (compound, part) in enumerate(compounds.items()):
            yield (
                f"{slug(config['network'])}-{slug(instrument)}_{site_part}_{part}.nc",
                Subject(
                    network=config["network"],
                    contact=Contact.model_validate(config["contact"]),
                    instrument=instrument,
                    sampling_period=config["instruments"][instrument]["sampling_period"],
                    instrument_type=config["instruments"][instrument].get("instrument_type"),
                    site_code=code,
                    site=Site.model_validate(config["sites"][code]),
                    compound=compound,
                    unit=str(series["unit"].values[i]),
                    scale=str(series["scale"].values[i]),
                ),
            )
