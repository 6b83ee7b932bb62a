"""`window.onnx` for a model that cannot stream: torch traces it, as it has no graph of ours to write from."""

import io
import re
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from edgehar.base.errors import EdgeharError
from edgehar.models.network import Network
from edgehar.runtime.bundle.source import MAX_BYTES
from edgehar.runtime.bundle.whole_window import WHOLE_FILE
from edgehar_export.formats import hushed, require_whole_window

if TYPE_CHECKING:
    import onnx

INSTEAD = "Or export with --int8 (int8=True), which distils a student and needs no ONNX file of this model."
_NEWER_ATTRIBUTES = {"allowzero", "layout", "training_mode"}  # opset 14 added them; 0 is how 13 behaves


class _PlainShapes(TorchFunctionMode):
    """The file takes one shape, so sizes can be numbers. Many operators do not export with traced ones."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        owner = getattr(func, "__self__", None)
        if owner is Tensor.mT:  # the exporter knows it only by its other name
            return args[0].transpose(-2, -1)
        result = func(*args, **kwargs or {})
        if func is Tensor.size or owner is Tensor.shape:
            return torch.Size(map(int, result)) if isinstance(result, tuple) else int(result)
        return result


class _Probabilities(nn.Module):
    def __init__(self, model: Network, factor: float) -> None:
        super().__init__()
        self.model, self.factor = model, factor

    def forward(self, samples: Tensor) -> Tensor:
        with _PlainShapes():
            return (self.model(samples) * self.factor).softmax(dim=1)


def whole_file(model: Network, factor: float = 1.0) -> bytes:
    """From `samples` to `probabilities`, as any bundle's window file. `factor` multiplies the logits."""
    require_whole_window()
    import onnx

    from edgehar_export.onnx_writer import IR_VERSION, OPSET

    spec = model.spec
    noise = np.random.default_rng(0).normal(size=(1, spec.window, len(spec.channels)))
    traced = _Probabilities(model, factor).eval(), torch.tensor(noise * spec.scales, dtype=torch.float32)
    try:
        try:
            file = _trace(*traced, OPSET)
        except RuntimeError:
            # Torch writes attention only from the next opset on, though with operators that ours has.
            file = _trace(*traced, OPSET + 1)
            _drop_newer_attributes(file.graph)
        if strange := {f"{node.domain}::{node.op_type}" for node in file.graph.node if node.domain}:
            raise RuntimeError(f"the operator '{min(strange)}' lies outside the default domain")
        if not file.graph.input:
            raise RuntimeError("the scores are computed outside torch, which a trace cannot follow.")
        del file.opset_import[:]
        file.opset_import.add(domain="", version=OPSET)
        file.ir_version, file.producer_name, file.producer_version = IR_VERSION, "edgehar", ""
        scores = onnx.helper.make_tensor_value_info(
            "probabilities", onnx.TensorProto.FLOAT, [1, len(spec.classes)]
        )
        file.graph.output[0].CopyFrom(scores)
        onnx.checker.check_model(file)
    except Exception as error:  # tracing runs the model's own code, which may raise anything
        raise EdgeharError(
            f"This model cannot be written as ONNX opset {OPSET}: {_why(error)} {INSTEAD}"
        ) from error
    if file.ByteSize() > MAX_BYTES * 15 // 16:
        raise EdgeharError(
            f"{WHOLE_FILE} would take {file.ByteSize() >> 20} MiB, and a bundle may hold {MAX_BYTES >> 20} "
            f"in all. Make the model smaller. {INSTEAD}"
        )
    return bytes(file.SerializeToString())


def _trace(model: nn.Module, window: Tensor, opset: int) -> "onnx.ModelProto":
    """With torch's TorchScript exporter, as the newer one starts at opset 18."""
    import onnx

    file: Any = io.BytesIO()
    # It warns of every shape that it fixes, and prints its whole graph when it fails.
    with warnings.catch_warnings(), hushed(1), torch.enable_grad():
        warnings.simplefilter("ignore")
        names: dict[str, Any] = {"input_names": ["samples"], "output_names": ["probabilities"]}
        torch.onnx.export(model, (window,), file, dynamo=False, opset_version=opset, **names)
    return onnx.load_from_string(file.getvalue())


def _drop_newer_attributes(graph: "onnx.GraphProto") -> None:
    for node in graph.node:
        for attribute in [a for a in node.attribute if a.name in _NEWER_ATTRIBUTES and not a.i]:
            node.attribute.remove(attribute)


def _why(error: Exception) -> str:
    text = " ".join(str(error).split())
    if found := re.search(r"operator '([^']+)'|No Op registered for (\w+)", text):
        return f"it uses the operator {found[1] or found[2]}. Write that step with simpler operators."
    return f"{type(error).__name__}: {re.split(r' Please feel| .Caused by', text)[0]:.300} Change that step."
