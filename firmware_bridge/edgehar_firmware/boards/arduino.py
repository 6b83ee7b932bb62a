"""An Arduino library, with an example for the Nano 33 BLE and one for any board."""

from edgehar import __version__
from edgehar.base.doubts import doubt
from edgehar.data.names import listed
from edgehar_firmware.boards import sensor
from edgehar_firmware.boards.base import Board
from edgehar_firmware.project import Files, placed

_SENSOR_HZ = 100
_PLACES = {
    # In a submenu, so that a script which builds `examples/*/*.ino` finds the one sketch that runs as it is.
    "AnyBoard.ino": "examples/OtherBoards/AnyBoard/AnyBoard.ino",
    "Nano33BLE.ino": "examples/Nano33BLE/Nano33BLE.ino",
    "platformio.ini": "examples/Nano33BLE/platformio.ini",
}


class Arduino(Board):
    def files(self) -> Files:
        channels, rate_hz = self.bundle.channels, self.bundle.rate_hz
        if absent := sensor.unsensed(channels):
            _warn(f"has no sensor for {listed(absent)}, so its example only answers `edgehar check-board`")
        elif rate_hz > _SENSOR_HZ:
            _warn(f"reads its sensor at about {_SENSOR_HZ} Hz, and the model wants {rate_hz:g} Hz")
        own = self.model.templates("arduino", version=__version__, readings=sensor.readings(channels))
        return placed(own, _PLACES) | self.model.library("src")

    def notes(self, ran: bool) -> list[str]:
        return [
            "The sizes are those of the model and the runtime, without the Arduino core and the sketch.",
            "The sketch Nano33BLE mirrors x. If the model's recordings came from a sketch that does not, as "
            "those for Edge Impulse's data forwarder do not, set MIRROR_X to 0 in it.",
            "Nothing was compiled. Once it is flashed, `edgehar check-board` compares it with the desktop.",
        ]


def _warn(text: str) -> None:
    doubt(f"The Nano 33 BLE {text}. The example AnyBoard suits any sensor.")
