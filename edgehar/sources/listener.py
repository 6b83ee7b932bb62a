"""A small HTTP server that takes JSON by POST."""

import hmac
import ipaddress
import json
import re
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from edgehar.base.errors import EdgeharError

DEFAULT_PORT = 8000
MAX_BODY_BYTES = 2 << 20
MAX_CONNECTIONS = 8
IDLE_SECONDS = 5
GRACE_SECONDS = 1.0  # after which a request must give its place up to a newer one
SHOWN = 499  # the only status whose text Sensor Logger shows to its user
TOKEN = re.compile(r"[A-Za-z0-9._~-]{8,}")  # these stand in a URL as they are


class Busy(Exception):
    """The reader has fallen behind."""


def checked_address(where: str, token: str | None) -> tuple[str, int]:
    """The host and port of `PORT`, `HOST`, `HOST:PORT` or a URL, if the token suffices for that host."""
    found = re.fullmatch(r"(?://)?(?:(\[.+\]|localhost|\d+\.[\d.]+)(?=[:/]|$))?:?(\d{1,5})?(/.*)?", where)
    try:
        if not found or int(found[2] or 0) > 0xFFFF:
            raise ValueError(where)
        host = ipaddress.ip_address("127.0.0.1" if found[1] in (None, "localhost") else found[1].strip("[]"))
    except ValueError as error:
        raise EdgeharError(
            f"Cannot listen on http:{where}. Give a port, or an IP address of this computer and a port, "
            "as in http:8000 or http:0.0.0.0:8000."
        ) from error
    if token is None and not host.is_loopback:
        raise EdgeharError(
            f"Anyone on the network could send readings to {host}, so listening there needs a token. "
            "Choose one, and set it in EDGEHAR_TOKEN or give it with --token."
        )
    if token is not None and not TOKEN.fullmatch(token):
        raise EdgeharError("A token has eight or more characters: letters, digits and any of . _ ~ -")
    return str(host), int(found[2] or DEFAULT_PORT)


class Listener(socketserver.ThreadingTCPServer):
    """Hands each request's JSON to `accept`, which raises ValueError or Busy to refuse it.

    Any text that `accept` gives is shown to the sender.
    """

    allow_reuse_address = sys.platform != "win32"  # where it would let two listeners share a port
    daemon_threads = True
    block_on_close = False
    request_queue_size = 8 * MAX_CONNECTIONS

    def __init__(
        self,
        address: tuple[str, int],
        token: str | None,
        accept: Callable[[Any], str],
        refused: Callable[[str], None],
    ) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.token, self.accept, self.refused = token, accept, refused
        self.places: dict[socket.socket, float] = {}  # when each connection came, oldest first
        self._freed = threading.Condition()
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            raise EdgeharError(
                f"Cannot listen on {address[0]}, port {address[1]}: {error.strerror}."
            ) from error

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Make room for a connection, so that slow ones cannot keep the phone out."""
        with self._freed:
            if len(self.places) >= MAX_CONNECTIONS:
                oldest, since = next(iter(self.places.items()))
                if not self._freed.wait(max(0.0, since + GRACE_SECONDS - time.monotonic())):
                    self.places.pop(oldest, None)
                    self.refused("It came too slowly, while others were waiting.")
                    with suppress(OSError):
                        oldest.shutdown(socket.SHUT_RDWR)
            self.places[request] = time.monotonic()
        return True

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # the phone has left the network
        finally:
            with self._freed:
                if self.places.pop(request, None) is not None:
                    self._freed.notify()


class _Handler(BaseHTTPRequestHandler):
    server: Listener
    timeout = IDLE_SECONDS

    def do_GET(self) -> None:
        self._answer(HTTPStatus.OK, "edgehar is listening. Send readings here by POST.")

    def do_POST(self) -> None:
        status, reason = self._take()
        if self.connection not in self.server.places:
            return
        if status != HTTPStatus.OK:
            self.server.refused(reason)
        is_an_app = self.headers.get_content_type() == "application/json" and "Origin" not in self.headers
        is_shown = reason and is_an_app and status != HTTPStatus.SERVICE_UNAVAILABLE
        self._answer(SHOWN if is_shown else status, reason or "ok")
        if status not in (HTTPStatus.OK, HTTPStatus.BAD_REQUEST):
            self._drain()

    def _drain(self) -> None:
        """Closing with a body unread resets the connection, and the sender then never sees the answer."""
        self.connection.shutdown(socket.SHUT_WR)
        for _ in range(16):
            if not self.rfile.read(MAX_BODY_BYTES):
                return

    def _take(self) -> tuple[HTTPStatus, str]:
        if not self._is_allowed():
            return HTTPStatus.UNAUTHORIZED, "The token is wrong or missing. End the URL with ?token=TOKEN."
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch(r"[0-9]{1,18}", length):
            return HTTPStatus.LENGTH_REQUIRED, "A request must state its Content-Length."
        if int(length) > MAX_BODY_BYTES:
            return (
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"A request holds {MAX_BODY_BYTES >> 20} MiB at most. Shorten the batch period.",
            )
        try:
            advice = self.server.accept(json.loads(self.rfile.read(int(length))))
        except (ValueError, RecursionError):
            return HTTPStatus.BAD_REQUEST, "The body is not JSON as Sensor Logger sends it."
        except Busy:
            return HTTPStatus.SERVICE_UNAVAILABLE, "Readings come faster than they are being used."
        return HTTPStatus.OK, advice

    def _is_allowed(self) -> bool:
        if self.server.token is None:
            return "Origin" not in self.headers  # any web page can post to loopback, and names its origin
        header = self.headers.get("Authorization", "").rpartition(" ")[2]
        offered = [header, *parse_qs(self.path.partition("?")[2]).get("token", [])]
        return any(hmac.compare_digest(token.encode(), self.server.token.encode()) for token in offered)

    def _answer(self, status: int, text: str) -> None:
        body = f"{text}\n".encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """The usual log would show the token."""
