"""The provenance that a job writes into archives, from its frozen copy."""

from collections.abc import Iterable
from typing import Any

from airchive.archive.provenance import Provenance
from airchive.project.frozen import thaw, thaw_table
from airchive.tables.write import table_text


def thaw_provenance(given: dict[str, Any], listings: Iterable[str]) -> Provenance:
    """Return what `provenance_of` froze, with the hashes of the inputs in the files `listings`."""
    hashes = {file: sha for path in listings for file, sha in thaw(path).items()}
    texts = {}
    for name, path in given["tables"].items():
        table = thaw_table(path)
        texts[name] = table_text(table[table["file"].isin(hashes)] if "file" in table else table)
    return Provenance(given["config"], texts, hashes)
