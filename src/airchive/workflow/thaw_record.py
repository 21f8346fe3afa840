"""From the record that planning froze to the provenance that an archive holds."""

from collections.abc import Iterable
from typing import Any

from airchive.archive.provenance import Provenance
from airchive.project.frozen import thaw, thaw_table
from airchive.tables.write import table_text


def thaw_provenance(record: dict[str, Any], hash_files: Iterable[str]) -> Provenance:
    """Write out the record's tables, and add the hashes of the inputs that were used."""
    inputs = {file: sha for path in hash_files for file, sha in thaw(path).items()}
    tables = {}
    for path, frozen in record["tables"].items():
        table = thaw_table(frozen)
        if "file" in table:
            table = table[table["file"].isin(inputs)]
        tables[path] = table_text(table)
    return Provenance(record["config"], tables, inputs)
