"""The manual's commands, run as they stand, give the lines that it shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from projects import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(session, folder):
    """Run each `$ command`. The lines after it must be among those that it prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        line, *shown = step.splitlines()
        done = subprocess.run(
            line, shell=True, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True
        )
        said = (done.stdout + done.stderr).decode()
        assert done.returncode == ("# exits with 1" in line), f"{line}\n{said}"
        assert [text for text in shown if text not in said] == [], f"{line}\n{said}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda page: page.stem
)
def test_a_pages_commands_work(page, tmp_path, request):
    """A block with a path after its language is a file. Pages may use the README's `station`."""
    text = page.read_text()
    if "airchive example" not in text and re.search(r"^\$ .*\bstation\b", text, re.MULTILINE):
        shutil.copytree(request.getfixturevalue("example"), tmp_path / "station")
    for language, name, body in BLOCK.findall(text):
        if language == "console":
            follow(body, tmp_path)
        elif name:
            (tmp_path / name).write_text(body)
