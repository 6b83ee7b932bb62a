"""Seeded graphs with random weights, and signals to run through them."""

from dataclasses import replace

import numpy as np

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import Add, Concat, Conv, Delay, Gather, Graph, Mean, Multiply, Relu
from edgehar.runtime.graph.vote import Vote
from edgehar_calib.quantise.int8 import quantise

CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
SCALES = (6.0, 6.0, 6.0, 1.5, 1.5, 1.5)


def signal(length, seed=0):
    """[time, channel] in SI units: tones that change their pitch, loudness and offset every 100 samples."""
    rng = np.random.default_rng(seed)
    pitch, loudness, offset = np.repeat(rng.random((3, length // 100 + 1, 6)), 100, axis=1)[:, :length]
    tones = np.sin(np.cumsum(pitch, axis=0)) * 2 * loudness**2 + (offset - 0.5) * 2
    return ((tones + rng.normal(0, 0.05, (length, 6))) * SCALES).astype(np.float32)


def windows_of(samples, window, hop):
    """The windows behind a stream's decisions."""
    return np.stack([samples[end - window : end] for end in range(window, len(samples) + 1, hop)])


class Builder:
    def __init__(self, front, window, seed):
        self.front, self.window, self.nodes, self.rng = front, window, [], np.random.default_rng(seed)

    def graph(self, embedding=0):
        return Graph(self.front, self.window, tuple(self.nodes), embedding)

    def add(self, node):
        self.nodes.append(node)
        return self.graph().logits

    def conv(self, tensor, outputs, taps=1, dilation=1, groups=1, relu=True):
        inputs = self.graph().widths[tensor] // groups
        weight = self.rng.normal(0, (2 / (taps * inputs)) ** 0.5, (outputs, taps, inputs)).astype(np.float32)
        bias = self.rng.normal(0, 0.1, outputs).astype(np.float32)
        return self.add(Conv((tensor,), weight, bias, dilation, groups, relu))

    def finish(self, tensor, classes, int8):
        pooled = self.add(Mean((tensor,), self.graph().lengths[tensor]))
        self.conv(pooled, classes, relu=False)
        graph = self.graph(pooled)
        return quantise(graph, windows_of(signal(3000, 99), self.window, 50)) if int8 else graph


def random_graph(seed, int8=True):
    """A small graph with every kind of branch and node, and widths that suit no vector length."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return int(rng.integers(low, high + 1))

    step, length = int(rng.choice([1, 2, 4, 8])), between(6, 16)
    bins = between(2, length // 2 + 1)
    branches = (
        Branch("magnitude", length, bins),
        Branch("phase", length, bins),
        Branch("raw", between(1, 8)),
        Branch("raw", between(1, 3)),
        Branch("magnitude", between(8, 24), between(1, 5)),
    )
    net = Builder(FrontEnd(SCALES, step, branches), 24 + step * between(14, 20) + between(0, 7), seed)
    width = between(3, 40)
    parts = (
        net.conv(0, bins * between(1, 5), groups=bins),
        net.conv(1, between(1, 20), taps=2, relu=False),
        net.conv(net.add(Concat((2, 3))), between(1, 20)),
        net.conv(4, between(1, 9)),
    )
    fused = net.conv(net.add(Concat(parts)), width)
    deep = net.conv(fused, width, taps=3, dilation=between(1, 3), groups=width)
    deep = net.conv(deep, width, taps=2, dilation=between(1, 2), relu=False)
    summed = net.add(Add((deep, net.add(Delay((fused,), between(1, 4)))), relu=bool(seed % 2)))
    gate = net.add(Mean((net.conv(summed, width, relu=False),), between(1, 3)))
    return net.finish(net.add(Relu((net.add(Multiply((summed, gate))),))), between(2, 19), int8)


def default_sized_graph(int8=True, seed=0):
    """About the shape and size of the default model."""
    branches = Branch("magnitude", 8, 5), Branch("phase", 8, 5)
    net = Builder(FrontEnd(SCALES, 4, branches), 128, seed)
    phase = net.conv(1, 32)
    tensor = net.conv(net.add(Concat((net.conv(0, 32), phase))), 48)
    for dilation in 1, 2, 4:
        block = net.conv(net.conv(tensor, 48, 3, dilation, groups=48), 48, relu=False)
        tensor = net.add(Add((block, tensor), relu=True))
    tensor = net.add(Add((tensor, net.conv(phase, 48))))
    return net.finish(net.conv(tensor, 64), 7, int8)


def ensemble_graph(members=(0, 1, 2, 3, 4, 5), rests=(), int8=True, classes=5, seed=0):
    """A network for each member's channels, and a vote. `rests` are channels."""
    net = Builder(FrontEnd(SCALES, 4, (Branch("raw", 8),)), 66, seed)
    size, columns = max(members) + 1, np.arange(48).reshape(8, 6).T[np.argsort(members, kind="stable")]
    tensor = net.conv(net.add(Gather((0,), columns.ravel().astype(np.int32))), 7 * size, groups=size)
    tensor = net.conv(tensor, 6 * size, taps=3, groups=size)
    pooled = net.add(Mean((tensor,), net.graph().lengths[tensor]))
    net.conv(pooled, classes * size, groups=size, relu=False)
    vote = Vote(members, tuple(channel in rests for channel in range(6)), 16, 1.7)
    graph = replace(net.graph(pooled), vote=vote)
    return quantise(graph, windows_of(signal(3000, 99), 66, 50)) if int8 else graph


def bundle_of(graph, **rest):
    classes = tuple(f"class_{number}" for number in range(graph.classes))
    return Bundle(graph, classes, CHANNELS, 50.0, **rest)
