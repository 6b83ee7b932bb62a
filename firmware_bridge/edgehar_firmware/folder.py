"""Writing a project's folder, whole or not at all, and never over someone's work."""

import json
import shutil
from pathlib import Path

from edgehar.base.ownership import FolderKind, text_digest
from edgehar_firmware.project import Files

RECORD = ".edgehar-firmware.json"
FORMAT_VERSION = 1


def _recorded(folder: Path) -> dict[str, str | None]:
    record = json.loads((folder / RECORD).read_bytes())
    return {**record["files"], RECORD: None} if record["format_version"] == FORMAT_VERSION else {}


PROJECT_FOLDER = FolderKind("a project", _recorded, kept=("build", ".pio", ".git", ".vscode"))


def fill(folder: Path, files: Files) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())


def write_folder(out: Path, files: Files) -> None:
    digests = {name: text_digest(text.encode()) for name, text in files.items()}
    record = {"format_version": FORMAT_VERSION, "files": digests}
    with PROJECT_FOLDER.writing(out) as folder:
        fill(folder, {**files, RECORD: json.dumps(record, indent=2, sort_keys=True) + "\n"})
        for name in PROJECT_FOLDER.kept:
            if (out / name).exists():
                shutil.copytree(out / name, folder / name, symlinks=True)
