"""Commands as processes of their own, each with a fault. They fork from a server that has imported torch."""

import ctypes
import errno
import gc
import multiprocessing
import multiprocessing.connection
import os
import shlex
import shutil
import signal
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

PATIENCE = 300  # seconds, after which a command counts as hanging
_PRELOADED = [
    *(f"edgehar.{name}" for name in ("cli.app", "pipeline.exporting", "evaluate.comparison", "train.loop")),
    *("edgehar.sources", "edgehar_firmware", "edgehar_export.lower", "onnx", "rich.progress", __name__),
    *("pytest", "tests.faults.scene", "ai_edge_litert.interpreter", "onnxruntime", "safetensors.torch"),
]
_CHANGES = {"os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.chmod", "os.truncate", "fcntl.flock"}


@dataclass(frozen=True)
class Ended:
    status: int  # negative for a signal
    out: str
    errors: str


class Process:
    """Runs a command line, or a function, in `folder`. Each of `faults` is called in the process first."""

    def __init__(self, folder, work, *faults):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_PRELOADED)
        self._scratch = Path(tempfile.mkdtemp())
        (began, beginning), self._pipes = context.Pipe(False), [context.Pipe(False) for _ in range(2)]
        ends = [end for _, end in self._pipes]
        self._process = context.Process(
            target=_main, args=(folder, work, faults, self._scratch, ends, beginning)
        )
        self._process.start()
        for end in *ends, beginning:
            end.close()
        began.poll(PATIENCE)

    @property
    def is_running(self):
        return self._process.is_alive()

    def send(self, number):
        if self.is_running:
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, number)

    def wait(self):
        """Fails on a hang or a traceback."""
        texts = {pipe: b"" for pipe, _ in self._pipes}
        waiting = list(texts)
        try:
            while waiting:
                ready = multiprocessing.connection.wait(waiting, PATIENCE)
                assert ready, "the command hangs"
                for pipe in ready:
                    texts[pipe] += (piece := os.read(pipe.fileno(), 1 << 16))
                    if not piece:
                        waiting.remove(pipe)
            self._process.join(PATIENCE)
            assert self._process.exitcode is not None, "the command hangs"
        finally:
            self._process.kill()
            shutil.rmtree(self._scratch, ignore_errors=True)
        ended = Ended(self._process.exitcode, *(text.decode() for text in texts.values()))
        assert "Traceback" not in ended.errors and "Exception" not in ended.errors, ended.errors
        return ended


def run(folder, work, *faults):
    return Process(folder, work, *faults).wait()


def _main(folder, work, faults, scratch, ends, beginning):
    from edgehar.cli.app import main

    gc.freeze()  # or the first collection would copy all of the server's memory
    os.chdir(folder)
    tempfile.tempdir = os.environ["TMPDIR"] = str(scratch / "临时 files")
    Path(tempfile.tempdir).mkdir()
    for number, end in enumerate(ends, 1):
        os.dup2(end.fileno(), number)
        end.close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for fault in faults:
        fault()
    sys.stdout, sys.stderr = (open(number, "w", encoding="utf-8", closefd=False) for number in (1, 2))  # noqa: SIM115
    try:
        beginning.close()
        if callable(work):
            work()
        else:
            sys.argv = ["edgehar", *shlex.split(work)]
            main()
    except KeyboardInterrupt:
        if not callable(work):
            raise
        sys.exit(130)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def before_each_change(action):
    """Call `action(step, event)` before each change below the working folder, counting from 0."""
    here, step, busy = os.getcwd(), 0, False  # noqa: PTH109

    def hook(event, arguments):
        nonlocal step, busy
        if event == "open":
            changes = arguments[2] & (os.O_WRONLY | os.O_RDWR) and not isinstance(arguments[0], int)
        else:
            changes = event in _CHANGES
        if busy or not changes:
            return
        if isinstance(arguments[0], int) or os.path.abspath(arguments[0]).startswith(here):  # noqa: PTH100
            busy, step = True, step + 1
            try:
                action(step - 1, event)
            finally:
                busy = False

    sys.addaudithook(hook)


def copied_at_each_step(copies):
    """Each copy is what a kill at that step would leave, since no lock outlives its process."""
    before_each_change(lambda step, _: shutil.copytree(".", copies / f"{step:04}", symlinks=True))


def killed_at(chosen):
    before_each_change(lambda step, _: step == chosen and os.kill(os.getpid(), signal.SIGKILL))


def interrupted_at(chosen):
    before_each_change(lambda step, _: step == chosen and signal.raise_signal(signal.SIGINT))


def full_from(chosen):
    """From this step on there is no room for a new name."""

    def refuse(step, event):
        if step >= chosen and event in ("open", "os.mkdir"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before_each_change(refuse)


def files_limited_to(size, kills=False):
    """A write past this size stops partway, as on a full disk. With `kills`, the process dies there."""
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if kills else signal.SIG_IGN)


def without_a_compiler():
    """An export then leaves out its slowest check."""
    os.environ.pop("CC", None)
    os.environ["PATH"] = ""


def without_exchange():
    """As on Windows and most network drives."""
    from edgehar.base import atomic

    atomic._exchange = lambda *_: False


def bound_by_permissions():
    """Root gives up its capabilities, and is then held to a file's mode as any owner is."""
    if os.geteuid() == 0:
        version_3_of_this_process, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(version_3_of_this_process, none) == 0


def unread(*numbers):
    """These descriptors become pipes whose reader has left."""
    for number in numbers:
        reader, writer = os.pipe()
        os.close(reader)
        os.dup2(writer, number)


def printing_to_a_full_disk(*numbers):
    for number in numbers:
        os.dup2(os.open("/dev/full", os.O_WRONLY), number)
