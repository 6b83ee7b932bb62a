import errno
import struct

import numpy as np
import pytest
import smbus2
from numpy.testing import assert_allclose

from edgehar import EdgeharError
from edgehar.data import ReadOptions
from edgehar.sources import mpu6050, open_source
from tests.graphs import CHANNELS
from tests.sources.senders import motion

SAMPLES = motion(400)


class Chip:
    """The registers of an MPU-6050, with numbers of its own so that the driver's are checked."""

    def __init__(self):
        self.address, self.identity, self.connected = 0x68, 0x68, True
        self.writes, self.made, self.burst = [], 0, 5
        self.flags = 0xFF  # the interrupts that it raises
        self.power_on()

    def power_on(self):
        self.registers, self.fifo = bytearray(128), bytearray()
        self.registers[0x6B] = 0x40

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    @property
    def rate_hz(self):
        return (8000 if self.registers[0x1A] & 7 in (0, 7) else 1000) / (1 + self.registers[0x19])

    def _answer(self, address):
        if address != self.address or not self.connected:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")

    def _sample(self):
        values, wanted = SAMPLES[self.made % len(SAMPLES)], self.registers[0x23]
        self.made += 1
        acc = values[:3] / 9.80665 * (16384, 8192, 4096, 2048)[self.registers[0x1C] >> 3 & 3]
        gyro = np.degrees(values[3:]) * (131, 65.5, 32.8, 16.4)[self.registers[0x1B] >> 3 & 3]
        for bit, counts in (3, acc), (7, [0]), (6, gyro[:1]), (5, gyro[1:2]), (4, gyro[2:]):
            for count in counts if wanted >> bit & 1 else ():
                self.fifo += struct.pack(">h", round(count))
        size = 1024 if self.identity == 0x68 else 512
        if len(self.fifo) > size:
            del self.fifo[:-size]
            self.registers[0x3A] |= 0x10 & self.registers[0x38] & self.flags

    def write_byte_data(self, address, register, value):
        self._answer(address)
        self.writes.append(register)
        if register == 0x6A and value & 0x04 and not self.registers[0x6A] & 0x40:
            self.fifo.clear()
        self.registers[register] = value
        if register == 0x6B and value & 0x80:
            self.power_on()

    def read_byte_data(self, address, register):
        self._answer(address)
        value = self.identity if register == 0x75 else self.registers[register]
        if register == 0x3A:
            self.registers[register] = 0
        return value

    def read_i2c_block_data(self, address, register, length):
        self._answer(address)
        assert length <= 32
        if register == 0x72:
            if self.registers[0x6A] & 0x40 and not self.registers[0x6B] & 0x40:
                for _ in range(self.burst):
                    self._sample()
            return list(struct.pack(">H", len(self.fifo)))
        assert register == 0x74 and length <= len(self.fifo)
        taken, self.fifo = self.fifo[:length], self.fifo[length:]
        return list(taken)


@pytest.fixture(autouse=True)
def chip(monkeypatch):
    chip = Chip()
    monkeypatch.setattr(smbus2, "SMBus", lambda bus: chip)
    for name in "POLL_SECONDS", "WAKE_SECONDS", "RETRY_SECONDS", "ASLEEP_SECONDS":
        monkeypatch.setattr(mpu6050, name, 0.001)
    return chip


def assert_is_newest(block, chip):
    assert_allclose(block.samples, SAMPLES[chip.made - len(block.samples) : chip.made], atol=0.002)


def test_samples_come_in_si_units_at_the_models_rate(chip):
    blocks = iter(open_source("mpu6050", CHANNELS, preferred_hz=50))
    first = [next(blocks) for _ in range(10)]
    assert_allclose(np.concatenate([block.samples for block in first]), SAMPLES[:50], atol=0.002)
    assert_allclose(np.concatenate([block.times for block in first]), np.arange(50) / 50, atol=1e-9)
    assert chip.rate_hz == 50 and chip.registers[0x1A] == 4  # a bandwidth of 21 Hz


def test_a_rate_that_the_divider_cannot_make_is_reported_as_it_is(chip):
    block = next(iter(open_source("mpu6050", reading=ReadOptions(rate_hz=60))))
    assert block.rate_hz == chip.rate_hz == 1000 / 17


def test_the_models_channels_are_picked_and_turned(chip):
    chip.address = 0x69
    source = open_source(
        "mpu6050:1:0x69", ["wrist.acc_y", "wrist.gyro_x"], reading=ReadOptions(axes="y,-x,z")
    )
    assert_allclose(next(iter(source)).samples, SAMPLES[:5, [0, 4]] * [-1, 1], atol=0.002)


def test_an_overflow_is_told_and_never_shifts_the_axes(chip):
    notices = []

    def notify(message):
        notices.append(message)
        chip.burst = 5

    blocks = iter(open_source("mpu6050", notify=notify))
    next(blocks)
    chip.burst = 100
    block = next(blocks)
    assert block.fresh and "overflowed" in notices[0]
    assert_is_newest(block, chip)


@pytest.mark.parametrize("unplugged", [True, False], ids=["a loose wire", "a dip in power"])
def test_a_chip_that_loses_power_is_told_of_and_set_up_again(chip, unplugged):
    notices = []

    def notify(message):
        notices.append(message)
        chip.connected = True

    blocks = iter(open_source("mpu6050", notify=notify))
    next(blocks)
    chip.power_on()
    chip.connected = not unplugged
    block = next(blocks)
    assert block.fresh and len(notices) == 2
    assert_is_newest(block, chip)


@pytest.mark.parametrize(("identity", "wanted"), [(0x68, 0), (0x70, 4), (0x71, 4), (0x98, 4)])
def test_a_relative_has_its_accelerometer_filtered_by_a_register_of_its_own(chip, identity, wanted):
    chip.identity = identity
    assert_is_newest(next(iter(open_source("mpu6050", notify=lambda _: None))), chip)
    assert chip.registers[0x1D] == wanted  # on an MPU-6050 that is the threshold of free fall


def test_a_system_without_i2c_is_pointed_to_a_serial_board(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Windows")
    with pytest.raises(EdgeharError, match="serial:PORT"):
        open_source("mpu6050")


def test_another_chip_at_the_address_is_never_written_to(chip):
    chip.identity = 0
    with pytest.raises(EdgeharError, match="is no MPU-6050"):
        list(open_source("mpu6050"))
    assert not chip.writes


def test_a_missing_chip_or_bus_says_what_to_do(chip, monkeypatch):
    with pytest.raises(EdgeharError, match="i2cdetect -y 1"):
        list(open_source("mpu6050:1:0x69"))

    def no_bus(bus):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory")

    monkeypatch.setattr(smbus2, "SMBus", no_bus)
    with pytest.raises(EdgeharError, match="raspi-config"):
        list(open_source("mpu6050"))


def test_a_model_of_other_sensors_is_refused():
    with pytest.raises(EdgeharError, match="emg_1"):
        next(iter(open_source("mpu6050", ["emg_1"])))


def test_a_relatives_smaller_fifo_is_known_to_be_full_by_its_count(chip):
    chip.identity, chip.flags = 0x70, 0
    blocks = iter(open_source("mpu6050", notify=lambda _: setattr(chip, "burst", 5)))
    next(blocks)
    chip.burst = 50
    block = next(blocks)
    assert block.fresh
    assert_is_newest(block, chip)
