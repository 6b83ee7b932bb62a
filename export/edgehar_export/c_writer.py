"""Writes a model as C99 beside a copy of the runtime."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle.c_tables import VERSION, Tables, build_tables
from edgehar.runtime.bundle.live_settings import Live
from edgehar.runtime.graph.nodes import Graph

_ELEMENTS = {
    "gains": "float",
    "tensors": "edgehar_tensor_t",
    "branches": "edgehar_branch_t",
    "nodes": "edgehar_node_t",
    "taps": "int16_t",
    "weights": "int8_t",
    "rescales": "edgehar_rescale_t",
    "shifts": "int8_t",
    "reals": "float",
    "profiles": "edgehar_profile_t",
    "voters": "edgehar_voter_t",
    "counting": "uint16_t",
    "triggers": "edgehar_trigger_t",
}
_INT8_ONLY = ("edgehar_int8.c", "edgehar_front.c")
_INTEGER_KERNELS = ("edgehar_kernels.h", "edgehar_dsp.h")
_FLOAT_ONLY = ("edgehar_float.c",)

_HEADER = """\
/* A model written by edgehar. edgehar.h shows how to run it. */
#ifndef {macro}_H
#define {macro}_H

#include "edgehar.h"

#if EDGEHAR_TABLES_VERSION != {version}
#error "This model and the runtime beside it are from different versions of edgehar. Export it again."
#endif

#define {macro}_RATE_HZ {rate}
#define {macro}_CHANNELS {shape[channels]}
#define {macro}_CLASSES {shape[classes]}
#define {macro}_EMBEDDING_WIDTH {shape[embedding_width]}
#define {macro}_WINDOW {shape[window]} /* samples */
#define {macro}_STEP {shape[step]} /* samples; a hop is a multiple of this */
#define {macro}_MEMORY_BYTES {shape[memory_bytes]} /* for each stream; a multiple of 4 */

#ifdef __cplusplus
extern "C" {{
#endif

extern const edgehar_model_t {symbol};

#ifdef __cplusplus
}}
#endif
#endif
"""


def c_sources(
    graph: Graph,
    classes: Sequence[str],
    channels: Sequence[str],
    rate_hz: float,
    name: str = "model",
    *,
    step: str | None = None,
    live: Live | None = None,
) -> dict[str, str]:
    """By file name: the runtime that the model needs, and the model as `edgehar_<name>`.

    With `step` the network is left out, and the C function of that name is called for each frame instead.
    """
    folder = resources.files("edgehar.runtime") / "c"
    runtime = {f.name: f.read_text("ascii") for f in folder.iterdir() if f.name.endswith((".c", ".h"))}
    symbol = f"edgehar_{name}"
    _check_name(name, runtime)
    tables = build_tables(graph, rate_hz, live)
    shape = tables.shape[0]
    if (len(classes), len(channels)) != (shape["classes"], shape["channels"]):
        raise EdgeharError(
            f"The model has {shape['classes']} classes and {shape['channels']} channels, but {len(classes)} "
            f"and {len(channels)} names were given."
        )
    unused: tuple[str, ...] = _FLOAT_ONLY if graph.is_int8 else _INT8_ONLY
    if not graph.vote:
        unused += ("edgehar_vote.c",)
    if not (live and live.counting):
        unused += ("edgehar_count.c",) if graph.is_int8 else ("edgehar_count.c", *_INTEGER_KERNELS)
    if not (live and live.events):
        unused += ("edgehar_events.c",)
    if step:
        tables, unused = without_network(tables), (*unused, "edgehar_int8.c")
    header = _HEADER.format(
        symbol=symbol, macro=symbol.upper(), version=VERSION, shape=shape, rate=_literal(shape["rate_hz"])
    )
    return {
        **{file: text for file, text in sorted(runtime.items()) if file not in unused},
        f"{symbol}.h": header,
        f"{symbol}.c": _model_source(tables, classes, channels, symbol, step),
    }


def loader_sources(graph: Graph, live: Live | None = None) -> dict[str, str]:
    """By file name: the loader of model files, set to link only what this kind of model needs."""
    folder = resources.files("edgehar.runtime") / "c" / "loader"
    files = {file.name: file.read_text("ascii") for file in folder.iterdir()}
    parts = {"INT8": graph.is_int8, "FLOAT": not graph.is_int8, "VOTE": bool(graph.vote), "REASONS": False}
    parts |= {"COUNT": bool(live and live.counting), "EVENTS": bool(live and live.events)}
    for part, wanted in parts.items():
        files["edgehar_parts.h"] = files["edgehar_parts.h"].replace(f"_{part} 1", f"_{part} {wanted:d}")
    return files


def without_network(tables: Tables) -> Tables:
    """What the front end and the decision need."""
    shape, network = tables.shape.copy(), ("nodes", "weights", "rescales", "shifts", "reals")
    shape["nodes"] = 0
    return Tables(shape, {name: a[:0] if name in network else a for name, a in tables.arrays.items()})


def c_string(text: str) -> str:
    """A literal of the text's UTF-8. It is plain ASCII, with no trigraph and nothing that ends a comment."""
    plain = frozenset(b" _-.,:;()+'")
    characters = (
        chr(byte) if byte in plain or bytes([byte]).isalnum() else f"\\{byte:03o}"
        for byte in text.encode(errors="replace")
    )
    return f'"{"".join(characters)}"'


def _check_name(name: str, runtime: dict[str, str]) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise EdgeharError(
            f"A model's name in C is up to 40 small letters, digits and underscores, and starts with a "
            f"letter. {name!r} is not."
        )
    code = re.sub(r"/\*.*?\*/", "", "\n".join([*runtime, *runtime.values()]), flags=re.DOTALL)
    if re.search(rf"\bedgehar_{name}\b", code):
        raise EdgeharError(f"The C runtime uses the name edgehar_{name} itself. Choose another.")


def _literal(value: Any) -> str:
    if isinstance(value, np.void):
        return f"{{{', '.join(_literal(value[member]) for member in value.dtype.names or ())}}}"
    if isinstance(value, np.floating):
        return f"{value!s}f"  # the shortest digits that give this float32 back
    return str(value)


def _lines(items: Iterable[str]) -> str:
    """Comma-separated, and broken only between items."""
    text = ", ".join(item.replace(" ", "\0") for item in items)
    wrapper = textwrap.TextWrapper(108, "    ", "    ", break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(text).replace("\0", " ")


def _model_source(
    tables: Tables, classes: Sequence[str], channels: Sequence[str], symbol: str, step: str | None
) -> str:
    parts = [f'/* Written by edgehar. */\n#include "{symbol}.h"']
    members = [_literal(tables.shape[0]), "class_names", "channel_names"]
    members.append(step or ("edgehar_int8_step" if tables.shape[0]["is_int8"] else "edgehar_float_step"))
    members += ("edgehar_listen", "edgehar_vote") if tables.shape[0]["members"] else ("NULL", "NULL")
    counts = len(tables.arrays["counting"]) > 0
    members += ("edgehar_count_sample", "edgehar_count_decision") if counts else ("NULL", "NULL")
    has_events = len(tables.arrays["triggers"]) > 0
    members += ("edgehar_spot_events", "edgehar_show_events") if has_events else ("NULL", "NULL")
    if step:
        parts.append(f"void {step}(edgehar_stream_t *stream, int due);")
    for name, texts in ("class_names", classes), ("channel_names", channels):
        parts.append(f"static const char *const {name}[] = {{\n{_lines(map(c_string, texts))}\n}};")
    for name, array in tables.arrays.items():
        values = _lines(map(_literal, array))
        if not len(array):
            members.append("NULL")
        elif name == "weights":
            union = f"union {{\n    int8_t values[{len(array)}];\n    uint32_t alignment;\n}}"
            parts.append(f"static const {union} weights = {{{{\n{values}\n}}}};")
            members.append("weights.values")
        else:
            parts.append(f"static const {_ELEMENTS[name]} {name}[] = {{\n{values}\n}};")
            members.append(name)
    parts.append(f"const edgehar_model_t {symbol} = {{\n{_lines(members)}\n}};")
    return "\n\n".join(parts) + "\n"
