"""A phone that pushes its readings over HTTP, as the Sensor Logger app does."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.sources.base import POLL_SECONDS, STALL_SECONDS, Block, Blocks, Settings, Source
from edgehar.sources.counter import Counter
from edgehar.sources.listener import Busy, Listener, checked_address
from edgehar.sources.sensor_logger import Message, Session, parse_message

QUEUED_MESSAGES = 256
OVERTAKING_SECONDS = 1.5  # that a message waits for an earlier one which it has overtaken


class Phone(Source):
    """`http`, `http:PORT` or `http:HOST:PORT`."""

    def __init__(self, where: str, settings: Settings) -> None:
        super().__init__("the phone", settings)
        if settings.reading.acc_unit or settings.reading.gyro_unit or settings.reading.rate_hz:
            raise EdgeharError("Sensor Logger states its own times and units: leave the rate and units out.")
        self._address = checked_address(where, settings.token)
        self._inbox: queue.Queue[Message] = queue.Queue(QUEUED_MESSAGES)
        self._session: Session | None = None
        self._session_name = ""
        self._waiting: list[tuple[int, float, Message]] = []  # by number, with the time of arrival
        self._due = 0  # the number of the next message
        self._heard = 0.0
        self._counter = Counter(self._tell_of_fault)

    def _hint(self) -> str:
        if self._session and (silent := self._session.silent_sensors()):
            return f"It has stopped sending {' and '.join(silent)}."
        return "Is Sensor Logger recording, with HTTP Push on?"

    def _read(self) -> Blocks:
        token = self._settings.token
        with Listener(self._address, token, self._accept, self._refused) as server:
            threading.Thread(target=server.serve_forever, args=[POLL_SECONDS], daemon=True).start()
            try:
                host = f"[{self._address[0]}]" if ":" in self._address[0] else self._address[0]
                query = "?token=TOKEN" if token else ""
                self._notify(f"Listening on http://{host}:{server.server_address[1]}/data{query}")
                while not self.stopped:
                    with suppress(queue.Empty):
                        yield from self._file(self._inbox.get(timeout=POLL_SECONDS))
                    yield from self._release()
                    yield None
            finally:
                server.shutdown()
        while not self._inbox.empty():
            yield from self._file(self._inbox.get())
        yield from self._release(everything=True)

    def _accept(self, document: Any) -> str:
        """Gives what the phone's user has to put right, if anything."""
        try:
            self._inbox.put_nowait(parse_message(document))
        except queue.Full as error:
            raise Busy from error
        return self._session.trouble if self._session else ""

    def _refused(self, reason: str) -> None:
        self._tell_of_fault(f"Refused a request. {reason}")

    def _file(self, message: Message) -> Iterator[Block]:
        now = time.monotonic()
        if self._session is None or message.session != self._session_name:
            if not message.tracks:
                self._tell_of_fault("The phone is in touch, but has sent no motion readings yet.")
                return
            if self._session is not None and now - self._heard < STALL_SECONDS:
                self._tell_of_fault(
                    "A second recording is being pushed. It is ignored until the first falls silent."
                )
                return
            yield from self._release(everything=True)
            self._session = Session(self._counter, self._settings, self._tell_of_fault)
            self._session_name, self._due = message.session, message.number or 0
        self._heard = now
        self._waiting.append((self._due if message.number is None else message.number, now, message))
        self._waiting.sort(key=lambda entry: entry[:2])

    def _release(self, everything: bool = False) -> Iterator[Block]:
        """Pass messages on in the order that they were sent in."""
        if self._session is None:
            return
        blocks: list[Block] = []
        while self._waiting:
            number, arrived, message = self._waiting[0]
            patient = time.monotonic() - arrived < OVERTAKING_SECONDS and len(self._waiting) < QUEUED_MESSAGES
            if number > self._due and patient and not everything:
                break
            del self._waiting[0]
            if number >= self._due or message.number is None:  # else it has come twice, or too late
                blocks += self._session.take(message.tracks)
            self._due = max(self._due, number + 1)
        if everything:
            blocks += self._session.take({}, ends=True)
        yield from map(self._arranged, blocks)
