"""What tells air from standards: a station's words, rules for raw files, and tanks by date."""

import re
from functools import cache
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from airchive.errors import suggest
from airchive.settings.base import Moment, Section, StandardName

_USUAL_WORDS = {
    "air": ("ambient", "ambient air", "amb"),
    "flask": (),
    "standard": ("std", "cal", "calib", "calibration", "calibration standard"),
    "target": ("tgt", "tert"),
    "blank": ("blk", "zero", "zero air"),
    "other": (),
}
TYPE_WORDS = {word: kind for kind, words in _USUAL_WORDS.items() for word in (kind, *words)}

_NUMBER = r"\d+(?:[.,]\d+)?"
NAMED_TIME = (
    r"(\d{4}|\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_.T ]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?(Z?)"
)
_PARTS = {
    "type": r"[^/]+?",
    "sample": r"[^/]+?",
    "site": r"[^/]+?",
    "pair": r"[^/]+?",
    "volume": _NUMBER,
    "inlet": _NUMBER,
    "time": NAMED_TIME,
    "sample_time": NAMED_TIME,
}
_MOST_WILDCARDS = 8


@cache
def compiled(pattern: str, path: bool) -> re.Pattern[str]:
    """Return the expression to search with. In a path, `*` stops at a slash and `**/` does not."""
    if pattern.startswith("^"):
        return re.compile(pattern, re.IGNORECASE)
    wildcards = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"} if path else {"*": ".*", "?": "."}
    if path:
        pattern = pattern.replace("\\", "/").removeprefix("./")
    pieces = re.split(r"(\*\*/|\*+|\?|\{\w*\})" if path else r"(\*+|\?|\{\w*\})", pattern)
    if sum(piece != "?" for piece in pieces[1::2]) > _MOST_WILDCARDS:
        raise ValueError(f"it has more than {_MOST_WILDCARDS} wildcards. Use fewer.")
    expression = "(?:^|/)" if path else "^"
    for i, piece in enumerate(pieces):
        if i % 2 == 0:
            expression += re.escape(piece)
        elif piece.startswith("{"):
            part = _PARTS.get(piece[1:-1], "")
            expression += f"(?P<{piece[1:-1]}>{part if path else part.replace('[^/]', '.')})"
        else:
            expression += wildcards.get(piece, wildcards["*"])
    return re.compile(expression + "$", re.IGNORECASE | re.DOTALL)


def _usable(pattern: str) -> str:
    try:
        parts = compiled(pattern, True).groupindex
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"'{pattern}' is not a valid pattern: {error}.") from None
    for name in parts:
        if name not in _PARTS:
            raise ValueError(
                f"a pattern cannot give '{name}', only {', '.join(_PARTS)}.{suggest(name, _PARTS)}"
            )
    if not pattern.startswith("^") and re.search(r"\(\?P<|\\[dw][+*{]|\$$", pattern):
        raise ValueError(f"'{pattern}' looks like a regular expression. Start it with ^.")
    return pattern


def _sample_type(word: str) -> str:
    if kind := TYPE_WORDS.get(word.strip().casefold()):
        return kind
    raise ValueError(
        f"'{word}' is not a type. Use one of {', '.join(_USUAL_WORDS)}."
        f"{suggest(word, _USUAL_WORDS)}"
    )


def _one_meaning_each(types: dict[str, str]) -> dict[str, str]:
    meanings: dict[str, str] = {}
    for word, kind in types.items():
        if meanings.setdefault(word.strip().casefold(), kind) != kind:
            raise ValueError(f"'{word}' has two meanings, since case is ignored. Remove one.")
    return types


def _as_texts(value: Any) -> Any:
    values = [value] if isinstance(value, str | int) else value
    return [str(v) if isinstance(v, int) else v for v in values] if type(values) is list else value


SampleType = Annotated[str, AfterValidator(_sample_type)]
Pattern = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_usable)]
TypeMap = Annotated[dict[str, SampleType], AfterValidator(_one_meaning_each)]


class IdentifyRule(Section):
    """The first rule whose `file`, `header` and `port` all match says what a raw file is."""

    file: Pattern | None = None
    """A pattern for the end of the file's path, such as `"*_std_{sample}.cdf"`."""

    header: dict[str, Pattern] = Field(default_factory=dict)
    """Patterns for fields of the file's header, such as `{sample: "blank*"}`."""

    port: Annotated[list[str], BeforeValidator(_as_texts)] = Field(default_factory=list)
    """The valve's port, or a list of ports."""

    type: SampleType | None = None
    """air, flask, standard, target, blank or other. Needed unless a pattern has `{type}`."""

    sample: str | None = None
    """The sample's name. By default the header's, if the rule matches on that."""

    site: str | None = None
    """The site at which the sample was taken."""

    inlet: float | None = Field(None, ge=0)
    """The inlet's height in metres."""

    volume: float | None = Field(None, gt=0)
    """The sample's volume."""

    @property
    def suits_peak_tables(self) -> bool:
        """Whether it does with a table's name and a sample's, and leaves the time alone."""
        tests_sample = all(name.strip().casefold() == "sample" for name in self.header)
        return tests_sample and not (self.port or self._picks_out("time"))

    def _picks_out(self, part: str) -> bool:
        patterns = filter(None, [self.file, *self.header.values()])
        return any(part in compiled(pattern, True).groupindex for pattern in patterns)

    @model_validator(mode="after")
    def _gives_a_type(self) -> Self:
        if not self.type and not self._picks_out("type"):
            raise ValueError("the rule gives no type. Add `type`, or put {type} in a pattern.")
        return self


class TankPeriod(Section):
    """A tank is in use from its `start` until the next one with the same `sample` starts."""

    standard: StandardName
    """The tank's name in the standards table."""

    start: Moment | None = None
    """When it came into use. Leave it out for the first tank."""

    sample: str | None = None
    """What the inputs call it, such as a port's name. By default nothing, or just `std`."""
