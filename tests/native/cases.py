"""Models and signals that are hard on integer kernels."""

from dataclasses import replace
from functools import cache

import numpy as np

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.frontend import COUNT_VALUE, Branch, FrontEnd
from edgehar.runtime.graph.nodes import Add, Concat, Conv, Delay, Graph, Mean, Multiply, Quant, Relu
from edgehar.runtime.graph.reference import window_logits
from tests.graphs import default_sized_graph, ensemble_graph, random_graph, signal, windows_of

CHANNEL_COUNTS = (1, 3, 4, 6, 8, 9, 16, 17, 45)


def named(graph):
    """A bundle of a graph with any number of channels."""
    classes = tuple(f"class_{i}" for i in range(graph.classes))
    return Bundle(graph, classes, tuple(f"emg_{i}" for i in range(len(graph.front.scales))), 50.0)


def bare_front_end(seed):
    """Every branch's features go straight to the logits, at a scale fine enough to show a single count."""
    rng = np.random.default_rng(seed)
    channels = CHANNEL_COUNTS[seed % len(CHANNEL_COUNTS)]
    length, other = (int(n) for n in rng.integers(1, 34, 2))
    branches = tuple(
        Branch(kind, size, int(rng.integers(1, size // 2 + 2)))
        for kind, size in [("phase", length), ("phase", other), ("magnitude", length), ("magnitude", length),
                           ("raw", min(other, 5)), ("magnitude", other)]
    )  # fmt: skip
    front = FrontEnd((2048.0,) * channels, int(rng.choice([1, 3, 8, 35])), branches)
    quant = Quant(COUNT_VALUE["phase"] * float(rng.choice([1, 1, 2.25, 10])), int(rng.integers(-128, 128)))
    return Graph(front, 35 + seed % 5, (Concat(tuple(range(6))),), 4, (quant,) * 7)


def bare_nodes(seed):
    """Every node's output goes straight to the logits. Odd seeds have scales that are powers of two, so
    that ties are common. Some factors are above a half, and some all but zero."""
    rng = np.random.default_rng(seed)
    width, groups = [(48, 2), (5, 1), (33, 3), (64, 4), (18, 9), (1, 1), (70, 1)][seed % 7]
    front = FrontEnd((2048.0,) * width, 1 + seed % 3, (Branch("raw", 1),))

    def near(scale, size=None):
        return np.float32(scale * (np.ones(size or ()) if seed % 2 else rng.uniform(0.6, 1, size)))

    def conv(outputs, taps, groups, relu):
        weight = rng.integers(-127, 128, (outputs, taps, width // groups)).astype(np.int8)
        bias = rng.integers(-3000, 3000, outputs).astype(np.int32)
        scales = near(2.0 ** -rng.integers(6, 12, outputs), outputs)
        weight[0], bias[0], scales[0] = np.sign(weight[0]) * (seed % 3 == 0), 5, near(2.0 ** -(seed % 3 + 2))
        if outputs > 2:
            bias[1:3], scales[1:3] = (2_000_000_000, -2_000_000_000), (near(2.0**-26), 2.0**-40)
        return Conv((0,), weight, bias, 1 + seed % 2, groups, relu, scales)

    relu = bool(seed // 2 % 2)
    nodes = (
        conv(width, 3, width, relu),
        conv(width, 1, 1, not relu),
        conv(groups * int(rng.integers(1, 30)), 2, groups, relu),
        conv(2 * width, 2, width, relu),
        Add((1, 0), relu),
        Add((1, 2), not relu),
        Multiply((0, 1)),
        Mean((0,), 1 + seed % 5),
        Relu((2,)),
        Delay((5,), 2),
        Concat(tuple(range(1, 11))),
    )
    given = Quant(float(near(1 / 16)), int(rng.integers(-128, 128)))
    made = Quant(float(near(1 / 32 if seed % 4 == 3 else 1 / 8)), int(rng.integers(-128, 100)))
    if seed % 4 == 3:  # a mean has to be no finer than its sums
        nodes = (*nodes[:7], replace(nodes[7], frames=3 + seed % 5), *nodes[8:])
    return Graph(front, 24 + seed % 4, nodes, 1, (given, *[made] * len(nodes)))


def every_sum(seed):
    """A graph that is one Add, and samples that give it each of the 65,536 pairs of int8 values."""
    rng = np.random.default_rng(seed)
    counts = rng.uniform(1, 100, 2)  # for one step of each term
    wanted = counts.max() * [1, 2, 1.3, 0.4, 0.05][seed % 5]
    a, b, total = (
        Quant(float(np.float32(c / 2048)), int(rng.integers(-128, 128))) for c in (*counts, wanted)
    )
    front = FrontEnd((2048.0,) * 256, 1, (Branch("raw", 1), Branch("raw", 1)))
    graph = Graph(front, 2, (Delay((1,), 1), Add((0, 2), seed % 3 == 0)), 3, (a, b, b, total))
    values = np.arange(-128, 128)
    samples = np.empty((256, 2, 256), np.float32)
    samples[:, 0], samples[:, 1] = (
        (values[:, None] - b.zero_point) * counts[1],
        (values - a.zero_point) * counts[0],
    )
    return graph, samples.reshape(512, 256)


def harsh_signal(length, channels, seed):
    """Counts from a whisper to far past clipping, with halves that have to round to even."""
    rng = np.random.default_rng(seed)
    loudness = np.repeat(10 ** rng.uniform(0, 5.5, (length // 20 + 1, 1)), 20, axis=0)[:length]
    samples = np.rint(rng.normal(size=(length, channels)) * loudness * 2) / 2
    samples[length // 2 : length // 2 + 40] = 3e38 * (-1) ** seed
    return samples.astype(np.float32)


@cache
def case(kind, seed):
    """A graph, samples, a hop, and the reference's logits."""
    if kind == "sums":
        graph, samples = every_sum(seed)
        return graph, samples, 2, window_logits(graph, windows_of(samples, 2, 2))
    if kind in ("front", "nodes"):
        graph = bare_front_end(seed) if kind == "front" else bare_nodes(seed)
        samples = harsh_signal(200 + 70 * graph.front.step, len(graph.front.scales), seed)
    elif kind == "vote":
        graph = ensemble_graph(tuple(c % (6, 3, 2)[seed % 3] for c in range(6)), (1,), seed=seed)
        samples = signal(900, seed)
        samples[30:300, 2], samples[200:400, 1], samples[500:600], samples[700:717, 0] = 1, 2, 3, 4
    else:
        graph = default_sized_graph() if kind == "default" else random_graph(seed, int8=kind == "random")
        samples = signal(900, seed)
    hop = graph.front.step * (1, 2, 1, 5, 1, 67)[seed % 6]
    return graph, samples, hop, window_logits(graph, windows_of(samples, graph.window, hop))


INT8_CASES = [
    ("default", 1),
    *(("random", seed) for seed in range(6)),
    *(("front", seed) for seed in range(18)),
    *(("nodes", seed) for seed in range(28)),
    *(("vote", seed) for seed in range(3)),
    *(("sums", seed) for seed in range(10)),
]
