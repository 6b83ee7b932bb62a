"""MUL, whose multiplier tflite-runtime works out in float, and TFLite Micro in double."""

import numpy as np
import pytest

from edgehar.runtime.graph.fixedpoint import Rescale
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import Graph, Multiply
from edgehar.runtime.graph.reference import Reference
from edgehar_calib.quantise.int8 import quantise_seen
from edgehar_calib.quantise.ranges import full_range

PRODUCT = Graph(FrontEnd((1.0,), 1, (Branch("raw", 1),) * 2), 1, (Multiply((0, 1)),), 2)


# At the plain scales of these ranges, tflite-runtime 2.14 is a step off on 2 and on 4 pairs.
@pytest.mark.parametrize("tops", [(2.78, 9.5, 4.78), (8.65, 2.79, 5.41)])
def test_the_quantiser_picks_scales_at_which_a_float_multiplier_gives_every_product_alike(tops):
    graph = quantise_seen(PRODUCT, [np.float32([[0], [top]]) for top in tops], full_range)
    a, b, product = (np.float32(quant.scale) for quant in graph.quants)
    pairs = np.mgrid[:256, :256]
    in_float = Rescale.of(a * b / product)(pairs[0] * pairs[1]).clip(0, 255) - 128
    ours = Reference(graph).apply(2, graph.nodes[0], (pairs - 128).astype(np.int8))
    np.testing.assert_array_equal(ours, in_float)
    assert product == pytest.approx(tops[2] / 255, rel=1e-4)
