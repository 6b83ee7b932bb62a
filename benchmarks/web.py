"""The web download, and a decision in Node against window.onnx on onnxruntime-web.

    npm install --prefix bindings/js --no-save onnxruntime-web
    python -m benchmarks.web BUNDLE

The two take turns, and each one's median round counts, by processor time.
"""

import argparse
import gzip
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

from edgehar.runtime.bundle import Bundle
from edgehar_export.known import replay
from tools.wasm import CARRIED


def microseconds(bundle: Bundle, hop: int) -> dict[str, float]:
    contents = bundle.model_file, bundle.files["window.onnx"], replay(bundle).astype("<f4").tobytes()
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("model", "onnx", "samples")]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        printed = subprocess.check_output(["node", Path(__file__).with_suffix(".mjs"), *paths, str(hop)])
    return {name: statistics.median(rounds) for name, rounds in json.loads(printed).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle")
    parser.add_argument("--hop", type=int, default=8)
    options = parser.parse_args()
    bundle = Bundle.load(options.bundle)

    files = CARRIED.read_bytes(), CARRIED.with_suffix(".mjs").read_bytes(), bundle.model_file
    plain, packed = [len(file) / 1024 for file in files], [len(gzip.compress(file)) / 1024 for file in files]
    print("Module {:.1f}, script {:.1f} and model {:.1f}:".format(*plain), end=" ")
    print(f"{sum(plain):.1f} KiB, or {sum(packed):.1f} with gzip")
    costs = microseconds(bundle, options.hop)
    ratio = costs["onnx"] / costs["edgehar"]
    print(f"A decision takes {costs['edgehar']:.1f} µs, and {costs['onnx']:.0f} by ONNX: {ratio:.1f} times")


if __name__ == "__main__":
    main()
