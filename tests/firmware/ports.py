"""An emulated board's serial port, and a faulty cable to it."""

import os
import re
import select
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from edgehar_export.known import REPLAY_FILE, replay_file
from tests.firmware.support import call
from tests.graphs import signal

tty = pytest.importorskip("tty")


def short(bundle, samples=160):
    """With a short replay, as the emulator's serial port is slow."""
    return replace(bundle, files={REPLAY_FILE: replay_file(bundle, signal(samples)[None], np.arange(1))})


@contextmanager
def emulated(out):
    """Builds and starts the project, and gives its port."""
    call("make", cwd=out)
    command = call("make", "--dry-run", "--no-print-directory", "emulate", cwd=out).split()
    with subprocess.Popen(
        command, cwd=out, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as qemu:
        try:
            name = next(found[0] for line in qemu.stdout if (found := re.search(r"/dev/\S+", line)))
            held = os.open(name, os.O_RDWR | os.O_NOCTTY)  # or QEMU takes a second to notice each opening
            yield name
            os.close(held)
        finally:
            qemu.kill()


@contextmanager
def cable(port, spoil):
    """Another port, joined to this one through `spoil(count, line)`."""
    near, ours = os.openpty()
    tty.setraw(ours)
    far, done = os.open(port, os.O_RDWR | os.O_NOCTTY), threading.Event()

    def carry():
        pending, count = {near: b"", far: b""}, 0
        while not done.is_set():
            for source in select.select([near, far], [], [], 0.02)[0]:
                *lines, pending[source] = (pending[source] + os.read(source, 4096)).split(b"\n")
                for line in lines:
                    count += 1
                    os.write(far if source == near else near, spoil(count, line + b"\n"))

    carrier = threading.Thread(target=carry)
    carrier.start()
    try:
        yield os.ttyname(ours)
    finally:
        done.set()
        carrier.join()
        for descriptor in near, ours, far:
            os.close(descriptor)
