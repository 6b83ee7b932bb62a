"""A bundle: the manifest, the graph and the files for each engine, checked as they are read."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import FolderKind
from edgehar.runtime.bundle.live_settings import Live
from edgehar.runtime.bundle.model_file import MODEL_FILE, Contents, decode_model, encode_model
from edgehar.runtime.bundle.sections import NewerFile
from edgehar.runtime.bundle.source import (
    EVERYDAY_FOLDER,
    MANIFEST,
    Source,
    describe,
    is_built_in,
    lone_model_file,
    open_source,
    read_steadily,
)
from edgehar.runtime.bundle.whole_window import NEEDS_STUDENT, WHOLE_FILE, WholeWindow
from edgehar.runtime.channels import unit_of
from edgehar.runtime.graph.nodes import Graph
from edgehar.runtime.graph.storage import decode_graph, encode_graph

FORMAT = "edgehar-bundle"
FORMAT_VERSION = 1
GRAPH_FILES = "graph.json", "graph.bin"
MODEL_CARD = "README.md"  # the one file that users may edit
ENGINE_FILES = {"native": "graph.bin", "tflite": "stream.tflite", "onnx": "stream.onnx", "numpy": "graph.bin"}

_FILE_NAME = re.compile(r"(\w[\w.-]*/)*\.?\w[\w.-]*", re.ASCII)  # never leads out of the bundle


@dataclass(frozen=True, eq=False)
class Bundle:
    network: Graph | WholeWindow
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate_hz: float
    about: Mapping[str, Any] = field(default_factory=dict)  # its training and its measured accuracy
    files: Mapping[str, bytes] = field(default_factory=dict)  # all but the manifest, graph and model file
    live: Live = field(default_factory=Live)
    alone: bool = False  # whether it was read from a model file, which has no `about` and no `files`

    @property
    def streams(self) -> bool:
        return isinstance(self.network, Graph)

    @property
    def graph(self) -> Graph:
        self.require_stream()
        return cast(Graph, self.network)

    @property
    def outlives_channels(self) -> bool:
        """Whether it goes on without a channel that turns NaN, so that readers should keep those rows."""
        return self.streams and self.graph.vote is not None

    @cached_property
    def model_file(self) -> bytes:
        """The bytes of model.edgehar. They are made from the rest, so a changed copy never has stale ones."""
        return encode_model(Contents(self.graph, self.classes, self.channels, self.rate_hz, self.live))

    def require_folder(self, needed: str) -> None:
        """Refuse a model file alone, for work that needs more than a stream does."""
        if self.alone:
            raise EdgeharError(
                f"{MODEL_FILE} holds only what a stream needs, and this also needs {needed}. "
                "Name the bundle's folder instead."
            )

    def require_stream(self) -> None:
        if not self.streams:
            raise EdgeharError(
                "This bundle's model needs whole windows and ONNX Runtime, so it can neither go into "
                f"firmware nor be fitted to a wearer. {NEEDS_STUDENT}"
            )

    @classmethod
    def load(cls, source: Source) -> "Bundle":
        """Read `everyday`, a folder, or a zip or model file by path or bytes. Unused files may be absent."""
        found = EVERYDAY_FOLDER if is_built_in(source) else source
        return read_steadily(found, lambda: cls._read(found))

    @classmethod
    def _of_model_file(cls, file: bytes, name: str) -> "Bundle":
        try:
            model = decode_model(file)
            rate_hz = _rate(model.rate_hz)
        except NewerFile as error:
            raise _newer(name, str(error)) from error
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            raise _damaged(name, str(error)) from error
        bundle = cls(model.graph, model.classes, model.channels, rate_hz, live=model.live, alone=True)
        vars(bundle)["model_file"] = file  # so that the native engine runs these very bytes, as a board would
        return bundle

    @classmethod
    def _read(cls, source: Source) -> "Bundle":
        name = describe(source)
        if model_file := lone_model_file(source):
            return cls._of_model_file(model_file, name)
        with open_source(source) as read:
            manifest = _parse_manifest(read(MANIFEST), name)
            found = {file: read(file) for file in manifest["files"]}
        files = {file: content for file, content in found.items() if content is not None}
        for file, content in files.items():
            if file != MODEL_CARD and _digest(content) != manifest["files"][file]:
                raise _damaged(name, f"{file} was cut short or altered, as its checksum shows")
        streams = manifest.get("streams", True)
        for file in GRAPH_FILES if streams else [WHOLE_FILE]:
            if file not in files:
                raise _damaged(name, f"{file} is missing")
        try:
            network: Graph | WholeWindow
            if streams:
                network = decode_graph(*map(files.pop, GRAPH_FILES))
                classes = network.classes
                files.pop(MODEL_FILE, None)
            else:
                network, classes = WholeWindow.from_manifest(manifest), len(manifest["classes"])
            return cls(
                network,
                _names(manifest, "classes", classes),
                _names(manifest, "channels", len(network.front.scales)),
                _rate(manifest["rate_hz"]),
                dict(manifest["about"]),
                files,
                Live.from_stored(manifest.get("live", {}), classes, len(network.front.scales)),
            )
        except (ValueError, KeyError, TypeError, OverflowError) as error:
            raise _damaged(name, str(error)) from error

    def write(self, folder: Path) -> None:
        """Fill an empty folder. Callers make it whole or nothing with `BUNDLE_FOLDER.writing`."""
        network, files = self.network, dict(self.files)
        if isinstance(network, Graph):
            files = dict(zip(GRAPH_FILES, encode_graph(network), strict=True)) | files
            files[MODEL_FILE] = self.model_file
        engines = [engine for engine, file in ENGINE_FILES.items() if file in files]
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "precision": "int8" if network.is_int8 else "float32",
            "streams": self.streams,
            "parameters": int(network.parameters),
            "classes": self.classes,
            "channels": self.channels,
            "units": [unit_of(channel) for channel in self.channels],
            "rate_hz": self.rate_hz,
            "window": network.window,
            "step": network.front.step,
            "front_end": asdict(network.front),
            "engines": engines if self.streams else ["onnx"],
            "about": self.about,
            "live": self.live.stored(),
            "files": {file: _digest(content) for file, content in sorted(files.items())},
        }
        files[MANIFEST] = json.dumps(sealed(manifest), indent=2, ensure_ascii=False, allow_nan=False).encode(
            errors="backslashreplace"
        )
        for file, content in files.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)


def sealed(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The manifest with a checksum of its own content, whatever its spacing and order of keys."""
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return {**content, "checksum": _digest(json.dumps(content, sort_keys=True).encode())}


def _written(folder: Path) -> dict[str, str | None]:
    """A change to the card or to the C is someone's work. To any other file it is damage."""
    manifest = json.loads((folder / MANIFEST).read_bytes())
    if manifest["format"] != FORMAT:
        return {}
    texts = {file for file in manifest["files"] if file == MODEL_CARD or file.endswith((".c", ".h"))}
    return {MANIFEST: None} | {f: digest if f in texts else None for f, digest in manifest["files"].items()}


BUNDLE_FOLDER = FolderKind("a bundle", _written)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _damaged(name: str, fault: str) -> EdgeharError:
    return EdgeharError(f"Cannot use {name}: {fault}. Copy or export the bundle again.")


def _newer(name: str, sign: str) -> EdgeharError:
    return EdgeharError(f"Cannot use {name}: {sign}. A newer edgehar wrote it; upgrade to use it.")


def _parse_manifest(content: bytes | None, name: str) -> dict[str, Any]:
    if content is None:
        raise EdgeharError(
            f"There is no {MANIFEST} in {name}, so it is not a bundle. `edgehar export` makes one."
        )
    try:
        manifest = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _damaged(name, f"{MANIFEST} was cut short or is not JSON") from error
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise _damaged(name, f"{MANIFEST} is not that of an edgehar bundle")
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise _newer(name, f"it has format version {version}, and this edgehar reads up to {FORMAT_VERSION}")
    if version != FORMAT_VERSION or sealed(manifest)["checksum"] != manifest.get("checksum"):
        raise _damaged(name, f"{MANIFEST} was altered, as its checksum shows")
    if not isinstance(manifest.get("files"), dict) or not all(map(_FILE_NAME.fullmatch, manifest["files"])):
        raise _damaged(name, f"{MANIFEST} lists files that are no part of a bundle")
    return manifest


def _names(manifest: Mapping[str, Any], key: str, count: int) -> tuple[str, ...]:
    names = manifest[key]
    if not isinstance(names, list) or len(names) != count or not all(isinstance(name, str) for name in names):
        raise ValueError(f"the manifest must name the graph's {count} {key}")
    return tuple(names)


def _rate(rate_hz: float) -> float:
    if not 1e-6 < rate_hz < 1e9:
        raise ValueError("the rate is not a positive number")
    return float(rate_hz)
