"""`airchive snakefile`."""

from airchive.project.layout import PIPELINE


def snakefile() -> None:
    """Print the Snakefile's path, for `snakemake --snakefile`."""
    print(PIPELINE / "Snakefile")
