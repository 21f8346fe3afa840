"""One record of a gas at a site, from several instruments."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from airchive.archive.write import Record, Records, is_released
from airchive.errors import InputError, first_few
from airchive.model import Floats, seconds
from airchive.quality.joining import choose_samples, is_covered
from airchive.settings.joined import JOINED, JoinedSettings
from airchive.standards.scales import scale_key
from airchive.tables.standards import UNKNOWN_SCALE
from airchive.units import conversion_factor

SOURCES = ["site", "compound", "instrument", "priority", "count", "start", "end"]
_AMOUNTS = ["mole_fraction", "uncertainty_random", "uncertainty_systematic", "detection_limit"]
_AMOUNTS += ["shared_before", "shared_after"]


class Joined:
    """The joined `records`, a row of `sources` for each period and gas, and `notes`.

    `periods` is `Periods.by_gas`. All records are joined before any is written, so that one that
    cannot be joined leaves all archives as they were.
    """

    def __init__(
        self, instruments: Mapping[str, Records], periods: pd.DataFrame, config: dict[str, Any]
    ) -> None:
        self._instruments, self._config = instruments, config
        self._min_gap = JoinedSettings.model_validate(config[JOINED]).min_gap
        self._faults: list[str] = []
        self.sources: list[dict[str, Any]] = []
        self.notes: list[dict[str, str]] = []
        groups = periods.groupby(["site", "gas"])
        self.records = [record for _, rows in groups if (record := self._join(rows))]
        if self._faults:
            raise InputError(*first_few(self._faults))
        counts = pd.DataFrame(self.sources).groupby(["row", "instrument"])["count"].sum()
        for row, name in counts.index[counts == 0]:
            self._note(
                f"Row {row} of the periods table gives no value: '{name}' has no valid, released "
                "one in that period, or instruments of higher priority leave no gap."
            )

    def _note(self, message: str, compound: str = "", level: str = "warning") -> None:
        self.notes.append({"level": level, "compound": compound, "message": message})

    def _join(self, periods: pd.DataFrame) -> Record | None:
        """The gas has the name and the unit of the first period's instrument."""
        rows = list(periods.itertuples())
        parts = [_within(self._instruments[r.instrument].of(r.site, r.compound), r) for r in rows]
        first, times = parts[0].subject, [_seconds(part.samples) for part in parts]
        chosen = choose_samples(times, periods["priority"].tolist(), self._min_gap)
        used = []
        for row, part, taken in zip(rows, parts, chosen, strict=True):
            samples = part.samples[taken & is_released(part.samples, self._config)]
            time = samples["sample_time"]
            source = (row.site, first.compound, row.instrument, row.priority, len(time))
            source_row = dict(zip(SOURCES, (*source, time.min(), time.max()), strict=True))
            self.sources.append(source_row | {"row": row.row})
            if len(samples):
                used.append(_in_unit(replace(part, samples=samples), first.unit))
        if not used:
            return None
        used.sort(key=lambda part: part.samples["sample_time"].iloc[0])
        self._check(used, first.compound, first.unit)
        members = {part.subject.instrument: part.subject.instrument_type for part in used}
        subject = replace(first, instrument=JOINED, scale=used[-1].subject.scale, members=members)
        samples = _stacked(used)
        said = (
            f"{part.subject.instrument}: {text}"
            for part in used
            if (text := part.attributes.get("scale_conversion"))
        )
        converted = " ".join(dict.fromkeys(said))
        attributes = {"scale_conversion": converted} if converted else {}
        return Record(subject, samples, pd.concat(self._left_out(used, samples)), attributes)

    def _check(self, used: list[Record], compound: str, unit: str) -> None:
        subjects = {part.subject.instrument: part.subject for part in used}
        site, scales = used[0].subject.site_code, {scale_key(s.scale) for s in subjects.values()}
        if len(scales) > 1:
            listed = " and ".join(f"'{s.scale}' ({name})" for name, s in subjects.items())
            self._faults.append(
                f"{compound} at {site} cannot be joined, since it is on the scales {listed}. Name "
                "one under `scales.publish`, or change the periods table."
            )
        elif len(subjects) > 1 and scales <= {UNKNOWN_SCALE, ""}:
            self._note(
                f"At {site}, the instruments are joined although their scales are unknown, and may "
                "differ. Add `scale` to the standards table.",
                compound,
            )
        for name, subject in subjects.items():
            if subject.unit != unit:
                text = (
                    f"At {site}, the values of {name} are converted from {subject.unit} to {unit}."
                )
                self._note(text, compound, "info")

    def _left_out(self, used: list[Record], samples: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """Yield the samples flagged for their size, where no other instrument stands in."""
        for part in used:
            others = _seconds(samples[samples["instrument"] != part.subject.instrument])
            yield part.left_out[~is_covered(_seconds(part.left_out), others, self._min_gap)]


def _seconds(samples: pd.DataFrame) -> Floats:
    return seconds(samples["sample_time"].to_numpy())


def _within(record: Record, period: Any) -> Record:
    """Return the part of a record that was sampled in a period. An edge that is NaT is open."""

    def cut(table: pd.DataFrame) -> pd.DataFrame:
        time = table["sample_time"]
        return table[~((time < period.start) | (time.dt.floor("s") > period.end))]

    return replace(record, samples=cut(record.samples), left_out=cut(record.left_out))


def _in_unit(record: Record, unit: str) -> Record:
    """Convert the values. The subject keeps the instrument's own unit."""
    factor = conversion_factor(record.subject.unit, unit)
    return replace(
        record,
        samples=record.samples.assign(**(record.samples[_AMOUNTS] * factor)),
        left_out=record.left_out.assign(mole_fraction=record.left_out["mole_fraction"] * factor),
    )


def _stacked(parts: list[Record]) -> pd.DataFrame:
    """Return all samples in order, each with its `instrument`. No two instruments share a run."""
    names = list(dict.fromkeys(part.subject.instrument for part in parts))
    stride = 2 + max(part.samples["standard_run"].max() for part in parts)
    frames = [
        part.samples.assign(
            instrument=part.subject.instrument,
            sampling_period=part.samples["sampling_period"].fillna(part.subject.sampling_period),
            standard_run=part.samples["standard_run"]
            + stride * names.index(part.subject.instrument),
        )
        for part in parts
    ]
    return pd.concat(frames).sort_values("sample_time", ignore_index=True)
