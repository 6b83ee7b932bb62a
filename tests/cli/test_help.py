import re
import shlex

import pytest
from typer.testing import CliRunner

from edgehar.cli.app import app
from tools import surface

COMMANDS = surface.commands()


def help_of(*command):
    printed = CliRunner().invoke(app, [*command, "--help"], env={"COLUMNS": "80"}).stdout
    return re.sub(r"\x1b\[[\d;]*m", "", printed)


def panels_in(text):
    return re.findall(r"^\S─ (.+?) ─", text, re.M)


def test_every_command_is_listed_under_a_job_and_the_demo_comes_first():
    assert panels_in(help_of())[:2] == ["Options", "Start here"]
    assert all(command.rich_help_panel for command in COMMANDS.values())


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example_on_one_line_that_the_command_takes(name):
    program, command, *arguments = shlex.split(help_of(name).strip().splitlines()[-1])
    assert (program, command) == ("edgehar", name)
    COMMANDS[name].make_context(name, arguments)  # raises for a flag that is unknown or missing


@pytest.mark.parametrize("name", ["train", "evaluate", "export", "compare", "rank"])
def test_the_common_flags_come_first_and_those_for_research_last(name):
    text = help_of(name)
    panels = panels_in(text)
    assert (panels[0], panels[-1]) == ("Options", "Research")
    assert text.index(" --data ", text.index("─ Options")) < text.index("─ Choosing data")
    assert text.index("--transfer") > text.index("─ Research")
