"""The `numpy` engine, which runs anywhere."""

import numpy as np

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.base import Setup
from edgehar.runtime.engines.framed import FramedStream
from edgehar.runtime.graph.reference import Frames, Reference


class NumpyStream(FramedStream):
    def __init__(self, bundle: Bundle, setup: Setup) -> None:
        super().__init__(bundle, setup)
        graph = self.graph
        self._reference = Reference(graph)
        dtype = np.int8 if graph.is_int8 else np.float32
        self._past = [np.zeros(shape, dtype) for shape in zip(graph.history, graph.widths, strict=True)]

    def _advance(self, frames: list[Frames]) -> tuple[Frames, Frames]:
        count = len(frames[0])
        tensors = [self._with_past(tensor, new) for tensor, new in enumerate(frames)]
        for output, node in self.graph.numbered():
            inputs = [tensors[tensor][-count - node.lookback :] for tensor in node.inputs]
            tensors.append(self._with_past(output, self._reference.apply(output, node, inputs)))
        return tensors[self.graph.logits][-count:], tensors[self.graph.embedding][-count:]

    def _with_past(self, tensor: int, new: Frames) -> Frames:
        if not len(self._past[tensor]):
            return new
        joined = np.concatenate([self._past[tensor], new])
        self._past[tensor] = joined[len(new) :].copy()
        return joined
