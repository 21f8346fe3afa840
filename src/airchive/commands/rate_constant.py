"""`airchive rate-constant`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def rate_constant(
    table: Annotated[Path, typer.Argument(help="A row for each injection and compound.")],
    points: Annotated[
        bool, typer.Option("--points", help="List k_p against each reference, not the fits.")
    ] = False,
    plot_file: Annotated[
        Path | None, typer.Option(help="Also draw k_p against recovery, into this HTML file.")
    ] = None,
) -> None:
    """Find PTR rate constants, in cm³/s, from a lab experiment with reference compounds."""
    from airchive.methods.ptr.rate_constant import against_references, rate_constants
    from airchive.settings.reading import ReadingSettings
    from airchive.spectra.ion_identity import isotope_fraction
    from airchive.storage import as_text
    from airchive.tables.rate_experiment import read_experiment

    if plot_file and plot_file.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"'{plot_file}' must end in .html.", param_hint="--plot-file")
    injections = read_experiment(table, str(table), ReadingSettings(), isotope_fraction)
    result = (against_references if points else rate_constants)(injections)
    result = result.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    result.to_csv(sys.stdout, index=False, float_format="%.4g", lineterminator="\n")
    if result["rate_constant"].isna().any():
        print("A fit is empty: its references all have the same recovery.", file=sys.stderr)
    if plot_file:
        from airchive.files import write_text
        from airchive.peaks.plot import figure_page
        from airchive.report.rate_constant import HINT, rate_constant_figure

        gases = against_references(injections).groupby("compound")
        figures = [rate_constant_figure(str(name), pairs) for name, pairs in gases]
        write_text(plot_file, figure_page(figures, "Rate constants", HINT))
        print(f"The plots are in {plot_file}.", file=sys.stderr)
