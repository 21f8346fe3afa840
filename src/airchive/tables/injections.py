"""What runs tables and peak tables say of an injection."""

from collections.abc import Mapping

from airchive.errors import suggest
from airchive.model import READINGS, TYPES
from airchive.settings.identify import TYPE_WORDS
from airchive.tables.columns import (
    DURATIONS,
    HECTOPASCALS,
    KELVINS,
    METRES,
    MILLILITRES,
    ZONE,
    Number,
    Text,
    Time,
)
from airchive.tables.table import Table
from airchive.tables.text import folded

TIME = Time(
    "time",
    also="injection, inject, inj, acquired, acquisition, acq, measurement, analysis, analyzed",
    day="date",
)
TYPE = Text("type", also="sample type, injection type, run type")
SAMPLE = Text("sample", also="sample name, sample id, injection name, tank, cylinder, name")
VOLUME = Number(
    "volume",
    also="sample volume, sample vol, sampled volume, volume sampled, sampling volume, air volume, "
    "trapped volume, vol, injection volume, injected volume, inj volume, inj vol, loop volume",
    units=MILLILITRES,
)
DETAILS = (
    VOLUME,
    Text("site"),
    Number("inlet", also="inlet height, intake height", at_least=0, units=METRES, small=True),
    Time("sample_time", also="sample, sampling, sampling start, sample start, collection, fill"),
    Number(
        "sampling_period",
        also="sampling duration, sample period, sample duration",
        at_least=0,
        units=DURATIONS,
        common_word=True,
    ),
    Text("pair"),
    Number(
        "pressure",
        also="sample pressure, loop pressure",
        above=0,
        units=HECTOPASCALS,
        unit_needed=True,
    ),
    Number(
        "temperature",
        also="sample temperature, loop temperature, sample temp, loop temp",
        units=KELVINS,
        unit_needed=True,
        small=True,
    ),
    *(Number(name, common_word=True) for name in READINGS),
    ZONE,
)
_COLDEST = 150  # K; no sample loop is colder, and none is warmer in °C


def type_of(word: str, types: Mapping[str, str]) -> str:
    """Return the type that a word stands for, or "". The station's `types` outrank usual words."""
    own = {folded(name): kind for name, kind in types.items()}
    return own.get(folded(word)) or TYPE_WORDS.get(folded(word), "")


def not_a_type(word: str, types: Mapping[str, str]) -> str:
    """Return what to say after a word that stands for no type."""
    return (
        f"is not one of {', '.join(TYPES)}. Correct it, or say what it is under `types` in the "
        f"config, like `types: {{{word[:40]}: other}}`.{suggest(word, [*TYPES, *types])}"
    )


def check_injections(table: Table, types: Mapping[str, str], untyped: frozenset[str]) -> None:
    """Replace the station's words by types, and refuse what cannot be right.

    The words in `untyped` are no fault, and leave the type empty.
    """
    frame = table.frame
    if "type" in frame:
        words = frame["type"]
        unknown = [w for w in words.cat.categories if not type_of(w, types)]
        unknown = [word for word in unknown if folded(word) not in untyped]
        if unknown:
            is_first = words.isin(unknown) & ~words.duplicated()
            table.refuse(is_first, "type", lambda word: not_a_type(word, types))
        frame["type"] = table.recode("type", lambda word: type_of(word, types))
    if "temperature" in frame:
        table.refuse(
            frame["temperature"] < _COLDEST,
            "temperature",
            "is too low to be in kelvin. Convert it, or name the column 'temperature (°C)'.",
        )
