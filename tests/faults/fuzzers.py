"""Each fuzzer tries one damaged input, and says whether it was used. A refusal must be an EdgeharError."""

import hashlib
import io
import json
import re
import shutil
import socket
import subprocess
import warnings
import zipfile
import zlib
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.cli.live.lines import Lines
from edgehar.runtime.bundle import sealed
from edgehar.sources import board, lines, open_source, recognise
from edgehar_firmware import write_firmware
from edgehar_firmware.comparison import board_answers, compare
from edgehar_firmware.protocol import commands, parse_replies, script
from tests.firmware.support import SANITISED, call
from tests.graphs import CHANNELS, signal
from tests.live import restless_bundle, trained_bundle
from tests.sources.senders import PATIENCE, Reader, csv_of, lines_of, motion, until
from tests.sources.test_phone import ANDROID, IPHONE, message

RUN = Path(__file__).parents[1] / "fixtures/run-v1"
VALUES = [
    *(-1, 0, 1, 2, 7, 200, 10**5, 2**31, 2**70, 10**400, 0.5, -0.0, 1e-40, 1e-320, 1e12, 1e39, 1e308),
    *(
        float("nan"),
        float("inf"),
        True,
        None,
        "",
        "x",
        "1",
        "\ud800",
        "../x",
        "a\0",
        [],
        [[]],
        [1],
        ["x"],
        {},
    ),
]
PIECES = [
    *(b"\0", b"\r", b"\n", b"\r\n\r\n", b",", b"\t", b";", b" ", b'"', b"-", b".", b"#", b"*", b":", b"%"),
    *(b"nan", b"inf", b"e99", b"e999", b"9" * 30, b"9" * 5000, b"[" * 5000, b"\xff\xfe", "٣²".encode()),
]


def damaged_bytes(random, content, most=4):
    data = bytearray(content)
    for _ in range(random.randint(1, most)):
        at, length = random.randint(0, len(data)), random.choice([1, 1, 2, 4, 30, 300])
        there = data[at : at + length]
        data[at : at + length] = random.choice(
            [
                b"",
                there * 2,
                random.randbytes(len(there)),
                bytes(byte ^ 1 << random.randrange(8) for byte in there),
                random.choice(PIECES),
                random.choice(PIECES) + there,
            ]
        )
    return bytes(data[: random.randint(0, len(data))] if random.random() < 0.05 else data)


def damaged_json(random, document):
    """One member, at any depth, is removed, repeated or given another value."""
    holder = document = json.loads(json.dumps(document))
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or random.random() < 0.15:
            break
        holder = holder[key]
    chance = random.random()
    if chance < 0.1:
        del holder[key]
    elif chance < 0.2 and isinstance(holder, list):
        holder.append(holder[key])
    else:
        holder[key] = random.choice(VALUES)
    return document


@contextmanager
def _strictly():
    """NumPy's warnings about overflow and the like would reach the user as noise."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", InputWarning)
        yield


def _answers(source, engine):
    return Recognizer(source, engine).push_many(signal(400)).scores


@cache
def _bundle_files(scratch, number):
    bundle = [trained_bundle, lambda: restless_bundle(1), lambda: restless_bundle(2, int8=False)][number]()
    bundle.write(folder := scratch / f"bundle {number}")
    return {path.name: path.read_bytes() for path in folder.iterdir()}, _answers(folder, "native")


def _zipped(files, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def damaged_bundle(random, scratch):
    """Damage by accident is refused, unless it changes no answer."""
    files, expected = _bundle_files(scratch, random.randrange(3))
    if random.random() < 0.5:
        name = random.choice(sorted(files))
        source = _zipped({**files, name: damaged_bytes(random, files[name])})
    else:
        source = _zipped(files, random.choice([0, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]))
        cut = random.choice([0, len(source) - 200])  # the index is at the end
        source = source[:cut] + damaged_bytes(random, source[cut:], 2)
    with _strictly(), suppress(EdgeharError):
        assert np.array_equal(_answers(source, "native"), expected)
        return True
    return False


def resealed_bundle(random, scratch):
    """Wrong contents under right checksums."""
    files = dict(_bundle_files(scratch, random.randrange(3))[0])
    manifest, name = json.loads(files["manifest.json"]), random.choice(sorted(files))
    if name == "graph.bin":
        files[name] = damaged_bytes(random, files[name])
    elif name == "graph.json":
        files[name] = json.dumps(damaged_json(random, json.loads(files[name]))).encode()
    manifest["files"] = {file: hashlib.sha256(files[file]).hexdigest() for file in manifest["files"]}
    manifest = damaged_json(random, manifest) if name == "manifest.json" else manifest
    source = _zipped({**files, "manifest.json": json.dumps(sealed(manifest))})
    with _strictly(), np.errstate(all="ignore"), suppress(EdgeharError):  # float weights may now be huge
        for engine in "native", "numpy":
            with redirect_stdout(io.StringIO()):
                recognizer = Recognizer(source, engine)
                Lines(recognizer.classes, as_json=True).update(None, 50, recognizer.push(signal(400)))
        return True
    return False


def damaged_run(random, scratch):
    from safetensors.numpy import load, save

    from edgehar.train import load_run, newest_run

    folder = shutil.copytree(RUN, scratch / "runs/run", dirs_exist_ok=True)
    about, file = json.loads((RUN / "run.json").read_bytes()), random.choice(sorted(folder.iterdir()))
    if random.random() < 0.25:
        content = damaged_bytes(random, file.read_bytes())
    elif file.name == "run.json" or random.random() < 0.5:
        file, content = folder / "run.json", json.dumps(damaged_json(random, about)).encode()
    else:
        arrays = load(file.read_bytes())
        array = arrays[name := random.choice(sorted(arrays))]
        others = array.ravel()[:0], array[None], array.ravel()[1:], array + 9, -array - 1, array.astype("f8")
        content = save({**arrays, name: np.array(random.choice(others))})
    file.write_bytes(content)
    if file.name != "run.json":
        about["sha256"][file.name] = hashlib.sha256(content).hexdigest()
        (folder / "run.json").write_text(json.dumps(about))
    newest_run("phaser", folder.parent)
    with _strictly(), suppress(EdgeharError):
        run = load_run(folder)
        for windows in run.calibration, run.validation, run.test:
            assert 0 <= run.accuracy(windows) <= 1
            assert windows.labels.shape == windows.people.shape == windows.samples.shape[:1]
            assert set(windows.labels.tolist()) <= set(range(len(run.classes)))
        assert all(isinstance(name, str) for name in (*run.classes, *run.channels)) and run.rate_hz > 0
        return True
    return False


def _assert_sound(blocks):
    for block in blocks:
        assert block.samples.shape == (len(block.times), len(CHANNELS)) and block.rate_hz > 0
        assert np.isfinite(block.samples).all() and np.isfinite(block.times).all()
        assert (np.diff(block.times) > 0).all()


class _Port(io.BytesIO):
    """Gives its bytes in random pieces, and then stops the source."""

    def __init__(self, content, random, source):
        super().__init__(content)
        self._random, self._source = random, source

    @property
    def in_waiting(self):
        return self._random.choice([0, 7, 60, 900, 4000])

    def read(self, size):
        if not (data := super().read(size)) and size:
            self._source.stop()
        return data


def serial_lines(random, scratch):
    """What a sketch prints, on its way to decisions."""
    samples, separator = motion(300), random.choice([",", "\t", " ", ";"])
    rows = lines_of(samples, separator, random.choice([None, range(0, 6000, 20)]))
    text = random.choice([csv_of(samples), "\r\n".join(rows)]).encode()
    text = random.randbytes(3000) if random.random() < 0.05 else damaged_bytes(random, text, 40)
    source = open_source("serial:port", CHANNELS, preferred_hz=50, notify=lambda _: None)
    with (
        patch.object(board, "open_port", lambda *_: _Port(text, random, source)),
        patch.object(lines, "FIRST_BLOCK_BYTES", random.choice([600, 4000, 1 << 20])),
        _strictly(),
        suppress(EdgeharError),
    ):
        blocks = [block for block, _ in recognise(trained_bundle(), source)]
        _assert_sound(blocks)
        return bool(blocks)
    return False


@cache
def _board(scratch):
    """The host project under sanitisers, and its replies to a clean stream."""
    write_firmware(trained_bundle(), "host", project := scratch / "板 board")
    call("make", f"CFLAGS=-O0 {SANITISED}", cwd=project)
    program = project / "build/recognise"
    return program, call(program, "--link", given=script([motion(200)])).encode()


def _damaged_link(random, text):
    """Some lines get the checksum of their damaged text, so that the parser looks further."""
    rows = text.splitlines(keepends=True)
    for at in [*random.sample(range(len(rows)), min(len(rows), 3)), random.choice([0, -1])]:
        body = damaged_bytes(random, rows[at].rpartition(b"*")[0], 2)
        if random.random() < 0.5:
            words = rows[at].rpartition(b"*")[0].split(b" ")
            words[random.randrange(len(words))] = random.choice(
                [b"", b"ffffffff", b"7fc00000", b"00000000", b"00000001 " * 70 + b"00000002", b'"\\x"', b"#H"]
            )
            body = b" ".join(filter(None, words))
        rows[at] = b"%s*%08x\n" % (body, zlib.crc32(body))
    return damaged_bytes(random, b"".join(rows)) if random.random() < 0.5 else b"".join(rows)


def link_commands(random, scratch):
    """The C side of the link, and the C reader of plain lines."""
    is_link = random.random() < 0.7
    text = (
        _damaged_link(random, b"".join(command.encode() for command in commands([motion(140)] * 2)))
        if is_link
        else damaged_bytes(random, "\n".join(lines_of(motion(200))).encode(), 2)
    )
    command = [_board(scratch)[0], *["--link"] * is_link]
    done = subprocess.run(command, input=text, capture_output=True, timeout=PATIENCE)
    is_refused = not is_link and done.returncode == 2 and done.stderr.startswith(b"Line ")
    assert is_refused or (done.returncode, done.stderr) == (0, b""), done.stderr
    return not is_refused


def link_replies(random, scratch):
    """The desktop's side of the link."""
    replies = parse_replies(_damaged_link(random, _board(scratch)[1]))
    with _strictly(), suppress(EdgeharError):
        return not compare(trained_bundle(), [motion(200)], board_answers(replies)).mismatches
    return False


def _request(body):
    return b"POST /data?a=b HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)


def _send(port, request):
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as connection, suppress(ConnectionError):
        connection.sendall(request)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_WR)
        return b"".join(iter(lambda: connection.recv(4096), b""))
    return b""


def http_requests(random, scratch):
    """Damaged requests among good ones, to a listener of our own. It answers to the end."""
    sensors = random.choice([ANDROID, IPHONE])
    with _strictly(), redirect_stderr(io.StringIO()) as printed, Reader("http:0") as reader:
        port = int(re.search(r":(\d+)/", until(lambda: reader.told("Listening"))[0])[1])
        for number in range(4):
            good = message(number, sensors)
            body, odd = json.dumps(good).encode(), good
            head = _request(body)[: -len(body)]
            for _ in range(random.choice([1, 3])):
                odd = damaged_json(random, odd) if isinstance(odd.get("payload"), list) else odd
            wild = random.choice(VALUES[:17])
            chosen = {"time": wild} if random.random() < 0.5 else {"values": dict.fromkeys("xyz", wild)}
            readings = [{**reading, **chosen} for reading in good["payload"][:: random.choice([1, 100])]]
            for request in (
                damaged_bytes(random, head) + body[: random.choice([0, 50, None])],
                _request(damaged_bytes(random, body)),
                _request(json.dumps(random.choice([odd, odd, {**good, "payload": readings}])).encode()),
            ):
                _send(port, request)
            assert _send(port, _request(body)).startswith(b"HTTP/1.0 200")
    assert not printed.getvalue()
    _assert_sound(reader.blocks)
    with _strictly(), suppress(EdgeharError):
        list(recognise(trained_bundle(), (block for block in reader.blocks)))
        return bool(reader.blocks) and reader.blocks[-1].times[-1] - reader.blocks[0].times[0] < 60
    return False


FUZZERS = {
    fuzzer.__name__: fuzzer
    for fuzzer in (
        *(damaged_bundle, resealed_bundle, damaged_run),
        *(serial_lines, link_commands, link_replies, http_requests),
    )
}
