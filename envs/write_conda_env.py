"""Write airchive.yaml with the versions of requirements.txt. `make lock` calls this; it needs uv.

The versions stand in the file itself, since Snakemake copies it away before conda reads it.
"""

import subprocess
import tomllib
from pathlib import Path

HEAD = """\
# The environment of the jobs under `--sdm conda`, written by `make lock`. It has the versions of
# requirements.txt. Jobs take airchive and Snakemake from the installation that starts the run.
name: airchive
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""

here = Path(__file__).parent
project = tomllib.loads((here.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
needed = [*project["dependencies"], *extras["ebas"], *extras["smiles"]]
only_for_starting = ("snakemake", "typer", "rich", "psutil", "starlette", "uvicorn")
of_jobs = [n for n in needed if not n.startswith(only_for_starting)]
pin = "uv pip compile -q --python-version 3.11 --no-header --no-annotate -c requirements.txt -"
pins = subprocess.check_output(pin.split(), input="\n".join(of_jobs), text=True, cwd=here)
(here / "airchive.yaml").write_text(HEAD + "".join(f"      - {p}\n" for p in pins.split()))
