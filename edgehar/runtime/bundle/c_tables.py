"""A graph as the C runtime's tables, which c/edgehar_tables.h describes.

The model file stores them, and the C writer prints them as source.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle.live_settings import NAT, Live
from edgehar.runtime.graph import fixedpoint
from edgehar.runtime.graph.frontend import MOST_POINTS, stft_taps
from edgehar.runtime.graph.nodes import Add, Concat, Conv, Delay, Gather, Graph, Mean, Multiply, Node
from edgehar.runtime.graph.validation import check_graph

VERSION = 1
KINDS = ("raw", "magnitude", "phase")
CONV, DEPTHWISE, MEAN, ADD, MULTIPLY, COPY, GATHER = range(7)
COUNTER_BYTES = 728  # at the end of the memory of a stream that counts
EVENT_BYTES = 8  # for each class, just before that, in a stream with events
MAX_SUM = 2**31 - 1024  # leaves room for rounding and a zero point


def _struct(*members: tuple[str, str]) -> np.dtype[Any]:
    return np.dtype([(name, f"<{kind}") for kind, names in members for name in names.split()], align=True)


SHAPE = _struct(
    ("f4", "rate_hz"),
    ("u4", "window step hop channels classes embedding_width is_int8 span"),
    ("u4", "tensors branches nodes logits embedding"),
    ("f4", "logits_scale embedding_scale"),
    ("u4", "points profiles"),
    ("i4", "background keep clip hold"),
    ("f4", "sharpness"),
    ("u2", "members patience"),
    ("f4", "vote_scale"),
    ("u4", "order_at scores_at levels_at pulses_at votes_at points_at"),
    ("u4", "heads_at samples_at frames_at sums_at inputs_at memory_bytes"),
)
TENSOR = _struct(("u4", "at"), ("u2", "width depth"), ("i2", "zero_point"), ("u2", "sparse"))
BRANCH = _struct(("u4", "taps"), ("u2", "multiplier kind output length bins sharing"))
NODE = _struct(
    ("u4", "weights rescales"), ("u1", "op relu"), ("u2", "output input other taps dilation groups column")
)
RESCALE = _struct(("i4", "bias multiplier"))
PROFILE = _struct(("i2", "centre"), ("u2", "weight"))
VOTER = _struct(("u2", "member rests"))
TRIGGER = _struct(("f4", "threshold"), ("u4", "refractory"))


@dataclass(frozen=True, eq=False)
class Tables:
    shape: NDArray[Any]  # one SHAPE
    arrays: dict[str, NDArray[Any]]  # by the names, and in the order, of edgehar_model_t's members

    @property
    def size(self) -> int:
        """Bytes, with each table filled up to a multiple of 4."""
        return sum(table.nbytes + -table.nbytes % 4 for table in (self.shape, *self.arrays.values()))


@dataclass
class _Tensor:
    width: int
    zero_point: int
    depth: int = 1
    sparse: bool = True
    at: int = 0


@dataclass
class _Step:
    """A row of the table of nodes."""

    op: int
    output: int
    input: int
    other: int = 0
    relu: bool = False
    taps: int = 1
    dilation: int = 1
    groups: int = 1
    column: int = 0
    weights: int = 0
    rescales: int = 0

    @property
    def reads(self) -> tuple[int, ...]:
        return (self.input, self.other) if self.op in (ADD, MULTIPLY) else (self.input,)


@dataclass
class _Constants:
    taps: NDArray[np.int16]
    weights: list[NDArray[Any]] = field(default_factory=list)
    rescales: list[dict[str, int]] = field(default_factory=list)
    shifts: list[int] = field(default_factory=list)

    def add_columns(self, columns: NDArray[Any]) -> int:
        self.taps = np.concatenate([self.taps, columns.astype(np.int16)])
        return len(self.taps) - len(columns)

    def add_weights(self, values: NDArray[Any]) -> int:
        first = sum(map(len, self.weights))
        self.weights.append(np.pad(values.ravel(), (0, -values.size % 4)))
        return first

    def add_rescales(self, rescale: fixedpoint.Rescale, bias: Any) -> int:
        first = len(self.shifts)
        for added, multiplier, shift in np.broadcast(bias, rescale.multiplier, rescale.shift):
            # C wants every multiplier normalised. The smallest gives 0 for every sum, as 0 does.
            self.rescales.append({"bias": int(added), "multiplier": int(multiplier) or 1 << 30})
            self.shifts.append(int(shift) if multiplier else -31)
        return first


def build_tables(graph: Graph, rate_hz: float, live: Live | None = None) -> Tables:
    try:
        check_graph(graph)
    except ValueError as error:
        raise EdgeharError(f"The C runtime cannot take this model: {error}.") from error
    front, vote, live = graph.front, graph.vote, live or Live()
    profiles = _profiles(live)
    zeros = [quant.zero_point for quant in graph.quants] or [0] * len(graph.widths)
    tensors = [_Tensor(width, zero) for width, zero in zip(graph.widths, zeros, strict=True)]
    branches, taps = _branches(graph)
    constants = _Constants(taps)
    steps = [step for output, node in graph.numbered() for step in _steps(graph, output, node, constants)]
    _mark_history(tensors, steps, len(front.branches))
    results = [_hold(tensor, tensors, steps) for tensor in (graph.logits, graph.embedding)]
    scales = [graph.quants[t].scale if graph.is_int8 else 1 for t in (graph.logits, graph.embedding)]
    span = max(front.reach, front.step + 1)
    shape = {
        "rate_hz": rate_hz,
        "window": graph.window,
        "step": front.step,
        "hop": front.default_hop(graph.window),
        "channels": len(front.scales),
        "classes": graph.classes,
        "embedding_width": graph.widths[graph.embedding],
        "is_int8": graph.is_int8,
        "span": span,
        "tensors": len(tensors),
        "branches": len(branches),
        "nodes": len(steps),
        "logits": results[0],
        "embedding": results[1],
        "logits_scale": scales[0],
        "embedding_scale": scales[1],
        "points": front.point_count(graph.window),
        "profiles": len(profiles),
        "members": vote.size if vote else 0,
        "patience": vote.patience if vote else 0,
        "vote_scale": vote.scale if vote else 0,
        **_decision_settings(live, front.step / rate_hz),
        **_lay_out_memory(graph, span, tensors, steps, results),
    }
    shape["memory_bytes"] += EVENT_BYTES * graph.classes if live.events else 0
    shape["memory_bytes"] += COUNTER_BYTES if live.counting else 0
    weights = np.concatenate([np.empty(0, np.int8), *constants.weights])
    arrays = {
        "gains": front.gains(),
        "tensors": _rows(TENSOR, [vars(tensor) for tensor in tensors]),
        "branches": _rows(BRANCH, branches),
        "nodes": _rows(NODE, [vars(step) for step in steps]),
        "taps": constants.taps,
        "weights": weights if graph.is_int8 else np.empty(0, np.int8),
        "rescales": _rows(RESCALE, constants.rescales),
        "shifts": np.array(constants.shifts, np.int8),
        "reals": np.empty(0, np.float32) if graph.is_int8 else weights.astype(np.float32),
        "profiles": profiles,
        "voters": np.array(list(zip(vote.members, vote.rests, strict=True)) if vote else [], VOTER),
        "counting": _counting(live),
        "triggers": _triggers(live, graph.classes),
    }
    return Tables(_rows(SHAPE, [shape]), arrays)


def _profiles(live: Live) -> NDArray[Any]:
    table = np.zeros(live.profiles.centres.size if live.profiles else 0, PROFILE)
    if live.profiles:
        table["centre"], table["weight"] = live.profiles.centres.ravel(), live.profiles.weights.ravel()
    return table


def _counting(live: Live) -> NDArray[np.uint16]:
    if not live.counting:
        return np.empty(0, np.uint16)
    rhythms = [value for rhythm in live.counting.rhythms for value in (rhythm.method, rhythm.period)]
    return np.array([live.counting.span, *live.counting.channels, *rhythms], np.uint16)


def _triggers(live: Live, classes: int) -> NDArray[Any]:
    table = np.zeros(classes if live.events else 0, TRIGGER)
    for trigger in live.events:
        table[trigger.label] = trigger.threshold, trigger.refractory
    return table


def _decision_settings(live: Live, step_seconds: float) -> dict[str, float]:
    keep, clip, hold = live.smoothing.integers(step_seconds) if live.smoothing else (0, 0, 0)
    return {
        "background": -1 if live.background is None else live.background,
        "keep": keep,
        "clip": clip,
        "hold": hold,
        "sharpness": live.smoothing.sharpness / NAT if live.smoothing else 0,
    }


def _rows(struct: np.dtype[Any], rows: list[dict[str, Any]]) -> NDArray[Any]:
    table = np.zeros(len(rows), struct)
    for name in struct.names or ():
        values = [row[name] for row in rows]
        if struct[name].kind != "f":
            limits = np.iinfo(struct[name])
            for value in values:
                if not limits.min <= value <= limits.max:
                    raise EdgeharError(
                        f"The model does not fit the C runtime: its tables hold a {name} from {limits.min} "
                        f"to {limits.max}, and it needs {value}."
                    )
        table[name] = values
    return table


def _steps(graph: Graph, output: int, node: Node, constants: _Constants) -> list[_Step]:
    first = node.inputs[0]
    if isinstance(node, Conv):
        return [_convolution(graph, output, node, constants)]
    if isinstance(node, Concat):
        columns = np.cumsum([0] + [graph.widths[tensor] for tensor in node.inputs])
        return [_Step(COPY, output, t, column=int(columns[i])) for i, t in enumerate(node.inputs)]
    if isinstance(node, Gather):
        return [_Step(GATHER, output, first, weights=constants.add_columns(node.columns))]
    if isinstance(node, Delay):
        return [_Step(COPY, output, first, taps=node.frames + 1)]
    if isinstance(node, Mean):
        step = _Step(MEAN, output, first, taps=node.frames)
    elif isinstance(node, Add):
        step = _Step(ADD, output, first, node.inputs[1], node.relu)
    elif isinstance(node, Multiply):
        step = _Step(MULTIPLY, output, first, node.inputs[1])
    else:
        return [_Step(COPY, output, first, relu=True)]
    if graph.is_int8:
        *terms, result = fixedpoint.rescales(graph, output)
        if terms and graph.quants[step.other].scale > graph.quants[step.input].scale:
            step.input, step.other, terms = step.other, step.input, terms[::-1]
        weight = {MEAN: step.taps, ADD: 1 << (fixedpoint.ADD_SHIFT - 1), MULTIPLY: 0}[step.op]
        step.rescales = constants.add_rescales(result, -weight * graph.quants[step.input].zero_point)
        if terms:
            constants.add_rescales(terms[1], 0)
    return [step]


def _convolution(graph: Graph, output: int, node: Conv, constants: _Constants) -> _Step:
    outputs, taps, inputs = node.weight.shape
    depthwise = node.groups == outputs and inputs == 1
    step = _Step(DEPTHWISE if depthwise else CONV, output, node.inputs[0], relu=node.relu)
    step.taps, step.dilation, step.groups = taps, node.dilation, node.groups
    by_group = node.weight.reshape(node.groups, -1, taps * inputs)  # [group, output, input]
    if not graph.is_int8:
        ordered = node.weight[:, :, 0].T if depthwise else by_group.swapaxes(1, 2)
        step.weights = constants.add_weights(np.concatenate([ordered.ravel(), node.bias]))
        return step

    if depthwise:
        step.weights = constants.add_weights(node.weight[:, :, 0].T)
    else:
        padded = np.pad(by_group, [(0, 0), *((0, -size % 4) for size in by_group.shape[1:])])
        blocks = padded.reshape(node.groups, padded.shape[1] // 4, 4, -1, 4)
        step.weights = constants.add_weights(blocks.swapaxes(2, 3))
    wide = node.weight.reshape(outputs, -1).astype(np.int64)
    bias = node.bias - graph.quants[step.input].zero_point * wide.sum(axis=1)
    if wide.min() < -127 or (np.abs(bias) + 128 * np.abs(wide).sum(axis=1)).max() > MAX_SUM:
        raise EdgeharError(
            f"The convolution that gives tensor {output} has a weight of -128 or a sum that could overflow "
            "int32. Export the model again."
        )
    step.rescales = constants.add_rescales(fixedpoint.rescales(graph, output)[0], bias)
    return step


def unpacked_weights(table: NDArray[Any], first: int, node: Conv) -> NDArray[Any]:
    """The weights that `_convolution` put at `first`, for a node that has only their shape."""
    outputs, taps, inputs = shape = node.weight.shape
    table, each = table[first:], outputs // node.groups
    if node.groups == outputs and inputs == 1:
        return table[: node.weight.size].reshape(taps, outputs).T.reshape(shape)
    if table.dtype != np.int8:
        return table[: node.weight.size].reshape(node.groups, -1, each).swapaxes(1, 2).reshape(shape)
    blocks, quads = -(-each // 4), -(-taps * inputs // 4)
    packed = table[: 16 * node.groups * blocks * quads].reshape(node.groups, blocks, quads, 4, 4)
    padded = packed.swapaxes(2, 3).reshape(node.groups, 4 * blocks, 4 * quads)
    return padded[:, :each, : taps * inputs].reshape(shape)


def _mark_history(tensors: list[_Tensor], steps: list[_Step], branches: int) -> None:
    """A tensor is sparse unless something looks back at it, or at a tensor made from it."""
    for tensor in tensors[:branches]:
        tensor.sparse = False
    for step in reversed(steps):
        for read in (tensors[index] for index in step.reads):
            read.depth = max(read.depth, (step.taps - 1) * step.dilation + 1)
            read.sparse &= read.depth == 1 and tensors[step.output].sparse


def _hold(result: int, tensors: list[_Tensor], steps: list[_Step]) -> int:
    """A tensor that keeps the value of `result` from one decision to the next."""
    if tensors[result].sparse:
        return result
    steps.append(_Step(COPY, len(tensors), result))
    tensors.append(_Tensor(tensors[result].width, tensors[result].zero_point))
    return len(tensors) - 1


def _branches(graph: Graph) -> tuple[list[dict[str, int]], NDArray[np.int16]]:
    groups: dict[tuple[int, int], list[dict[str, int]]] = {}
    for output, branch in enumerate(graph.front.branches):
        multiplier = fixedpoint.feature_multiplier(graph, output) if graph.is_int8 else 0
        row = {"kind": KINDS.index(branch.kind), "output": output, "length": branch.length}
        row |= {"multiplier": multiplier, "bins": 1 if branch.kind == "raw" else branch.bins}
        groups.setdefault((branch.length, output if branch.kind == "raw" else -1), []).append(row)
    rows, taps = [], np.empty(0, np.int16)
    for (length, raw), group in groups.items():
        group.sort(key=lambda row: -row["bins"])
        rows += [row | {"taps": len(taps), "sharing": len(group) - 1 - i} for i, row in enumerate(group)]
        if raw < 0:  # the taps of fewer bins are the first of these
            taps = np.concatenate([taps, stft_taps(length, group[0]["bins"]).ravel()])
    return rows, taps


def _lay_out_memory(
    graph: Graph, span: int, tensors: list[_Tensor], steps: list[_Step], results: list[int]
) -> dict[str, int]:
    channels, cell = len(graph.front.scales), 1 if graph.is_int8 else 4
    sums, quads = 3 * channels, 0
    if graph.is_int8:
        sums += 2 * channels
        for step in steps:
            if step.op < COPY:
                sums = max(sums, tensors[step.output].width + 3)
            if step.op == CONV:
                quads = max(quads, -(-step.taps * tensors[step.input].width // (4 * step.groups)))
    sizes = {  # each part's end, by the name of what follows it
        "order_at": 4 * channels,
        "scores_at": 2 * channels,
        "levels_at": 4 * graph.classes,
        "pulses_at": 2 * graph.classes,
        "votes_at": 8 * channels if graph.vote else 0,
        "points_at": 12 * graph.classes + graph.vote.size if graph.vote else 0,
        "heads_at": 2 * MOST_POINTS * channels,
        "samples_at": 2 * len(tensors),
        "frames_at": channels * span * (2 if graph.is_int8 else 4),
        "sums_at": _place(tensors, steps, results) * cell,
        "inputs_at": 4 * sums,
        "memory_bytes": 8 * quads,
    }
    ends = np.cumsum([size + -size % 4 for size in sizes.values()]).tolist()
    offsets = dict(zip(sizes, ends, strict=True))
    for tensor in tensors:
        tensor.at = offsets["frames_at"] + tensor.at * cell
    return offsets


def _place(tensors: list[_Tensor], steps: list[_Step], results: list[int]) -> int:
    """Give each tensor, largest first, the lowest cells that are free all its life. Returns the total."""
    born, dies = [-1] * len(tensors), [-1] * len(tensors)
    for time, step in enumerate(steps):
        born[step.output] = time if born[step.output] < 0 else born[step.output]
        for index in (*step.reads, step.output):
            dies[index] = time
    for index, tensor in enumerate(tensors):
        if tensor.depth > 1 or index in results:
            born[index], dies[index] = -1, len(steps)
    sizes = [tensor.width * tensor.depth + -tensor.width * tensor.depth % 4 for tensor in tensors]
    placed: list[int] = []
    for index in sorted(range(len(tensors)), key=lambda i: (dies[i] < len(steps), -sizes[i])):
        at = 0
        for other in sorted(placed, key=lambda i: tensors[i].at):
            meets = born[other] <= dies[index] and born[index] <= dies[other]
            if meets and tensors[other].at < at + sizes[index]:
                at = max(at, tensors[other].at + sizes[other])
        tensors[index].at = at
        placed.append(index)
    return max(tensor.at + size for tensor, size in zip(tensors, sizes, strict=True))
