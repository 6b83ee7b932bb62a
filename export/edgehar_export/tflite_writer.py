"""TFLite files: static shapes, one subgraph, and built-in operators only.

A tensor of the network is [1, 1, time, channel].
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from edgehar.runtime.graph.nodes import Conv, Quant
from edgehar_export.layout import Plane, Series, Writer
from edgehar_export.tflite_model import TfliteModel

_GROUPED_CONV_VERSION = 6


def _activation(relu: bool) -> int:
    return int(schema.ActivationFunctionType.RELU if relu else schema.ActivationFunctionType.NONE)


class TfliteWriter(Writer):
    def __init__(self) -> None:
        self._model = TfliteModel()

    def _series(
        self, like: Series, kind: str, inputs: Sequence[str], options: str = "", **fields: Any
    ) -> Series:
        shape = 1, 1, like.frames, like.width
        return replace(like, name=self._model.operator(kind, inputs, shape, like.quant, options, **fields))

    def _plane(
        self, like: Plane, kind: str, inputs: Sequence[str], options: str = "", **fields: Any
    ) -> Plane:
        shape = 1, like.frames, like.rows, like.columns
        return replace(like, name=self._model.operator(kind, inputs, shape, None, options, **fields))

    def _reshape(self, name: str, *shape: int) -> str:
        return self._model.operator("RESHAPE", [name, self._model.constant(shape, "int32")], shape)

    def _bounds(self, begin: Sequence[int], end: Sequence[int]) -> list[str]:
        return [self._model.constant(bound, "int32") for bound in (begin, end, (1, 1, 1, 1))]

    def input(self, name: str, frames: int, width: int, quant: Quant | None) -> Series:
        self._model.inputs.append(self._model.tensor((1, 1, frames, width), quant, name))
        return Series(name, frames, width, quant)

    def output(self, name: str, x: Series) -> None:
        self._model.outputs[name] = x.name

    def frames(self, x: Series, start: int, stop: int) -> Series:
        bounds = self._bounds((0, 0, start, 0), (1, 1, stop, x.width))
        return self._series(
            replace(x, frames=stop - start), "STRIDED_SLICE", [x.name, *bounds], "StridedSliceOptions"
        )

    def join(self, parts: Sequence[Series], in_time: bool) -> Series:
        if in_time:
            whole = replace(parts[0], frames=sum(part.frames for part in parts))
        else:
            whole = replace(parts[0], width=sum(part.width for part in parts))
        names = [part.name for part in parts]
        return self._series(whole, "CONCATENATION", names, "ConcatenationOptions", axis=2 if in_time else 3)

    def conv(self, x: Series, node: Conv, quant: Quant | None) -> Series:
        # [1, 1, tap, output] for a depthwise convolution, and [output, 1, tap, input] for any other.
        weight, axis = (node.weight.T[None], 3) if node.depthwise else (node.weight[:, None], 0)
        if x.quant:
            scales = np.asarray(node.weight_scales)
            weights = self._model.constant(weight, "int8", scales, axis)
            bias = self._model.constant(node.bias, "int32", scales * np.float32(x.quant.scale))
        else:
            weights, bias = (
                self._model.constant(weight, "float32"),
                self._model.constant(node.bias, "float32"),
            )
        fields = {
            "padding": schema.Padding.VALID,
            "strideH": 1,
            "strideW": 1,
            "dilationWFactor": node.dilation,
            "fusedActivationFunction": _activation(node.relu),
        }
        result, inputs = Series("", x.frames - node.lookback, len(node.bias), quant), [x.name, weights, bias]
        if node.depthwise:
            return self._series(
                result, "DEPTHWISE_CONV_2D", inputs, "DepthwiseConv2DOptions", depthMultiplier=1, **fields
            )
        version = _GROUPED_CONV_VERSION if node.groups > 1 else 1
        return self._series(result, "CONV_2D", inputs, "Conv2DOptions", version=version, **fields)

    def add(self, a: Series, b: Series, relu: bool, quant: Quant | None) -> Series:
        result = replace(a, quant=quant)
        return self._series(
            result, "ADD", [a.name, b.name], "AddOptions", fusedActivationFunction=_activation(relu)
        )

    def multiply(self, a: Series, b: Series, quant: Quant | None) -> Series:
        return self._series(replace(a, quant=quant), "MUL", [a.name, b.name], "MulOptions")

    def relu(self, x: Series) -> Series:
        return self._series(x, "RELU", [x.name])

    def gather(self, x: Series, columns: NDArray[np.int32]) -> Series:
        inputs = [x.name, self._model.constant(columns, "int32")]
        return self._series(replace(x, width=len(columns)), "GATHER", inputs, "GatherOptions", axis=3)

    def samples(self, gains: NDArray[np.float32], limit: float) -> Plane:
        window, channels = gains.shape
        self._model.inputs.append(self._model.tensor((1, window, channels), name="samples"))
        x = Plane(self._reshape("samples", 1, window, 1, channels), window, 1, channels)
        every = self._model.constant(gains[None, :, None], "float32")
        x = self._plane(x, "MUL", [x.name, every], "MulOptions")
        for kind, bound in ("MAXIMUM", -limit), ("MINIMUM", limit):
            x = self._plane(
                x, kind, [x.name, self._model.constant([bound], "float32")], "MaximumMinimumOptions"
            )
        return x

    def filter(self, x: Plane, taps: NDArray[np.float32], step: int, frames: int) -> Plane:
        rows, length = taps.shape
        channels, span = x.columns, length + (frames - 1) * step
        if span < x.frames:
            bounds = self._bounds((0, x.frames - span, 0, 0), (1, x.frames, 1, channels))
            x = self._plane(
                replace(x, frames=span), "STRIDED_SLICE", [x.name, *bounds], "StridedSliceOptions"
            )
        result = Plane("", frames, rows, channels)
        if rows == length == step and np.array_equal(taps, np.eye(length)):  # the samples as they lie
            return replace(result, name=self._reshape(x.name, 1, frames, rows, channels))
        image = self._reshape(x.name, 1, span, channels, 1)
        constants = [
            self._model.constant(part, "float32") for part in (taps[:, :, None, None], np.zeros(rows))
        ]
        fields: dict[str, Any] = {"padding": schema.Padding.VALID, "strideH": step, "strideW": 1}
        turned = Plane("", frames, channels, rows)
        turned = self._plane(turned, "CONV_2D", [image, *constants], "Conv2DOptions", **fields)
        order = self._model.constant((0, 1, 3, 2), "int32")
        return self._plane(result, "TRANSPOSE", [turned.name, order], "TransposeOptions")

    def arithmetic(self, operation: str, a: Plane, b: Plane | float | None = None) -> Plane:
        if b is None:
            return self._plane(a, operation.upper(), [a.name])
        other = b.name if isinstance(b, Plane) else self._model.constant([b], "float32")
        if operation == "min":
            return self._plane(a, "MINIMUM", [a.name, other], "MaximumMinimumOptions")
        return self._plane(a, operation.upper(), [a.name, other], f"{operation.capitalize()}Options")

    def beside(self, a: Plane, b: Plane) -> Plane:
        both = replace(a, columns=a.columns + b.columns)
        return self._plane(both, "CONCATENATION", [a.name, b.name], "ConcatenationOptions", axis=3)

    def features(self, x: Plane, quant: Quant | None) -> Series:
        width = x.rows * x.columns
        flat = Series(self._reshape(x.name, 1, 1, x.frames, width), x.frames, width, quant)
        return self._series(flat, "QUANTIZE", [flat.name], "QuantizeOptions") if quant else flat

    def softmax(self, logits: Series, rows: int) -> Plane:
        if logits.quant:
            logits = self._series(
                replace(logits, quant=None), "DEQUANTIZE", [logits.name], "DequantizeOptions"
            )
        result = Plane("", 1, rows, logits.width // rows)
        each = self._reshape(logits.name, 1, 1, rows, result.columns)
        return self._plane(result, "SOFTMAX", [each], "SoftmaxOptions", beta=1.0)

    def mean(self, shares: Plane, weights: Series) -> Plane:
        column = self._reshape(weights.name, 1, 1, shares.rows, 1)
        weighted = self._plane(shares, "MUL", [shares.name, column], "MulOptions")
        in_turn = Plane(
            self._reshape(weighted.name, 1, shares.rows, 1, shares.columns), shares.rows, 1, shares.columns
        )
        return self.filter(in_turn, np.ones((1, shares.rows), np.float32), 1, 1)

    def plane(self, x: Series) -> Plane:
        return Plane(x.name, 1, 1, x.width)

    def probabilities(self, x: Plane) -> None:
        self._model.outputs["probabilities"] = self._reshape(x.name, 1, x.columns)

    def finish(self) -> bytes:
        return self._model.serialise()
