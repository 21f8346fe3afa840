"""`airchive formula`."""

import csv
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from airchive.errors import InputError, explain

if TYPE_CHECKING:
    import pandas as pd

    from airchive.discovery.formulae import Molecule

COLUMNS = ("file", "rank", "formula", "score")
FRAGMENT_COLUMNS = ("file", "formula", "mz", "area", "ion", "isotope")
LEAST_EXPLAINED = 0.8  # the spectra of pure gases reach 0.9


def formula(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Tables with a mass and an area.")
    ],
    top: Annotated[int, typer.Option(min=1, help="The most formulae to list for a gas.")] = 5,
    fragments: Annotated[
        bool, typer.Option("--fragments", help="List each peak's ion under the first formula.")
    ] = False,
) -> None:
    """Rank the molecular formulae of a gas from the accurate masses of its EI fragments, as CSV."""
    from airchive.storage import as_text
    from airchive.tables.fragments import read_fragments

    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(FRAGMENT_COLUMNS if fragments else COLUMNS)
    failed, said = False, set()
    for file in files:
        try:
            Path(file).stat()  # the reader's own message speaks of a project
            rows = read_fragments(Path(file), file)
        except (InputError, OSError) as error:
            print(explain(error), file=sys.stderr)
            failed = True
            continue
        for note in json.loads(rows.attrs["notes"]):
            if (remark := note["message"].removeprefix(file)) not in said:
                print(note["message"], file=sys.stderr)
                said.add(remark)
        gases = rows.groupby("compound_bin")
        for name, peaks in gases:
            label = file if len(gases) == 1 else f"{file}#{name}"
            molecules = _ranked(peaks, label, top)
            failed |= not molecules
            if fragments and molecules:
                lines = _fragment_rows(peaks, molecules[0])
            else:
                lines = [(i, m.formula, f"{m.score:.3f}") for i, m in enumerate(molecules, 1)]
            table.writerows((as_text(label), *line) for line in lines)
    raise typer.Exit(int(failed))


def _ranked(peaks: "pd.DataFrame", label: str, top: int) -> "list[Molecule]":
    """Rank the formulae of one gas, and say why if there is none or the best is in doubt."""
    from airchive.discovery.formulae import WORST_UNCERTAINTY, rank_formulae

    molecules = rank_formulae(peaks["mass"], peaks["area"], peaks["mass_uncertainty"], top)
    if not molecules:
        print(
            f"{label}: no formula fits. This needs accurate masses, as a TOF gives them: to three "
            f"decimals or more, and surer than {WORST_UNCERTAINTY} u.",
            file=sys.stderr,
        )
    elif molecules[0].explained < LEAST_EXPLAINED:
        print(
            f"{label}: the best formula explains only {molecules[0].explained:.0%} of the area. "
            "The list may hold several gases or lack its isotope peaks, or its masses may be off.",
            file=sys.stderr,
        )
    elif not molecules[0].has_molecular_ion:
        print(
            f"{label}: {molecules[0].formula} is inferred, since its molecular ion is absent. "
            "The gas may be a larger one of the same kind.",
            file=sys.stderr,
        )
    return molecules


def _fragment_rows(peaks: "pd.DataFrame", molecule: "Molecule") -> list[tuple[object, ...]]:
    ions = {fragment.mz: (fragment.formula, fragment.isotope) for fragment in molecule.fragments}
    return [
        (molecule.formula, f"{mz:.10g}", f"{area:.10g}", *ions.get(mz, ("", "")))
        for mz, area in zip(peaks["mass"], peaks["area"], strict=True)
    ]
