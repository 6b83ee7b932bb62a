"""ONNX files: the default domain only, at an opset and IR version that old runtimes take.

A tensor of the network is [1, channel, time]. An int8 value is held as uint8, 128 higher, because ONNX
Runtime has its fast kernels for that type.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray
from onnx import TensorProto, helper, numpy_helper

from edgehar.runtime.graph.nodes import Conv, Quant
from edgehar_export.layout import Plane, Series, Writer

OPSET = 13
IR_VERSION = 7


class OnnxWriter(Writer):
    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: dict[tuple[Any, ...], onnx.TensorProto] = {}
        self._inputs: list[onnx.ValueInfoProto] = []
        self._outputs: list[onnx.ValueInfoProto] = []

    def _constant(self, value: ArrayLike, dtype: type) -> str:
        array: NDArray[Any] = np.asarray(value, dtype)
        key = array.dtype.name, array.shape, array.tobytes()
        if key not in self._constants:
            self._constants[key] = numpy_helper.from_array(array, f"c{len(self._constants)}")
        return self._constants[key].name

    def _own(self, value: NDArray[Any]) -> str:
        """A constant for one operator alone. ONNX Runtime rewrites int8 weights, and fails on shared ones."""
        name = f"c{len(self._constants)}"
        self._constants[name,] = numpy_helper.from_array(value, name)
        return name

    def _op(self, kind: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        output = output or f"t{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, inputs, [output], **attributes))
        return output

    def _reshape(self, name: str, *shape: int) -> str:
        return self._op("Reshape", name, self._constant(shape, np.int64))

    def _slice(self, name: str, axis: int, start: int, stop: int) -> str:
        return self._op("Slice", name, *(self._constant([value], np.int64) for value in (start, stop, axis)))

    def _scale(self, quant: Quant) -> tuple[str, str]:
        return self._constant(quant.scale, np.float32), self._constant(quant.zero_point + 128, np.uint8)

    def _real(self, x: Series) -> str:
        return self._op("DequantizeLinear", x.name, *self._scale(x.quant)) if x.quant else x.name

    def _stored(self, name: str, quant: Quant | None) -> str:
        return self._op("QuantizeLinear", name, *self._scale(quant)) if quant else name

    @staticmethod
    def _port(name: str, x: Series) -> onnx.ValueInfoProto:
        kind = TensorProto.UINT8 if x.quant else TensorProto.FLOAT
        return helper.make_tensor_value_info(name, kind, [1, x.width, x.frames])

    def input(self, name: str, frames: int, width: int, quant: Quant | None) -> Series:
        x = Series(name, frames, width, quant)
        self._inputs.append(self._port(name, x))
        return x

    def output(self, name: str, x: Series) -> None:
        self._outputs.append(self._port(self._op("Identity", x.name, output=name), x))

    def frames(self, x: Series, start: int, stop: int) -> Series:
        return replace(x, name=self._slice(x.name, 2, start, stop), frames=stop - start)

    def join(self, parts: Sequence[Series], in_time: bool) -> Series:
        name = self._op("Concat", *(part.name for part in parts), axis=2 if in_time else 1)
        if in_time:
            return replace(parts[0], name=name, frames=sum(part.frames for part in parts))
        return replace(parts[0], name=name, width=sum(part.width for part in parts))

    def conv(self, x: Series, node: Conv, quant: Quant | None) -> Series:
        weight = node.weight.swapaxes(1, 2)
        shape: dict[str, Any] = {
            "dilations": [node.dilation],
            "group": node.groups,
            "kernel_shape": [weight.shape[2]],
        }
        if x.quant and quant:
            weights = (
                self._own(weight),
                self._constant(np.asarray(node.weight_scales), np.float32),
                self._own(np.zeros(len(weight), np.int8)),
            )
            bias = self._constant(node.bias, np.int32)
            name = self._op(
                "QLinearConv", x.name, *self._scale(x.quant), *weights, *self._scale(quant), bias, **shape
            )
        else:
            bias = self._constant(node.bias, np.float32)
            name = self._op("Conv", x.name, self._constant(weight, np.float32), bias, **shape)
        result = Series(name, x.frames - node.lookback, len(weight), quant)
        return self.relu(result) if node.relu else result

    def add(self, a: Series, b: Series, relu: bool, quant: Quant | None) -> Series:
        result = replace(
            a, name=self._stored(self._op("Add", self._real(a), self._real(b)), quant), quant=quant
        )
        return self.relu(result) if relu else result

    def multiply(self, a: Series, b: Series, quant: Quant | None) -> Series:
        return replace(
            a, name=self._stored(self._op("Mul", self._real(a), self._real(b)), quant), quant=quant
        )

    def relu(self, x: Series) -> Series:
        if x.quant is None:
            return replace(x, name=self._op("Relu", x.name))
        if x.quant.zero_point == -128:  # nothing below zero can be stored
            return x
        return replace(x, name=self._op("Clip", x.name, self._scale(x.quant)[1]))

    def gather(self, x: Series, columns: NDArray[np.int32]) -> Series:
        name = self._op("Gather", x.name, self._constant(columns, np.int64), axis=1)
        return replace(x, name=name, width=len(columns))

    def samples(self, gains: NDArray[np.float32], limit: float) -> Plane:
        window, channels = gains.shape
        self._inputs.append(
            helper.make_tensor_value_info("samples", TensorProto.FLOAT, [1, window, channels])
        )
        scaled = self._op("Mul", "samples", self._constant(gains, np.float32))
        clipped = self._op(
            "Clip", scaled, self._constant(-limit, np.float32), self._constant(limit, np.float32)
        )
        return Plane(self._reshape(clipped, 1, 1, window, channels), window, 1, channels)

    def filter(self, x: Plane, taps: NDArray[np.float32], step: int, frames: int) -> Plane:
        unused = x.frames - taps.shape[1] - (frames - 1) * step
        name = self._slice(x.name, 2, unused, x.frames) if unused else x.name
        name = self._op("Conv", name, self._constant(taps[:, None, :, None], np.float32), strides=[step, 1])
        return Plane(name, frames, len(taps), x.columns)  # held as [1, row, frame, column] until `features`

    def arithmetic(self, operation: str, a: Plane, b: Plane | float | None = None) -> Plane:
        others = [] if b is None else [b.name if isinstance(b, Plane) else self._constant(b, np.float32)]
        return replace(a, name=self._op(operation.capitalize(), a.name, *others))

    def beside(self, a: Plane, b: Plane) -> Plane:
        return replace(a, name=self._op("Concat", a.name, b.name, axis=3), columns=a.columns + b.columns)

    def features(self, x: Plane, quant: Quant | None) -> Series:
        width = x.rows * x.columns
        by_frame = self._reshape(self._op("Transpose", x.name, perm=[0, 2, 1, 3]), 1, x.frames, width)
        return Series(
            self._op("Transpose", self._stored(by_frame, quant), perm=[0, 2, 1]), x.frames, width, quant
        )

    def softmax(self, logits: Series, rows: int) -> Plane:
        columns = logits.width // rows
        name = self._op("Softmax", self._reshape(self._real(logits), 1, rows, 1, columns), axis=3)
        return Plane(name, 1, rows, columns)

    def mean(self, shares: Plane, weights: Series) -> Plane:
        row = self._reshape(weights.name, 1, 1, 1, shares.rows)
        name = self._op("MatMul", row, self._reshape(shares.name, 1, 1, shares.rows, shares.columns))
        return Plane(name, 1, 1, shares.columns)

    def plane(self, x: Series) -> Plane:
        return Plane(self._reshape(x.name, 1, 1, 1, x.width), 1, 1, x.width)

    def probabilities(self, x: Plane) -> None:
        self._op("Reshape", x.name, self._constant((1, x.columns), np.int64), output="probabilities")
        self._outputs.append(
            helper.make_tensor_value_info("probabilities", TensorProto.FLOAT, [1, x.columns])
        )

    def finish(self) -> bytes:
        graph = helper.make_graph(
            self._nodes, "edgehar", self._inputs, self._outputs, list(self._constants.values())
        )
        opsets = [helper.make_opsetid("", OPSET)]
        model = helper.make_model(graph, producer_name="edgehar", opset_imports=opsets, ir_version=IR_VERSION)
        onnx.checker.check_model(model, full_check=True)
        return bytes(model.SerializeToString())
