"""`airchive peaks`."""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

COLUMNS = ("file", "channel", "retention_time", "start", "end", "area", "height")


def peaks(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Raw files or .D folders.")],
    plot: Annotated[
        bool, typer.Option("--plot", help="Also draw baselines and limits, into peaks.html.")
    ] = False,
    plot_file: Annotated[
        Path | None, typer.Option(help="Draw them into this HTML file instead.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The decimal mark, for a text export that leaves it open.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(help="seconds, minutes or milliseconds, for times that name none.")
    ] = None,
) -> None:
    """List every peak of every channel as CSV. Times are seconds, and areas signal × seconds."""
    from airchive.errors import RawFileError
    from airchive.files import write_text
    from airchive.peaks.integrate import find_peaks
    from airchive.readers.formats import read_channels
    from airchive.settings.reading import ReadingSettings

    if decimal not in (None, ".", ","):
        raise typer.BadParameter(f"'{decimal}' is neither '.' nor ','.", param_hint="--decimal")
    if time_unit not in (None, "seconds", "minutes", "milliseconds"):
        raise typer.BadParameter("Give seconds, minutes or milliseconds.", param_hint="--time-unit")
    reading = ReadingSettings.model_validate({"decimal": decimal, "time_unit": time_unit})
    page = plot_file or (Path("peaks.html") if plot else None)
    if page and page.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"'{page}' must end in .html.", param_hint="--plot-file")
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(COLUMNS)
    drawn, failed = [], False
    for file in files:
        try:
            channels = read_channels(Path(file), reading)
        except RawFileError as error:
            print(f"{file}: {error}", file=sys.stderr)
            failed = True
            continue
        for channel, trace in channels.items():
            found = find_peaks(trace)
            for values in zip(*(getattr(found, name) for name in COLUMNS[2:]), strict=True):
                table.writerow([file, channel, *(f"{value:.8g}" for value in values)])
            if page:
                drawn.append((f"{file}: {channel}", trace, found))
    if page and drawn:
        from airchive.peaks.plot import peak_figure, peak_page

        write_text(page, peak_page([peak_figure(*channel) for channel in drawn]))
        print(f"The plots are in {page}.", file=sys.stderr)
    raise typer.Exit(int(failed))
