"""The error and the warning that users see."""

import errno
import importlib
from types import ModuleType


class EdgeharError(ValueError):
    """Something the user can put right. The message says what is wrong, where, and what to do."""


class InputWarning(UserWarning):
    """A doubt about the input that does not stop the work."""


def system_message(error: OSError) -> str:
    """The file and the system's reason, without Python's numbers and quotes."""
    if error.filename is None and error.errno in (errno.ENOSPC, errno.EFBIG):  # outputs name themselves
        return f"{error.strerror}, probably in the folder for temporary files. TMPDIR chooses another."
    if error.filename is None or not error.strerror:
        return error.strerror or str(error)
    return f"{error.filename}: {error.strerror}."


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise EdgeharError(
            f"{purpose} needs {module}, which could not be imported ({error}). "
            f'From your edgehar checkout, run: pip install ".[{extra}]"'
        ) from error
