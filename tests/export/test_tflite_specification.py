"""The int8 files against LiteRT's 8-bit quantisation specification, and its rules for operator versions.

An interpreter checks few of these rules, but an accelerator may rely on any of them.
"""

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from edgehar.models.building import build
from edgehar.models.spec import KINDS, Spec
from edgehar_calib.quantise.int8 import quantise
from edgehar_export.layout import stream_file, window_file
from edgehar_export.lower import lower
from edgehar_export.tflite_writer import TfliteWriter
from tests.graphs import CHANNELS, SCALES, random_graph, signal, windows_of
from tests.written import operators_in

INT8, INT32 = schema.TensorType.INT8, schema.TensorType.INT32
WEIGHT_AXES = {"CONV_2D": 0, "DEPTHWISE_CONV_2D": 3}
KEEP_THE_SCALE = {"CONCATENATION", "GATHER", "MAXIMUM", "MINIMUM", "RESHAPE", "STRIDED_SLICE", "TRANSPOSE"}
FIRST_WITH_INT8 = {"CONV_2D": 3, "DEPTHWISE_CONV_2D": 3, "RESHAPE": 1, "QUANTIZE": 1}  # the others: 2


@pytest.fixture(scope="module", params=[*KINDS, 0, 1])
def graph(request):
    if request.param not in KINDS:
        return random_graph(request.param)
    import torch

    torch.manual_seed(0)
    lowered = lower(build(Spec(request.param, CHANNELS, SCALES, tuple("abcde"), 128)))
    return quantise(lowered, windows_of(signal(600), 128, 50))


def int8_operators(graph):
    """The name, version, inputs and output of each in both files, and the file's buffers."""
    for layout in stream_file, window_file:
        content = layout(graph, TfliteWriter())
        model, names = schema.ModelT.InitFromPackedBuf(content), operators_in(content)
        tensors = model.subgraphs[0].tensors
        for operator in model.subgraphs[0].operators:
            inputs, output = [tensors[index] for index in operator.inputs], tensors[operator.outputs[0]]
            if INT8 in (inputs[0].type, output.type):
                code = operator.opcodeIndex
                yield names[code], model.operatorCodes[code].version, inputs, output, model.buffers


def quant(tensor):
    """Of an activation, which has one scale and one zero point."""
    (scale,), (zero_point,) = tensor.quantization.scale, tensor.quantization.zeroPoint
    assert scale > 0 and -128 <= zero_point <= 127
    return scale, zero_point


def test_weights_are_symmetric_along_the_output_axis_and_biases_take_the_product_of_the_scales(graph):
    convolutions = [operator for operator in int8_operators(graph) if operator[0] in WEIGHT_AXES]
    assert {name for name, *_ in convolutions} == set(WEIGHT_AXES)
    for name, _, (given, weights, bias), output, buffers in convolutions:
        assert (weights.type, bias.type, output.type) == (INT8, INT32, INT8)
        assert buffers[weights.buffer].data.view(np.int8).min() >= -127
        assert weights.quantization.quantizedDimension == WEIGHT_AXES[name]
        assert len(weights.quantization.scale) == weights.shape[WEIGHT_AXES[name]] == output.shape[3]
        assert not weights.quantization.zeroPoint.any() and not bias.quantization.zeroPoint.any()
        np.testing.assert_allclose(
            bias.quantization.scale, quant(given)[0] * weights.quantization.scale, 1e-6
        )


def test_operators_that_only_move_values_keep_the_scale_and_the_zero_point(graph):
    moves = [operator for operator in int8_operators(graph) if operator[0] in KEEP_THE_SCALE]
    assert moves
    for name, _, inputs, output, _ in moves:
        assert {quant(tensor) for tensor in inputs if tensor.type == INT8} == {quant(output)}, name


def test_each_operator_claims_the_version_that_brought_what_it_uses(graph):
    for name, version, inputs, output, _ in int8_operators(graph):
        needed = FIRST_WITH_INT8.get(name, 2)
        if name == "CONV_2D" and inputs[0].shape[3] != inputs[1].shape[3]:
            needed = 6  # groups
        if name == "MUL" and quant(inputs[0])[0] * quant(inputs[1])[0] >= quant(output)[0]:
            needed = 3  # rescaling upwards
        assert version >= needed, name
