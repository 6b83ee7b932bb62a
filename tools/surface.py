"""The public surface as the code has it today. The reference is written from it, and a test pins it."""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

from edgehar.base.display import Displayed

ROOT = Path(__file__).parent.parent
MODULES = (
    *("edgehar", "edgehar.data", "edgehar.train", "edgehar.evaluate", "edgehar.pipeline"),
    *("edgehar.sources", "edgehar.jobs", "edgehar.estimator", "edgehar_calib", "edgehar_firmware"),
)
HEADERS = (
    "edgehar/runtime/c/edgehar.h",
    "edgehar/runtime/c/loader/edgehar_load.h",
    "edgehar/runtime/c/timing/edgehar_timing.h",
    "firmware_bridge/edgehar_firmware/templates/link/edgehar_link.h",
    "firmware_bridge/edgehar_firmware/templates/update/edgehar_update.h",
)
MODEL_HEADER = "export/edgehar_export/c_writer.py"  # holds its template

# Users build these. Every other class only comes back from a function, so its constructor is not promised.
BUILT_BY_USERS = {
    *("Recognizer", "Dataset", "Recording", "ReadOptions", "TrainOptions"),
    *("DailyTotals", "Definitions", "Workers", "ActivityClassifier", "Budget"),
}
# Members that other packages of edgehar share. They have no underscore, and are still not promised.
INTERNAL = {
    "Budget": {"excess"},
    "Evaluation": {"export_line"},
    "Ranking": {"distances"},
    "Recording": {"origin", "sampled_hz", "labels_as_read", "relabelled"},
    "Run": {
        "model",
        "calibration",
        "validation",
        "test",
        "fingerprint",
        "accuracy",
        "signal",
        "seen_before",
        "provenance",
        "repeated",
        "validation_episodes",
        "test_episodes",
    },
    "Scores": {
        "strange",
        "streams",
        "diagnostics",
        "confusion",
        "turned_answers",
        "float_answers",
        "teacher_answers",
        "events",
    },
    "Source": {"origin"},
    "TrainOptions": {"method", "network"},
}
# What promised functions return, under no importable name of its own.
RETURNED = {
    "Run.split": "edgehar.data.splits.Split",
    "fit_to_budget(...)[1]": "edgehar_firmware.budget.Footprint",
    "Dataset.ledger": "edgehar.data.ledger.Ledger",
    "write_firmware(...)": "edgehar_firmware.firmware.Firmware",
    "check_board(...)": "edgehar_firmware.comparison.Comparison",
    "update_board(...)": "edgehar_firmware.update.Update",
}


def public(module: str) -> dict[str, Any]:
    imported = importlib.import_module(module)
    return {name: getattr(imported, name) for name in imported.__all__}


def imported(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def members(kind: type) -> dict[str, Any]:
    """The promised fields and properties (as None), and the promised methods."""
    found: dict[str, Any] = dict.fromkeys(getattr(kind, "__dataclass_fields__", ()))
    for line in inspect.getsource(kind).splitlines():
        assigned = re.split(r" = |: ", line.strip())[0] if " = " in line else ""
        found |= dict.fromkeys(re.findall(r"(?:^|, )self\.(\w+)(?=,|$)", assigned))
    own = {name: member for name, member in vars(kind).items() if not name.startswith("set_")}
    if issubclass(kind, Displayed):
        own.setdefault("to_frame", Displayed.to_frame)
    found |= {name: member if inspect.isfunction(member) else None for name, member in own.items()}
    hidden = INTERNAL.get(kind.__name__, set())
    return {name: member for name, member in found.items() if name[0] != "_" and name not in hidden}


def parameters(function: Any) -> tuple[list[str], list[str]]:
    """Those that may come by position, and those by keyword alone; each with its default."""
    by_position, by_keyword = [], []
    for parameter in inspect.signature(function).parameters.values():
        default = getattr(parameter.default, "__name__", None) or repr(parameter.default)
        if isinstance(parameter.default, Path):
            default = repr(parameter.default.as_posix())
        text = parameter.name + ("" if parameter.default is parameter.empty else f"={default}")
        if parameter.name != "self":
            (by_keyword if parameter.kind is parameter.KEYWORD_ONLY else by_position).append(text)
    return by_position, by_keyword


def commands() -> dict[str, Any]:
    from edgehar.cli.app import app

    return dict(typer.main.get_command(app).commands)


def _call(function: Any) -> list[str]:
    by_position, by_keyword = parameters(function)
    return [f"{place}:{text}" for place, text in enumerate(by_position, 1)] + by_keyword


def python_surface() -> Iterator[tuple[str, list[str]]]:
    for module in MODULES:
        for name, thing in public(module).items():
            path = f"{module}.{name}"
            if not inspect.isclass(thing):
                yield path, _call(thing) if callable(thing) else [repr(thing)]
                continue
            yield path, list(members(thing)) or [base.__name__ for base in thing.__bases__]
            if name in BUILT_BY_USERS:
                hidden = INTERNAL.get(name, set())
                yield f"{path}()", [text for text in _call(thing) if text.split("=")[0] not in hidden]
            for member, method in members(thing).items():
                if method:
                    yield f"{path}.{member}()", _call(method)
    for name, path in RETURNED.items():
        yield name, [field.name for field in dataclasses.fields(imported(path))]


def command_surface() -> Iterator[tuple[str, list[str]]]:
    from edgehar.models import spec
    from edgehar.runtime.engines import ENGINES
    from edgehar_firmware.boards import BOARDS

    for name, command in commands().items():
        arguments = [p.name for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p.param_type_name == "option"]
        flags = [flag + "=" * (not p.is_flag) for p in options for flag in (*p.opts, *p.secondary_opts)]
        yield f"edgehar {name}", [f"{place}:{text}" for place, text in enumerate(arguments, 1)] + flags
    choices = {
        "model": spec.MODELS,
        "preset": (*spec.PRESET_WIDTHS, "paper"),
        "mounting": spec.MOUNTINGS,
        "without": spec.PHASER_PARTS,
        "transfer": spec.TRANSFERS,
        "backbone": spec.BACKBONES,
        "distance": spec.DISTANCES,
        "domain": spec.DOMAINS,
        "grouping": spec.GROUPINGS,
        "augment": spec.AUGMENTATIONS,
        "engine": ENGINES,
        "board": BOARDS,
    }
    yield from ((f"--{flag}", list(values)) for flag, values in choices.items())


def c_surface() -> Iterator[tuple[str, list[str]]]:
    """Each function's prototype, each enumeration's values, and each structure's public members in order."""
    for header in HEADERS:
        text = (ROOT / header).read_text("utf-8")
        text = re.sub(r"/\* The rest is private.*?(?=\})|/\* All private\..*?\} \w+;", "", text, flags=re.S)
        text = " ".join(re.sub(r"/\*.*?\*/|^#.*?$", "", text, flags=re.S | re.M).split())
        for body, name in re.findall(r"typedef (?:enum|struct)[ \w]*\{(.*?)\} (\w+);", text):
            parts = [part.strip() for part in re.split("[;,]", body) if part.strip()]
            yield name, [f"{place}:{part}" for place, part in enumerate(parts, 1)]
        for prototype, name in re.findall(r"(?<=[;{] )([\w *]+?\b(edgehar_\w+)\([^()]*\));", text):
            yield name, [prototype.replace(" )", ")")]
    yield "EDGEHAR_MODEL_*", re.findall(r"#define \{macro\}_(\w+) ", (ROOT / MODEL_HEADER).read_text("utf-8"))


def surface() -> dict[str, list[str]]:
    return dict([*python_surface(), *command_surface(), *c_surface()])
