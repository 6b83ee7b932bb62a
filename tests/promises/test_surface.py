"""Programs written against a release keep working: `surface.json` may only grow."""

import json
from pathlib import Path

import pytest

from tools import surface

PROMISED = json.loads(Path(__file__).with_name("surface.json").read_bytes())


def missing(wanted, found):
    lacking = {
        name: [part for part in parts if part not in found.get(name, ())] for name, parts in wanted.items()
    }
    return {name: parts for name, parts in lacking.items() if parts or name not in found}


@pytest.fixture(scope="module")
def today():
    return surface.surface()


def test_nothing_promised_is_gone_moved_or_given_another_default(today):
    assert missing(PROMISED, today) == {}


def test_nothing_becomes_public_by_accident(today):
    assert missing(today, PROMISED) == {}, "Hide these, or promise them for ever in surface.json."


def test_no_other_module_offers_names():
    packages = [surface.ROOT / "edgehar", *surface.ROOT.glob("*/edgehar_*")]
    offering = {
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        for package in packages
        for file in package.rglob("*.py")
        if "\n__all__ = " in file.read_text("utf-8")
    }
    assert offering == set(surface.MODULES)
