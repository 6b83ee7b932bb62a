import os
import time
import tty

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgehar import EdgeharError
from edgehar.data import ReadOptions
from edgehar.sources import arrival_rate, base, board, lines, open_source
from edgehar.sources.layout import Layout
from edgehar.sources.serial_port import open_port, parse_port
from tests.graphs import CHANNELS
from tests.sources.senders import Reader, lines_of, motion, until

SAMPLES = motion(300)
ROWS = lines_of(SAMPLES, "\t")
SI = ReadOptions(acc_unit="m/s^2", gyro_unit="rad/s")


class Cable:
    """A pseudo-terminal behind a name that stays the same when it is plugged in again."""

    def __init__(self, path):
        self.path, self.name, self.opened = path, f"serial:{path}", 0
        self.plug()

    def plug(self):
        self._board, self._host = os.openpty()
        tty.setraw(self._host)
        self.path.symlink_to(os.ttyname(self._host))

    def unplug(self):
        self.path.unlink()
        os.close(self._board)
        os.close(self._host)

    def send(self, rows):
        data = rows if isinstance(rows, bytes) else "".join(f"{row}\r\n" for row in rows).encode()
        while data:
            data = data[os.write(self._board, data) :]

    def wait_for_reader(self, times=1):
        until(lambda: self.opened >= times)


@pytest.fixture
def cable(tmp_path, monkeypatch):
    cable, take = Cable(tmp_path / "ttyACM0"), board.Board._take
    ports = []

    def opening(*arguments):
        ports.append(open_port(*arguments))
        return ports[-1]

    def taking(self, new):
        cable.opened = len(ports)  # only now has the reader looked whether it came in within a line
        return take(self, new)

    monkeypatch.setattr(board, "open_port", opening)
    monkeypatch.setattr(board.Board, "_take", taking)
    monkeypatch.setattr(lines, "HEAD_SECONDS", 0.3)
    monkeypatch.setattr(board, "BREAK_SECONDS", 20)
    yield cable
    cable.unplug()


def test_a_forwarder_sketch_in_g_works_unchanged(cable):
    with Reader(cable.name, CHANNELS[:3], preferred_hz=50) as reader:
        cable.wait_for_reader()
        cable.send(b"\xff\x00\xfe\x81ets Jan  8 2013\r\nStarted\r\n")
        cable.send(lines_of(SAMPLES[:, :3] / 9.80665, "\t"))
        reader.wait_for(300)
    assert_allclose(reader.samples, SAMPLES[:, :3], atol=0.05)
    assert reader.told("acc in g") and not reader.told("Left out")


def test_labelled_values_for_the_serial_plotter_are_read(cable):
    names = "ax", "ay", "az", "gx", "gy", "gz"
    with Reader(cable.name, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        cable.send([" ".join(f"{n}:{v:.2f}" for n, v in zip(names, row, strict=True)) for row in SAMPLES])
        reader.wait_for(300)
    assert_allclose(reader.samples, SAMPLES)


@pytest.mark.parametrize("start", [20, 200], ids=["among the first lines", "later"])
def test_torn_lines_and_noise_cost_only_their_own_samples(cable, start):
    rows = [row.encode() for row in ROWS]
    rows[start] = rows[start][:11]
    rows[start + 5] = rows[start + 5][:9] + b"\xf3\x00" + rows[start + 5][9:]
    rows[start + 10] = rows[start + 10].replace(b".", b"", 1)
    rows[start + 15] = rows[start + 15][:-8] + rows[0]
    rows.insert(start + 20, b'# {"time":2.56,"label":"walk","confidence":0.93}')
    with Reader(cable.name, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        cable.send(b"\r\n".join([*rows[:150], b""]))
        reader.wait_for(140)
        cable.send(b"\r\n".join([*rows[150:], b""]))
        reader.wait_for(300)
    expected, lost = SAMPLES.copy(), start + np.arange(0, 20, 5)
    expected[lost] = expected[lost - 1]
    assert_allclose(reader.samples, expected)
    assert len(reader.told("Left out")) == 4 and reader.told(f"line {start + 1} ")


def test_an_unplugged_board_is_told_of_and_picked_up_again(cable):
    with Reader(cable.name, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        cable.send(ROWS[:150])
        reader.wait_for(150)
        cable.unplug()
        until(lambda: reader.told("Lost"))
        cable.plug()
        cable.wait_for_reader(2)
        cable.send(ROWS[150:])
        reader.wait_for(300)
    assert_allclose(reader.samples, SAMPLES)
    assert reader.stretches == 2 and reader.told("Samples are coming") and np.diff(reader.times).min() > 0


def test_a_board_that_hangs_has_its_port_opened_again(cable, monkeypatch):
    with Reader(cable.name, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        cable.send(ROWS[:150])
        reader.wait_for(150)
        monkeypatch.setattr(board, "BREAK_SECONDS", 0.1)
        monkeypatch.setattr(board, "REOPEN_SECONDS", 0.2)
        cable.wait_for_reader(2)
        monkeypatch.setattr(board, "BREAK_SECONDS", 20)
        cable.send(ROWS[150:])
        reader.wait_for(300)
    assert reader.stretches == 2


def test_a_new_sketch_with_other_columns_is_understood_afresh(cable):
    with Reader(cable.name, None, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        cable.send(lines_of(SAMPLES[:, :3]))
        reader.wait_for(300)
        until(lambda: cable.send(ROWS[:20]) or time.sleep(0.05) or reader.blocks[-1].channels == CHANNELS)
    assert reader.blocks[0].channels == CHANNELS[:3] and reader.stretches == 2


def test_noise_alone_points_at_the_baud_rate(cable, monkeypatch):
    monkeypatch.setattr(base, "STALL_SECONDS", 1.0)
    with Reader(cable.name + "@9600") as reader:
        cable.wait_for_reader()
        cable.send(np.random.default_rng(0).integers(128, 256, 2000, np.uint8).tobytes() + b"\n")
        until(lambda: reader.told("baud rate is not 9600"))
    assert not reader.blocks


@pytest.mark.parametrize(("rate_hz", "packet"), [(50, 1), (62.5, 1), (104, 2), (119, 12)])
def test_the_rate_is_found_despite_a_greeting_a_backlog_and_late_packets(rate_hz, packet):
    head, counts = lines.Head(), np.arange(40, 40 + round(2 * rate_hz), packet)
    head.lines = ["MPU6050 found", *ROWS[: counts[-1]]]
    late = np.random.default_rng(0).exponential(0.003, len(counts))
    head.arrivals = [(0.0, 1), *zip(3 + np.sort(counts / rate_hz + late), counts + 1, strict=True)]
    layout = Layout("port", head.lines, CHANNELS, SI, expects_si=False)
    assert board.measured_rate(layout, head) == pytest.approx(rate_hz, rel=0.005)


@pytest.mark.parametrize(
    ("line", "is_torn"),
    [("0.10,0.20,9.80", False), ("0.10,nan,9.80", False), ("0.10,nan,980", True), ("0.1,nan,9.80", True)],
)
def test_a_dead_channel_is_not_taken_for_lost_digits(line, is_torn):
    layout = Layout("port", ["0.10,0.20,9.80"] * 20, CHANNELS[:3], SI, expects_si=True)
    assert layout.has_lost_digits(line) is is_torn


def test_a_port_that_is_absent_or_taken_gets_a_message(cable, tmp_path):
    with pytest.raises(EdgeharError, match="no such port"):
        list(open_source(f"serial:{tmp_path}/ttyUSB9"))
    with open_port(str(cable.path), 115200, 0), pytest.raises(EdgeharError, match="Another program"):
        list(open_source(cable.name))


def test_a_port_may_come_with_its_baud_rate():
    assert parse_port("COM3") == ("COM3", 115200)
    assert parse_port("/dev/ttyUSB0@9600") == ("/dev/ttyUSB0", 9600)
    with pytest.raises(EdgeharError, match="COM3@9600"):
        parse_port("COM3@fast")


def changes_heard(times):
    watch = arrival_rate.ArrivalRate(50)
    moments, counts = np.unique(times, return_counts=True)
    return [change[0] for pair in zip(moments, counts, strict=True) if (change := watch.change(*pair))]


@pytest.mark.parametrize("packet", [1, 12])
@pytest.mark.parametrize("new_hz", [12.5, 42, 60, 200])
def test_a_new_rate_is_found_once(new_hz, packet):
    times = np.r_[np.arange(500) / 50, 10 + np.arange(60 * new_hz) / new_hz]
    assert changes_heard(times[np.arange(len(times)) // packet * packet]) == [pytest.approx(new_hz, rel=0.01)]


@pytest.mark.parametrize("seed", range(5))
def test_delays_and_bursts_are_no_new_rate(seed):
    rng = np.random.default_rng(seed)
    delays = rng.exponential(0.01, 30_000) + rng.uniform(0, 0.9, 30_000) * (rng.random(30_000) < 0.004)
    assert not changes_heard(np.maximum.accumulate(np.arange(30_000) / 50 + delays))


def test_a_board_that_changes_its_rate_is_told_of_and_followed(cable, monkeypatch):
    changes = iter([None, (12.5, 5.0)])
    monkeypatch.setattr(arrival_rate.ArrivalRate, "change", lambda *_: next(changes, None))
    with Reader(cable.name, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        for start in range(0, 300, 60):
            cable.send(ROWS[start : start + 60])
            reader.wait_for(start + 60)
    assert (reader.blocks[0].rate_hz, reader.blocks[-1].rate_hz, reader.stretches) == (50, 12.5, 2)
    assert reader.told("now sends 12.5 lines a second")


def test_a_board_that_repeats_a_dead_sensor_is_told_of(cable):
    with Reader(cable.name, preferred_hz=50, reading=SI) as reader:
        cable.wait_for_reader()
        for number, rows in enumerate([ROWS[:200], ROWS[199:200] * 200], 1):
            assert not reader.told("same values")
            cable.send(rows)
            reader.wait_for(200 * number)
    assert len(reader.told("same values")) == 1


@pytest.mark.parametrize(("step", "words"), [(3_600_000, "future"), (-50_000, "jumped back")])
def test_a_boards_clock_that_steps_is_told_of_and_loses_nothing(cable, step, words):
    times = 100_000 + 20 * np.arange(300) + np.repeat([0, step], 150)
    rows = ["millis,ax,ay,az,gx,gy,gz", *lines_of(SAMPLES, times=times)]
    with Reader(cable.name, reading=SI) as reader:
        cable.wait_for_reader()
        cable.send(rows)
        reader.wait_for(298)
    assert_allclose(reader.samples, SAMPLES)
    assert reader.told(words) and reader.times[-1] < 8
