"""model.edgehar: all that a stream needs, in one file.

C runs the tables where they lie. Python also needs the graph and the settings that they were made from. Those
are in sections that C skips, less the weights, which are stored only once.
"""

import json
import zlib
from dataclasses import dataclass, replace

import numpy as np

from edgehar.runtime.bundle.c_tables import DEPTHWISE, NODE, build_tables, unpacked_weights
from edgehar.runtime.bundle.live_settings import Live
from edgehar.runtime.bundle.sections import NewerFile, is_optional, join_sections, split_sections
from edgehar.runtime.bundle.source import MAX_BYTES
from edgehar.runtime.graph.nodes import Conv, Graph
from edgehar.runtime.graph.storage import decode_graph, encode_graph
from edgehar.runtime.graph.validation import check_graph

MODEL_FILE = "model.edgehar"

TABLE_TAGS = {
    "gains": b"GAIN",
    "tensors": b"TENS",
    "branches": b"BRAN",
    "nodes": b"NODE",
    "taps": b"TAPS",
    "weights": b"WEIG",
    "rescales": b"RESC",
    "shifts": b"SHIF",
    "reals": b"REAL",
    "profiles": b"PROF",
    "voters": b"VOTE",
    "counting": b"cnts",
    "triggers": b"EVTS",
}
_NEEDED_TAGS = {b"SHAP", b"NAME", *TABLE_TAGS.values()}


@dataclass(frozen=True, eq=False)
class Contents:
    graph: Graph
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate_hz: float
    live: Live


def encode_model(model: Contents) -> bytes:
    tables = build_tables(model.graph, model.rate_hz, model.live)
    names = [name.replace("\0", "?").encode(errors="replace") for name in (*model.classes, *model.channels)]
    sections = {b"SHAP": tables.shape.tobytes(), b"NAME": b"\0".join(names) + b"\0"}
    for name, table in tables.arrays.items():
        if len(table):
            sections[TABLE_TAGS[name]] = table.astype(table.dtype.newbyteorder("<")).tobytes()
    settings = {"rate_hz": model.rate_hz, **model.live.stored()}
    sections[b"live"] = json.dumps(settings, separators=(",", ":"), allow_nan=False).encode()
    sections[b"grph"], sections[b"arrs"] = map(zlib.compress, encode_graph(_without_weights(model.graph)))
    return join_sections(sections)


def decode_model(file: bytes) -> Contents:
    """Anything malformed raises a ValueError, a LookupError or a TypeError."""
    sections = split_sections(file)
    for tag in sections:
        if tag not in _NEEDED_TAGS and not is_optional(tag):
            raise NewerFile(f"it needs a section {tag.decode('latin-1')!a}, which this edgehar does not know")
    for tag in b"NAME", b"NODE", b"live", b"grph", b"arrs":
        if tag not in sections:
            raise ValueError(f"it lacks the section {tag.decode()!r}")
    graph = _with_weights(decode_graph(_inflated(sections[b"grph"]), _inflated(sections[b"arrs"])), sections)
    names = tuple(sections[b"NAME"].decode().split("\0")[:-1])
    classes, channels = graph.classes, len(graph.front.scales)
    if len(names) != classes + channels:
        raise ValueError("it does not name each class and channel")
    settings = json.loads(sections[b"live"])
    live = Live.from_stored(settings, classes, channels)
    return Contents(graph, names[:classes], names[classes:], settings["rate_hz"], live)


def _without_weights(graph: Graph) -> Graph:
    """Zeros keep the weights' shapes, and deflate to almost nothing."""
    nodes = (replace(n, weight=np.zeros_like(n.weight)) if isinstance(n, Conv) else n for n in graph.nodes)
    return replace(graph, nodes=tuple(nodes))


def _with_weights(graph: Graph, sections: dict[bytes, bytes]) -> Graph:
    tag, kind = (b"WEIG", "i1") if graph.is_int8 else (b"REAL", "<f4")
    table, rows = np.frombuffer(sections.get(tag, b""), kind), np.frombuffer(sections[b"NODE"], NODE)
    firsts = {int(row["output"]): int(row["weights"]) for row in rows if row["op"] <= DEPTHWISE}
    nodes = []
    for output, node in graph.numbered():
        if isinstance(node, Conv):
            weight = unpacked_weights(table, firsts[output], node)
            node = replace(node, weight=weight.astype(node.weight.dtype, order="C"))
        nodes.append(node)
    graph = replace(graph, nodes=tuple(nodes))
    check_graph(graph)
    return graph


def _inflated(section: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(section, MAX_BYTES)
    except zlib.error as error:
        raise ValueError(f"its graph cannot be unpacked ({error})") from error
    if not inflater.eof:
        raise ValueError(f"its graph is cut short, or is over {MAX_BYTES >> 20} MiB")
    return content
