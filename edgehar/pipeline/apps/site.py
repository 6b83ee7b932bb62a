"""The web app: the pages of `web/`, the JavaScript runtime and the model."""

import html
import json
from pathlib import Path
from string import Template

import edgehar.runtime
from edgehar.base.doubts import doubt
from edgehar.base.ownership import is_litter
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.model_file import MODEL_FILE
from edgehar.runtime.channels import placement_of

_FOLDERS = Path(__file__).with_name("web"), Path(edgehar.runtime.__file__).with_name("js")
_PHONE_CHANNELS = {f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"}
_BROWSER_HZ = 60


def site_files(bundle: Bundle, title: str) -> dict[str, bytes]:
    _doubt_a_phone_suits(bundle)
    paths = [path for folder in _FOLDERS for path in folder.iterdir() if not is_litter(path.name)]
    files = {path.name: path.read_bytes() for path in paths}
    page = Template(files["index.html"].decode()).substitute(title=html.escape(title))
    manifest = {
        "name": title,
        "start_url": ".",
        "display": "standalone",
        "icons": [{"src": "icon.svg", "sizes": "any", "type": "image/svg+xml"}],
    }
    return files | {
        "index.html": page.encode(errors="replace"),
        "app.webmanifest": json.dumps(manifest, indent=2).encode(),
        MODEL_FILE: bundle.model_file,
    }


def _doubt_a_phone_suits(bundle: Bundle) -> None:
    names = {channel.rpartition(".")[2] for channel in bundle.channels}
    if not names <= _PHONE_CHANNELS or len(set(map(placement_of, bundle.channels))) > 1:
        doubt(
            "A phone has one accelerometer and one gyroscope, but the model reads "
            f"{', '.join(bundle.channels)}. The page will say so. edgehar.mjs still runs the model on "
            "samples from elsewhere."
        )
    elif bundle.rate_hz > 2 * _BROWSER_HZ:
        doubt(
            f"Browsers give about {_BROWSER_HZ} samples a second, far below the model's {bundle.rate_hz:g} "
            "Hz, so quick movement is lost. Train with --model-rate 50."
        )
