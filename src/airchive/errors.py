"""Faults in what the user gave us. They are shown as messages, never as tracebacks."""

import difflib
import errno
from collections.abc import Iterable, Sequence

FULL_DISK = "The disk is full. Free some space, and the same command carries on."
MOST_ALIKE = 5
"""How many faults of one kind are shown. The others are counted."""
# Starts the problem of a raw file that the system would not hand over. That may pass, so it is
# never remembered.
SYSTEM_ERROR = "it cannot be read: "


class InputError(Exception):
    """One or more faults. Each names the file, the row or key, the value and the remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class RawFileError(InputError):
    """A raw file cannot be read. The caller adds the file's name, lists it and carries on."""


class MissingChannelError(RawFileError):
    """A raw file has none of the channels that are asked for. Another file of its run may."""


def first_few(faults: Iterable[str], most: int = MOST_ALIKE) -> list[str]:
    """Return the first different faults of a flood, and then a line that counts the others."""
    faults = list(dict.fromkeys(faults))
    if len(faults) <= most + 1:
        return faults
    return [*faults[:most], f"and {len(faults) - most:,} more faults like these."]


def some_names(names: Sequence[str], most: int) -> str:
    """List the first names for a message, and count the others.

    >>> some_names(["SF6", "N2O", "CFC-11", "CCl4"], 2)
    'SF6, N2O and 2 more'
    """
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def explain(error: InputError | OSError) -> str:
    """Return the message for a fault of the input or of the system."""
    if isinstance(error, InputError):
        return str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return FULL_DISK
    return f"{error.filename or 'A file'}: {error.strerror or error}."


def suggest(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known word, or nothing if none is near."""
    spelled = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), spelled, n=1)
    return f" Did you mean '{spelled[near[0]]}'?" if near else ""
