"""The manual against the code. `python -m trials.manual` goes further, and runs every block."""

import ast
import importlib
import re

import pytest

from tools import manual, reference, surface

every_page = pytest.mark.parametrize("page", manual.PAGES, ids=manual.name_of)


@every_page
def test_every_block_names_its_language(page):
    assert all(language for language, _ in manual.blocks(page))


@every_page
def test_every_command_is_one_that_edgehar_takes(page):
    commands = surface.commands()
    lines = [line for kind, code in manual.blocks(page) if kind == "sh" for line in manual.shell_lines(code)]
    for name, *arguments in filter(None, map(manual.edgehar_arguments, lines)):
        commands[name].make_context(name, arguments)  # raises for a flag or a value that it does not know
    flags = {
        flag for command in commands.values() for p in command.params for flag in p.opts + p.secondary_opts
    }
    for line in re.findall(r"`edgehar ([a-z][^`]*)`", manual.prose(page)):
        assert line.split()[0] in commands
        assert set(re.findall(r"--[a-z0-9-]+", line)) <= flags | {"--help"}


@every_page
def test_examples_import_only_what_is_promised(page):
    if page.name == "extending.md":
        pytest.skip("its examples go inside edgehar")
    for code in (code for language, code in manual.blocks(page) if language == "python"):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("edgehar"):
                assert node.module in surface.MODULES
                assert {name.name for name in node.names} <= set(importlib.import_module(node.module).__all__)


@every_page
def test_every_link_leads_somewhere(page):
    for file, anchor in manual.links(page):
        assert file.exists()
        assert not anchor or anchor in manual.anchors(file)


def test_the_readme_leads_to_every_page():
    near = {file for file, _ in manual.links(manual.PAGES[0]) if file.suffix == ".md"}
    reached = near | {file for page in near for file, _ in manual.links(page)}
    assert {page.resolve() for page in manual.PAGES[1:]} <= reached


def test_the_reference_is_that_of_the_code():
    for name, text in reference.pages().items():
        assert (reference.FOLDER / name).read_text("utf-8") == text, "run: python -m tools.reference"
