"""Imports follow the flow of the data."""

import re

from projects import ROOT

PACKAGE = ROOT / "src" / "airchive"

# A package may import those of its own and earlier lines, and the modules at the top (`model`).
FLOW = [
    ["numerics"],
    ["settings", "tables", "readers"],
    ["spectra"],
    ["peaks"],
    ["responses"],
    ["standards"],
    ["methods"],
    ["quality"],
    ["discovery"],
    ["archive", "report"],
    ["project"],
    ["workflow"],
    ["review"],
    ["commands", "simulate", "cli", "__main__", "notebook", "__init__"],
]
SCIENCE = {"numerics", "responses", "standards", "methods", "quality"}


def imports():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in re.findall(r"^\s*(?:from|import) airchive\.(\w+)", path.read_text(), re.M):
            yield path.relative_to(PACKAGE).as_posix(), own, other


def test_no_package_imports_a_later_one():
    place = {name: i for i, names in enumerate(FLOW) for name in names}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(place)
    backward = [(p, b) for p, a, b in imports() if place.get(b, -1) > place.get(a, -1)]
    assert backward == []


def test_the_science_knows_nothing_of_files():
    used = {other for _, own, other in imports() if own in SCIENCE}
    assert "model" in used
    assert not used & {"tables", "readers", "storage", "files"}
