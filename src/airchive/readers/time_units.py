"""The many spellings of a unit of time."""

import re
from functools import lru_cache

from airchive.errors import RawFileError
from airchive.settings.reading import ReadingSettings

_SECONDS = {
    r"ms|msecs?|milli ?se[ck]\w*": 1e-3,
    r"s|secs?|se[ck][ou]nd\w*|segundos?": 1.0,
    r"mins?|minut\w*": 60.0,
    r"h|hrs?|hours?": 3600.0,
}


@lru_cache(maxsize=256)
def find_unit(text: str) -> float | None:
    """Return the seconds in the unit that a text such as "Time (min)" names, or None."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[\W\d_]+", " ", text).lower()
    return next((s for name, s in _SECONDS.items() if re.search(rf"\b(?:{name})\b", words)), None)


def assumed_seconds(reading: ReadingSettings, usual: float) -> float:
    """Return the seconds in the unit of times that name none: the config's, or the format's."""
    return find_unit(reading.time_unit or "") or usual


def seconds_in(unit: object, assumed: float = 1.0) -> float:
    """Return the seconds in a stated unit, or `assumed` if none is stated."""
    text = str(unit or "").strip()
    if text.lower() in ("", "none", "time"):
        return assumed
    seconds = find_unit(text)
    if seconds is None:
        raise RawFileError(f"its unit of time, '{text}', is unknown. Export seconds or minutes.")
    return seconds
