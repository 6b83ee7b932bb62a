"""A TFLite flatbuffer of one subgraph, built with LiteRT's schema classes and without TensorFlow."""

from collections.abc import Sequence
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import ArrayLike, NDArray

from edgehar.runtime.graph.nodes import Quant

# The only operators that we write, with their versions for float and int8. TFLite Micro has a kernel for
# each, and tflite-runtime 2.14 knows each version.
OPERATORS = {
    "ADD": (1, 2),
    "CONCATENATION": (1, 2),
    "CONV_2D": (1, 3),
    "DEPTHWISE_CONV_2D": (2, 3),
    "DEQUANTIZE": (2, 2),
    "DIV": (1, 1),
    "GATHER": (1, 2),
    "LOG": (1, 1),
    "MAXIMUM": (1, 2),
    "MINIMUM": (1, 2),
    "MUL": (1, 2),
    "QUANTIZE": (1, 1),
    "RELU": (1, 2),
    "RESHAPE": (1, 1),
    "ROUND": (1, 1),
    "SOFTMAX": (1, 2),
    "SQRT": (1, 1),
    "STRIDED_SLICE": (1, 2),
    "TRANSPOSE": (1, 2),
}
_TYPES = {
    "float32": schema.TensorType.FLOAT32,
    "int8": schema.TensorType.INT8,
    "int32": schema.TensorType.INT32,
}
_ALIGNMENT = 16  # bytes; kernels read the weights where they lie


class AlignedBuffer(schema.BufferT):
    def __init__(self, data: NDArray[np.uint8]) -> None:
        super().__init__()
        self.data = data

    def Pack(self, builder: flatbuffers.Builder) -> int:
        builder.Prep(_ALIGNMENT, len(self.data))
        return int(super().Pack(builder))


class TfliteModel:
    """Tensors are known by name."""

    def __init__(self) -> None:
        self.inputs: list[str] = []
        self.outputs: dict[str, str] = {}  # by the name that users see
        self._tensors: dict[str, Any] = {}
        self._buffers: list[Any] = [schema.BufferT()]
        self._constants: dict[tuple[Any, ...], str] = {}
        self._codes: dict[str, int] = {}  # each operator's version
        self._operators: list[Any] = []

    def tensor(self, shape: Sequence[int], quant: Quant | None = None, name: str = "") -> str:
        if quant is None:
            return self._add(name, shape, "float32", None)
        return self._add(name, shape, "int8", _quantisation([quant.scale], [quant.zero_point], 0))

    def constant(
        self, value: ArrayLike, dtype: str, scales: NDArray[Any] | None = None, axis: int = 0
    ) -> str:
        array = np.asarray(value, np.dtype(dtype).newbyteorder("<"))
        key = dtype, array.shape, array.tobytes(), None if scales is None else scales.tobytes()
        if key not in self._constants:
            quantisation = None if scales is None else _quantisation(scales.tolist(), [0] * len(scales), axis)
            name = self._constants[key] = self._add("", array.shape, dtype, quantisation)
            self._tensors[name].buffer = len(self._buffers)
            self._buffers.append(AlignedBuffer(np.frombuffer(array.tobytes(), np.uint8)))
        return self._constants[key]

    def operator(
        self,
        kind: str,
        inputs: Sequence[str],
        shape: Sequence[int],
        quant: Quant | None = None,
        options: str = "",
        version: int = 1,
        **fields: Any,
    ) -> str:
        """Add an operator and its output. `options` names the schema's table that `fields` fill."""
        output = self.tensor(shape, quant)
        self._codes[kind] = max(self._codes.get(kind, 1), OPERATORS[kind][quant is not None], version)
        operator = schema.OperatorT()
        operator.opcodeIndex = list(self._codes).index(kind)
        operator.inputs, operator.outputs = self._positions(inputs), self._positions([output])
        if options:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options)
            operator.builtinOptions = getattr(schema, f"{options}T")(**fields)
        self._operators.append(operator)
        return output

    def serialise(self) -> bytes:
        for name, tensor in self.outputs.items():
            self._tensors[tensor].name = name
        subgraph = schema.SubGraphT()
        subgraph.tensors, subgraph.operators = list(self._tensors.values()), self._operators
        subgraph.inputs, subgraph.outputs = (
            self._positions(self.inputs),
            self._positions([*self.outputs.values()]),
        )
        model = schema.ModelT()
        model.version, model.description, model.subgraphs, model.buffers = (
            3,
            "edgehar",
            [subgraph],
            self._buffers,
        )
        model.operatorCodes = [_code(kind, version) for kind, version in self._codes.items()]
        return packed(model)

    def _add(self, name: str, shape: Sequence[int], dtype: str, quantisation: Any) -> str:
        tensor = schema.TensorT()
        tensor.name = name or f"t{len(self._tensors)}"
        tensor.shape, tensor.type, tensor.quantization = list(shape), _TYPES[dtype], quantisation
        self._tensors[tensor.name] = tensor
        return str(tensor.name)

    def _positions(self, names: Sequence[str]) -> list[int]:
        return list(map(list(self._tensors).index, names))


def packed(model: Any) -> bytes:
    builder = flatbuffers.Builder(1 << 16)
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def _code(kind: str, version: int) -> Any:
    code = schema.OperatorCodeT()
    code.builtinCode = code.deprecatedBuiltinCode = getattr(schema.BuiltinOperator, kind)
    code.version = version
    return code


def _quantisation(scales: list[float], zero_points: list[int], axis: int) -> Any:
    parameters = schema.QuantizationParametersT()
    parameters.scale, parameters.zeroPoint, parameters.quantizedDimension = scales, zero_points, axis
    return parameters
