"""A graph as two files: JSON for its structure, and little-endian arrays laid end to end."""

import json
import math
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import (
    Add,
    Concat,
    Conv,
    Delay,
    Gather,
    Graph,
    Mean,
    Multiply,
    Node,
    Quant,
    Relu,
)
from edgehar.runtime.graph.validation import check_graph
from edgehar.runtime.graph.vote import Vote

_NODES: dict[str, type[Node]] = {
    "conv": Conv,
    "add": Add,
    "multiply": Multiply,
    "relu": Relu,
    "concat": Concat,
    "gather": Gather,
    "delay": Delay,
    "mean": Mean,
}
_NAMES = {kind: name for name, kind in _NODES.items()}
_TYPES = {"int8": "i1", "int32": "<i4", "float32": "<f4"}


def encode_graph(graph: Graph) -> tuple[bytes, bytes]:
    """The structure and the arrays."""
    arrays = bytearray()

    def stored(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        place = {"type": value.dtype.name, "shape": value.shape, "offset": len(arrays)}
        arrays.extend(value.astype(_TYPES[value.dtype.name]).tobytes())
        return place

    structure = {
        "front": asdict(graph.front),
        "window": graph.window,
        "nodes": [
            {
                "op": _NAMES[type(node)],
                **{field.name: stored(getattr(node, field.name)) for field in fields(node)},
            }
            for node in graph.nodes
        ],
        "embedding": graph.embedding,
        "quants": [asdict(quant) for quant in graph.quants],
        **({"vote": asdict(graph.vote)} if graph.vote else {}),
    }
    return json.dumps(structure, allow_nan=False).encode(), bytes(arrays)


def decode_graph(structure: bytes, arrays: bytes) -> Graph:
    """The checked graph. Anything malformed raises a ValueError."""

    def array(place: dict[str, Any]) -> NDArray[Any]:
        if min(place["shape"]) < 1:
            raise ValueError("an array is empty")
        flat = np.frombuffer(arrays, _TYPES[place["type"]], math.prod(place["shape"]), place["offset"])
        return flat.astype(place["type"]).reshape(place["shape"])

    def node(op: str, inputs: list[int], **rest: Any) -> Node:
        values = {name: array(value) if isinstance(value, dict) else value for name, value in rest.items()}
        return _NODES[op](tuple(inputs), **values)

    def vote(members: list[int], rests: list[bool], **rest: Any) -> Vote:
        return Vote(tuple(members), tuple(rests), **rest)

    try:
        stored = json.loads(structure)
        front = stored["front"]
        graph = Graph(
            FrontEnd(
                tuple(front["scales"]),
                front["step"],
                tuple(Branch(**branch) for branch in front["branches"]),
            ),
            stored["window"],
            tuple(node(**entry) for entry in stored["nodes"]),
            stored["embedding"],
            tuple(Quant(**quant) for quant in stored["quants"]),
            vote(**stored["vote"]) if "vote" in stored else None,
        )
        check_graph(graph)
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"a field is missing or of the wrong kind: {error}") from error
    return graph
