"""Every command explains itself, and refuses a call that lacks an argument."""

import pytest
from typer.testing import CliRunner

from airchive.cli import app

NAMES = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]


@pytest.mark.parametrize("name", NAMES)
def test_a_command_has_help(name):
    result = CliRunner().invoke(app, [name, "--help"])
    assert result.exit_code == 0, result.exception
    assert "Usage" in result.output


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"snakefile"}))
def test_a_missing_argument_is_named(name):
    result = CliRunner().invoke(app, [name])
    assert result.exit_code == 2, result.exception
    assert "Missing argument" in result.output
