"""A project's config, with Snakemake's --configfile and --config laid over it.

They are read anew here, since Snakemake's own YAML reader takes the compound NO for false and the
tank 010 for 8.
"""

from collections.abc import Sequence
from pathlib import Path
from textwrap import indent
from typing import Any

from airchive.errors import InputError
from airchive.settings.document import CONFIG, Document, parse_document, read_config_file

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_config(files: Sequence[Path], entries: Sequence[str], replace: bool = False) -> Document:
    """Return config.yaml, overruled by each of the `files` and then by each `key=value` entry.

    As in Snakemake, sections are merged key by key, and anything else is replaced. With files,
    config.yaml may be absent, and `replace` leaves it out.
    """
    for path in files:
        if not path.is_file():
            raise InputError(f"--configfile: there is no file {path}.")
    layers = [read_config_file(path, path.name) for path in files]
    if not files or (Path(CONFIG).is_file() and not replace):
        layers.insert(0, read_config_file(Path(CONFIG), CONFIG))
    document, *others = [*layers, *map(_read_entry, entries)]
    for layer in others:
        document.data = _merged(document.data, layer.data)
        document.overrides.append(layer)
    return document


def take_allow_missing(document: Document) -> bool:
    """Return `--config allow_missing=...`, and remove it, for it is no setting of the project."""
    if not any("allow_missing" in layer.data for layer in document.overrides):
        return False
    given = str(document.data.pop("allow_missing"))
    if given.lower() not in _TRUTH:
        message = f"'{given}' will not do. Write true or false."
        raise InputError(document.fault(("allow_missing",), message))
    return _TRUTH[given.lower()]


def _read_entry(entry: str) -> Document:
    key, equals, value = entry.partition("=")
    if not (equals and key.isidentifier()):
        raise InputError(
            f"--config: '{entry}' will not do. Write key=value, and for a key inside a section "
            "'instruments={ecd: {sampling_lead: 30}}'. Targets go before --config."
        )
    try:
        data = parse_document(f"{key}:\n{indent(value, ' ')}").data
    except InputError:
        data = {key: value}  # as in Snakemake, what is not YAML is text
    return Document(data, name="--config")


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
