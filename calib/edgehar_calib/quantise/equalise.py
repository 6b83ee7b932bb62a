"""Evening out a tensor's channels, which share one int8 scale, without changing what the graph computes."""

from dataclasses import replace

import numpy as np

from edgehar.runtime.graph.nodes import Conv, Graph
from edgehar_calib.quantise.ranges import Values

_MOST = 256  # a channel that is almost dead on calibration windows is not raised further than this


def equalise(graph: Graph, seen: list[Values]) -> tuple[Graph, list[Values]]:
    """Raise the quiet channels between two convolutions, and lower the weights that read them to match.

    A depthwise reader has a weight scale for each channel and takes this for free. Any other reader would
    lose in its weights what the activations gain, so there the difference is shared equally.
    """
    nodes, seen = dict(graph.numbered()), list(seen)
    for tensor in list(nodes):
        writer = nodes[tensor]
        readers = {output: node for output, node in nodes.items() if tensor in node.inputs}
        convs = {output: node for output, node in readers.items() if isinstance(node, Conv)}
        if (
            not isinstance(writer, Conv)
            or not convs
            or len(convs) < len(readers)
            or tensor == graph.embedding
        ):
            continue
        peaks = np.abs(seen[tensor]).max(axis=0)
        if not peaks.any():
            continue
        gain = peaks.max() / np.maximum(peaks, peaks.max() / _MOST)
        if not all(reader.depthwise for reader in convs.values()):
            gain = np.sqrt(gain)
        nodes[tensor] = replace(writer, weight=writer.weight * gain[:, None, None], bias=writer.bias * gain)
        seen[tensor] = seen[tensor] * gain
        for output, reader in convs.items():
            by_output = np.repeat(gain.reshape(reader.groups, -1), len(reader.bias) // reader.groups, axis=0)
            nodes[output] = replace(reader, weight=reader.weight / by_output[:, None, :])
    return replace(graph, nodes=tuple(nodes.values())), seen
