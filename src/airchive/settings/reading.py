"""How to read what a file leaves open."""

from typing import Literal

from pydantic import Field, field_validator

from airchive.settings.base import Section


class ReadingSettings(Section):
    """How tables and text exports are read. An error says when one of these keys is needed."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 03/04/2021."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark in a number such as 1,234."""

    encoding: str | None = None
    """The code page of text that is not Unicode, such as cp1250. Without it, cp1252 is taken."""

    repeated_hour: Literal["first", "second"] | None = None
    """Which of the two is meant by a time in the hour that repeats when summer time ends."""

    time_unit: Literal["seconds", "minutes", "milliseconds"] | None = None
    """The unit of a chromatogram's times, if its file names none. By default the format's own."""

    flag_words: dict[str, Literal["reject", "accept"]] = Field({})
    """What the words in a table's `flag` column mean, such as `{"1": reject, "V": accept}`."""

    retention_tolerance: float = Field(0.1, gt=0)
    """In peak tables, a peak is flagged if its retention time is this share off its neighbours'."""

    @field_validator("date_order", "repeated_hour", "time_unit", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.strip().lower() if isinstance(word, str) else word

    @field_validator("encoding")
    @classmethod
    def _known_code_page(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "ascii", "replace")
        except (LookupError, ValueError):
            raise ValueError(
                f"'{name}' is not a code page. Write one like cp1252, cp1250 or shift_jis."
            ) from None
        return name
