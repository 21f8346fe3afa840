"""The manual agrees with itself and with the code."""

import re
from datetime import datetime
from textwrap import dedent
from types import ModuleType

import pytest
from projects import ROOT

from airchive.cli import app
from airchive.flags import REASONS, Flag
from airchive.readers import formats

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_every_flag_is_listed_with_its_bit_and_reason():
    listed = (ROOT / "docs/results.md").read_text().lower()
    for flag in Flag:
        assert f"| {int(flag)} | `{flag.name}` | {REASONS[flag]} |".lower() in listed


def test_every_command_is_listed():
    listed = re.findall(r"^\| `airchive (\w[\w-]*)", (ROOT / "docs/interface.md").read_text(), re.M)
    names = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]
    assert sorted(listed) == sorted(names)


def test_the_reader_in_the_guide_reads_the_file_in_the_guide(tmp_path, monkeypatch):
    guide = (ROOT / "docs/extending.md").read_text()
    content, code = (re.search(f"```{k}\n(.*?)```", guide, re.S)[1] for k in ("text", "python"))
    reader = ModuleType("logger")
    exec(dedent(code), vars(reader))
    monkeypatch.setattr(formats, "FORMATS", {"Logger": reader})
    (path := tmp_path / "run").write_text(content)
    assert formats.read_header(path).time == datetime(2021, 3, 24, 14, 30)
    assert formats.read_channels(path)["Signal"].signal.tolist() == [1000, 1004, 1001]
