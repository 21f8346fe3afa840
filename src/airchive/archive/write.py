"""All the archives of one instrument, and their monthly means."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import netCDF4
import pandas as pd
import xarray as xr

from airchive.archive.names import distinct_slugs
from airchive.archive.netcdf import Subject, write_values
from airchive.archive.provenance import Provenance, write_provenance
from airchive.files import slug, whole_file
from airchive.quality.background import background, monthly_means
from airchive.quality.flasks import Samples, average_samples, find_samples
from airchive.quality.left_out import left_out_samples
from airchive.settings.background import BackgroundSettings
from airchive.settings.site import Contact, Site

LISTING = ["file", "site", "compound", "count", "start", "end"]


@dataclass(frozen=True)
class Record:
    """A gas at a site: the frames of `average_samples` and of `left_out_samples`.

    `attributes` are what its archive says beyond the subject.
    """

    subject: Subject
    samples: pd.DataFrame
    left_out: pd.DataFrame
    attributes: dict[str, str] = field(default_factory=dict)


class Records:
    """One instrument's records. `conversions` says how a compound's tanks were put on its scale."""

    def __init__(
        self,
        series: xr.Dataset,
        instrument: str,
        config: dict[str, Any],
        conversions: Mapping[str, str],
    ) -> None:
        self.series, self.instrument, self.config = series, instrument, config
        self.conversions = conversions
        self.compounds: list[str] = series["compound"].values.tolist()
        self._of_site: dict[str, Samples] = {}

    def __iter__(self) -> Iterator[Record]:
        return (self.of(site, name) for site in self.config["sites"] for name in self.compounds)

    def of(self, site: str, compound: str) -> Record:
        """Return the record of one compound at one site."""
        series, config, column = self.series, self.config, self.compounds.index(compound)
        if site not in self._of_site:
            self._of_site[site] = find_samples(series, site)
        subject = Subject(
            network=config["network"],
            contact=Contact.model_validate(config["contact"]),
            instrument=self.instrument,
            sampling_period=config["instruments"][self.instrument]["sampling_period"],
            instrument_type=config["instruments"][self.instrument].get("instrument_type"),
            site_code=site,
            site=Site.model_validate(config["sites"][site]),
            compound=compound,
            unit=str(series["unit"].values[column]),
            scale=str(series["scale"].values[column]),
        )
        converted = self.conversions.get(compound)
        return Record(
            subject,
            average_samples(series, compound, self._of_site[site]),
            left_out_samples(series, column, self._of_site[site]),
            {"scale_conversion": converted} if converted else {},
        )


def is_released(samples: pd.DataFrame, config: Mapping[str, Any]) -> pd.Series:
    """Tell which samples were begun by the end of the config's `release_date`, in UTC."""
    last = pd.Timestamp(config.get("release_date") or pd.Timestamp.max.date())
    return samples["sample_time"].dt.floor("D") <= last


def write_archives(
    records: Iterable[Record],
    compounds: Iterable[str],
    provenance: Provenance,
    place: Callable[[str], Path],
) -> dict[str, pd.DataFrame]:
    """Write an archive of each record that has released values, at `place(name)`.

    `compounds` are all that the records may be of, which must have names of their own. Return two
    tables: the `archives` that were written, and their `monthly` means.
    """
    config = provenance.config
    settings = BackgroundSettings.model_validate(config["background"])
    sites, gases = distinct_slugs(config["sites"]), distinct_slugs(compounds)
    rows, monthly = [], []
    with tempfile.TemporaryDirectory() as scratch:
        common = Path(scratch, "provenance.nc")  # a decade's hashes are slow to compress 40 times
        with netCDF4.Dataset(common, "w") as archive:
            write_provenance(archive, provenance)
        for record in (_released(record, config) for record in records):
            subject, samples, time = record.subject, record.samples, record.samples["sample_time"]
            if samples.empty:
                continue
            samples["background"] = background(
                time.to_numpy(), samples["mole_fraction"].to_numpy(), settings
            )
            name = f"{slug(subject.network)}-{slug(subject.instrument)}"
            name += f"_{sites[subject.site_code]}_{gases[subject.compound]}.nc"
            with whole_file(place(name)) as part:
                shutil.copyfile(common, part)
                with netCDF4.Dataset(part, "a") as archive:
                    write_values(archive, samples, subject)
                    archive.setncatts(record.attributes)
            key = {"site": subject.site_code, "compound": subject.compound}
            rows.append([name, *key.values(), len(samples), time.iloc[0], time.iloc[-1]])
            means = monthly_means(samples, samples["background"].to_numpy(), record.left_out)
            monthly.append(
                pd.DataFrame(
                    key | {"unit": subject.unit, "scale": subject.scale}, means.index
                ).join(means)
            )
    return {
        "archives": pd.DataFrame(rows, columns=LISTING),
        "monthly": pd.concat(monthly) if monthly else pd.DataFrame(columns=["site", "compound"]),
    }


def _released(record: Record, config: Mapping[str, Any]) -> Record:
    samples, left_out = (
        table[is_released(table, config)].reset_index(drop=True)
        for table in (record.samples, record.left_out)
    )
    return replace(record, samples=samples, left_out=left_out)
