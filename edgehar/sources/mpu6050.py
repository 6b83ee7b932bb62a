"""An MPU-6050 on I²C. The chip's own clock times the samples, and its FIFO holds them until they are read."""

import errno
import platform
import re
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError, require
from edgehar.runtime.input.units import FACTORS, GRAVITY
from edgehar.sources.base import MOTION, POLL_SECONDS, RETRY_SECONDS, Blocks, Settings, Source
from edgehar.sources.counter import Counter

# Registers and their values, by the names of InvenSense's MPU-6000/6050 register map.
SMPLRT_DIV, CONFIG, GYRO_CONFIG, ACCEL_CONFIG = 0x19, 0x1A, 0x1B, 0x1C
FIFO_EN, INT_ENABLE, INT_STATUS = 0x23, 0x38, 0x3A
USER_CTRL, PWR_MGMT_1, FIFO_COUNT_H, FIFO_R_W, WHO_AM_I = 0x6A, 0x6B, 0x72, 0x74, 0x75
DEVICE_RESET, AWAKE_ON_GYRO_CLOCK = 0x80, 0x01
FS_2000_DEG_S, AFS_8_G = 3 << 3, 2 << 3
GYRO_AND_ACCEL = 0x78
FIFO_ON, FIFO_RESET, FIFO_OFLOW = 0x40, 0x04, 0x10
DLPF_BANDWIDTH_HZ = {1: 188, 2: 98, 3: 44, 4: 21, 5: 10, 6: 5}  # the wider of the two sensors'
BASE_HZ = 1000  # with the low-pass filter on
FIFO_BYTES, RELATIVES_FIFO_BYTES = 1024, 512

MPU6050 = 0x68
RELATIVES = 0x70, 0x71, 0x72, 0x73, 0x98  # chips that are sold on boards marked MPU-6050
ACCEL_CONFIG_2 = 0x1D  # the relatives' filter for the accelerometer, which their CONFIG leaves alone
RATES_HZ = 4, 500  # the divider has eight bits, and a 100 kHz bus carries little more
DEFAULT_HZ = 50
WAKE_SECONDS = 0.1
ASLEEP_SECONDS = 1.0  # of an empty FIFO: a dip in power puts the chip to sleep, with no error on the bus
_FRAME = 12  # bytes: acceleration, then rotation, as big-endian int16
_READ = 2 * _FRAME  # an SMBus block holds 32 bytes at most
_SI = np.repeat([GRAVITY / 4096, FACTORS["gyro"]["deg/s"] / 16.4], 3).astype(np.float32)


class Mpu6050(Source):
    """`mpu6050`, `mpu6050:BUS` or `mpu6050:BUS:ADDRESS`."""

    def __init__(self, where: str, settings: Settings) -> None:
        found = re.fullmatch(r"(?:(?:/dev/i2c-)?(\d{1,3}))?(?::?(0x6[89]))?", where)
        if not found:
            raise EdgeharError(
                f"Cannot read mpu6050:{where}. Give a bus, and 0x68 or 0x69, as in mpu6050:1:0x69."
            )
        self._bus, self._address = int(found[1] or 1), int(found[2] or "0x68", 16)
        super().__init__(f"the MPU-6050 at {self._address:#x} on I2C bus {self._bus}", settings)
        reading = settings.reading
        if reading.acc_unit or reading.gyro_unit or reading.signs == "ios":
            raise EdgeharError("An MPU-6050's units and signs are known: leave them out. --axes turns it.")
        rate_hz = reading.rate_hz or settings.preferred_hz or DEFAULT_HZ
        if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
            raise EdgeharError(f"An MPU-6050 is read at {RATES_HZ[0]} to {RATES_HZ[1]} Hz, not {rate_hz:g}.")
        self._divider = round(BASE_HZ / rate_hz)
        self._rate_hz = BASE_HZ / self._divider
        if platform.system() in ("Windows", "Darwin"):
            raise EdgeharError(
                "I2C needs Linux. Here, wire the chip to a board and use --source serial:PORT."
            )
        self._smbus = require("smbus2", "pi", "Reading an MPU-6050")

    def _hint(self) -> str:
        return "Check its power and wiring."

    def _read(self) -> Blocks:
        counter, identity = Counter(), None
        while not self.stopped:
            try:
                with self._smbus.SMBus(self._bus) as bus:
                    candidate = identity or self._identify(bus)
                    self._configure(bus, candidate)
                    identity = candidate
                    yield from self._poll(
                        bus, counter, FIFO_BYTES if identity == MPU6050 else RELATIVES_FIFO_BYTES
                    )
            except OSError as error:
                if not identity:
                    raise EdgeharError(f"Cannot read {self.name}: {self._explain(error)}") from error
                self._tell_of_silence(f"Lost {self.name} ({error.strerror}). Trying until it is back.")
                yield from self._pause(RETRY_SECONDS)
            counter.interrupt()

    def _explain(self, error: OSError) -> str:
        if error.errno == errno.ENOENT:
            return "there is no such bus. On a Raspberry Pi, run: sudo raspi-config nonint do_i2c 0"
        if error.errno == errno.EACCES:
            return "you may not use the bus. Run `sudo adduser $USER i2c`, and log in again."
        return (
            f"nothing answers ({error.strerror}). Check the wiring; `i2cdetect -y {self._bus}` should "
            f"show 68, or 69 with AD0 high, which is mpu6050:{self._bus}:0x69."
        )

    def _identify(self, bus: Any) -> int:
        """Nothing is written before this: real-time clocks use the same address."""
        identity = bus.read_byte_data(self._address, WHO_AM_I)
        if identity in RELATIVES:
            self._notify(
                f"The chip calls itself {identity:#x}, a relative of the MPU-6050. Reading it as one."
            )
        elif identity != MPU6050:
            raise EdgeharError(
                f"The chip at {self._address:#x} on I2C bus {self._bus} is no MPU-6050: "
                f"its WHO_AM_I register reads {identity:#04x}, not {MPU6050:#x}."
            )
        return int(identity)

    def _configure(self, bus: Any, identity: int) -> None:
        low_pass = next((code for code, hz in DLPF_BANDWIDTH_HZ.items() if hz <= self._rate_hz / 2), 6)
        bus.write_byte_data(self._address, PWR_MGMT_1, DEVICE_RESET)
        time.sleep(WAKE_SECONDS)
        for register, value in (
            (PWR_MGMT_1, AWAKE_ON_GYRO_CLOCK),
            (CONFIG, low_pass),
            (SMPLRT_DIV, self._divider - 1),
            (GYRO_CONFIG, FS_2000_DEG_S),
            (ACCEL_CONFIG, AFS_8_G),
            (INT_ENABLE, FIFO_OFLOW),
            (FIFO_EN, GYRO_AND_ACCEL),
        ):
            bus.write_byte_data(self._address, register, value)
        if identity in RELATIVES:
            bus.write_byte_data(self._address, ACCEL_CONFIG_2, low_pass)
        time.sleep(WAKE_SECONDS)
        self._empty_fifo(bus)

    def _empty_fifo(self, bus: Any) -> None:
        bus.write_byte_data(self._address, USER_CTRL, 0)  # it resets only while it is off
        bus.write_byte_data(self._address, USER_CTRL, FIFO_RESET)
        bus.read_byte_data(self._address, INT_STATUS)  # reading clears it
        bus.write_byte_data(self._address, USER_CTRL, FIFO_ON)

    def _poll(self, bus: Any, counter: Counter, fifo_bytes: int) -> Blocks:
        """Returns when the chip needs setting up again, or on `stop`."""
        heard, last = time.monotonic(), False
        rest = min(POLL_SECONDS, fifo_bytes / _FRAME / self._rate_hz / 8)  # reading takes time too
        while not last:
            time.sleep(rest)
            last = self.stopped
            samples = self._take(bus, fifo_bytes)
            if samples is None:
                self._notify(f"Samples were lost: {self.name} was not read in time, and its FIFO overflowed.")
                self._empty_fifo(bus)
                counter.interrupt()
            elif len(samples):
                yield self._arranged(counter.block(samples, MOTION, self._rate_hz))
            elif time.monotonic() - heard > ASLEEP_SECONDS:
                self._tell_of_silence(f"No samples from {self.name}. Setting it up again; check its power.")
                return
            else:
                continue
            heard = time.monotonic()

    def _take(self, bus: Any, fifo_bytes: int) -> NDArray[np.float32] | None:
        """The whole frames in the FIFO. None after an overflow, which cuts a frame and so shifts the axes."""
        high, low = bus.read_i2c_block_data(self._address, FIFO_COUNT_H, 2)
        count = high << 8 | low
        if count >= fifo_bytes:
            return None
        count -= count % _FRAME
        raw = bytearray()
        while len(raw) < count:
            raw.extend(bus.read_i2c_block_data(self._address, FIFO_R_W, min(_READ, count - len(raw))))
        if bus.read_byte_data(self._address, INT_STATUS) & FIFO_OFLOW:
            return None
        return np.frombuffer(raw, ">i2").reshape(-1, len(MOTION)) * _SI
