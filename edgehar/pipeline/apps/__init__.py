"""`edgehar app`: from a bundle to an app that recognises live. A platform is one entry of `PLATFORMS`."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.errors import EdgeharError
from edgehar.base.ownership import FolderKind, text_digest
from edgehar.pipeline.apps.site import site_files
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source
from edgehar.runtime.bundle.whole_window import NEEDS_STUDENT

PLATFORMS: dict[str, Callable[[Bundle, str], dict[str, bytes]]] = {"web": site_files}
RECORD = ".edgehar-app.json"
FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class App(Doubted):
    """What was written."""

    platform: str
    folder: Path
    files: tuple[str, ...]
    total_bytes: int


def _recorded(folder: Path) -> dict[str, str | None]:
    record = json.loads((folder / RECORD).read_bytes())
    return {**record["files"], RECORD: None} if record["format_version"] == FORMAT_VERSION else {}


APP_FOLDER = FolderKind("an app", _recorded)


@with_doubts
def write_app(
    bundle: Source | Bundle, platform: str, out: str | PathLike[str], *, title: str = "Activity"
) -> App:
    """Write an app that recognises live on a phone. After an error, `out` is as it was."""
    if platform not in PLATFORMS:
        raise EdgeharError(f"There is no platform {platform!r}. Use one of: {', '.join(PLATFORMS)}.")
    out = Path(out)
    APP_FOLDER.check(out)
    bundle = bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)
    if not bundle.streams:
        raise EdgeharError(f"This bundle's model needs whole windows, so no app can run it. {NEEDS_STUDENT}")
    files = PLATFORMS[platform](bundle, title)
    digests = {name: text_digest(content) for name, content in files.items()}
    record = {"format_version": FORMAT_VERSION, "files": digests}
    with APP_FOLDER.writing(out) as folder:
        for name, content in files.items():
            (folder / name).write_bytes(content)
        (folder / RECORD).write_text(json.dumps(record, indent=2, sort_keys=True) + "\n")
    total_bytes = sum(map(len, files.values()))
    return App(platform=platform, folder=out, files=tuple(sorted(files)), total_bytes=total_bytes)
