"""The provenance that a job writes into archives, from its frozen copy."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from airchive.archive.provenance import FOUND, Provenance
from airchive.project.frozen import thaw, thaw_table
from airchive.tables.write import table_text


def thaw_provenance(
    given: dict[str, Any], listings: Iterable[str], tanks: Iterable[str]
) -> Provenance:
    """Return what `provenance_of` froze, with the hashes of the inputs in the files `listings`.

    `tanks` are the instruments' tanks.csv, which are recorded beside the tables that were given.
    """
    hashes = {file: sha for path in listings for file, sha in thaw(path).items()}
    texts = {}
    for name, frozen in given["tables"].items():
        table = thaw_table(frozen)
        texts[name] = table_text(table[table["file"].isin(hashes)] if "file" in table else table)
    for path in map(Path, tanks):
        texts[f"{FOUND}/{path.parent.name}/{path.name}"] = path.read_text(encoding="utf-8")
    return Provenance(given["config"], texts, hashes)
