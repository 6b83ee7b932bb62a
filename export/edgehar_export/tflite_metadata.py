"""What Android's tools look for in window.tflite: a signature, and metadata that names the classes.

The metadata is a flatbuffer of its own, by TFLite Support's metadata_schema.fbs, for which LiteRT has no
classes. The labels that it refers to are in a zip at the end of the file.
"""

import io
import zipfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import unit_of
from edgehar_export.tflite_model import AlignedBuffer, packed

LABELS_FILE = "labels.txt"
_TENSOR_AXIS_LABELS = 2  # an AssociatedFileType
_FEATURE_PROPERTIES = 1  # in the union ContentProperties

# A table's fields, by their positions in the schema: text, a byte, a table, or a list of tables.
Table = Mapping[int, Any]


def described(file: bytes, bundle: Bundle) -> bytes:
    model = schema.ModelT.InitFromPackedBuf(file, 0)
    contents = [buffer.data for buffer in model.buffers[1:]]
    model.buffers[1:] = map(AlignedBuffer, [*contents, np.frombuffer(_metadata(bundle), np.uint8)])
    entry = schema.MetadataT()
    entry.name, entry.buffer = "TFLITE_METADATA", len(model.buffers) - 1
    model.metadata, model.signatureDefs = [entry], [_signature(model.subgraphs[0])]
    whole = io.BytesIO(packed(model))
    with zipfile.ZipFile(whole, "a") as archive:
        lines = (" ".join(name.splitlines()) + "\n" for name in bundle.classes)
        archive.writestr(zipfile.ZipInfo(LABELS_FILE), "".join(lines).encode(errors="replace"))
    return whole.getvalue()


def _signature(subgraph: Any) -> Any:
    def ports(positions: Sequence[int]) -> list[Any]:
        found = [schema.TensorMapT() for _ in positions]
        for port, position in zip(found, positions, strict=True):
            port.name, port.tensorIndex = subgraph.tensors[position].name, int(position)
        return found

    signature = schema.SignatureDefT()
    signature.signatureKey = "serving_default"
    signature.inputs, signature.outputs = ports(subgraph.inputs), ports(subgraph.outputs)
    return signature


def _metadata(bundle: Bundle) -> bytes:
    channels = ", ".join(f"{name} ({unit_of(name) or 'as recorded'})" for name in bundle.channels)
    labels = {0: LABELS_FILE, 1: "The classes, in order.", 2: _TENSOR_AXIS_LABELS}  # name, description, type
    samples = _tensor("samples", f"[1, time, channel] at {bundle.rate_hz:g} Hz: {channels}.", [])
    probabilities = _tensor("probabilities", "[1, class]", [labels])
    subgraph = {2: [samples], 3: [probabilities]}  # input_tensor_metadata, output_tensor_metadata
    # The name, description, subgraph_metadata and min_parser_version.
    model = {0: "edgehar", 1: "Names the activity in one window of samples.", 3: [subgraph], 7: "1.0.0"}
    builder = flatbuffers.Builder()
    builder.Finish(_written(builder, model), file_identifier=b"M001")
    return bytes(builder.Output())


def _tensor(name: str, description: str, associated_files: list[Table]) -> Table:
    content = {0: _FEATURE_PROPERTIES, 1: {}}  # a union's kind, and then its table
    return {0: name, 1: description, 3: content, 6: associated_files}


def _written(builder: flatbuffers.Builder, value: str | Table | list[Table]) -> int:
    """Its offset. A flatbuffer is written from its end, so the parts of a thing come before it."""
    if isinstance(value, str):
        return int(builder.CreateString(value, errors="replace"))
    if isinstance(value, list):
        offsets = [_written(builder, item) for item in value]
        builder.StartVector(4, len(offsets), 4)
        for offset in reversed(offsets):
            builder.PrependUOffsetTRelative(offset)
        return int(builder.EndVector())
    fields: list[tuple[Callable[[int, int, int], None], int, int]] = [
        (builder.PrependUint8Slot, slot, field)
        if isinstance(field, int)
        else (builder.PrependUOffsetTRelativeSlot, slot, _written(builder, field))
        for slot, field in value.items()
    ]
    builder.StartObject(max(value, default=-1) + 1)
    for prepend, slot, field in fields:
        prepend(slot, field, 0)
    return int(builder.EndObject())
