"""An HTTP listener for notifications in JSON.

It answers 200 only once the daemon has acknowledged the events. Alertmanager tries again after a
5xx and never after a 4xx, so whatever may pass is a 503.
"""

import hmac
import json
import re
import socketserver
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import BadValue
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds.address import Address

BODY_BYTES = 16 << 20
_CONNECTIONS = 64
_SILENT_SECONDS = 10
_TURN_SECONDS = 5

Answer = tuple[HTTPStatus, str]


class Webhook(socketserver.ThreadingTCPServer):
    """Calls `deliver` with each body, one at a time."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = _CONNECTIONS

    def __init__(
        self,
        address: Address,
        token: bytes | None,
        deliver: Callable[[Any], None],
        warn: Callable[[str], None],
    ) -> None:
        self.address_family = address.family
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            raise address.refusal(error) from None
        self.address = Address(address.host, self.socket.getsockname()[1])
        self.token = token
        self._deliver = deliver
        self._warn = warn
        self._turn = threading.Lock()
        self._room = threading.BoundedSemaphore(_CONNECTIONS)
        self._last: Answer = HTTPStatus.OK, "ok"

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._room.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # The sender has gone, and will try again.
        finally:
            self._room.release()

    def accept(self, body: bytes) -> Answer:
        if not self._turn.acquire(timeout=_TURN_SECONDS):
            return HTTPStatus.SERVICE_UNAVAILABLE, "an earlier notification is still under way"
        try:
            return self._accept(body)
        finally:
            self._turn.release()

    def log(self, answer: Answer) -> None:
        """Tell each change between success and the kinds of failure."""
        last, self._last = self._last, answer
        if answer[0] == last[0]:
            return
        fine = answer[0] == HTTPStatus.OK
        self._warn("notifications are taken again" if fine else "answered {}: {}".format(*answer))

    def _accept(self, body: bytes) -> Answer:
        try:
            notification = json.loads(body)
        except (ValueError, RecursionError):
            return HTTPStatus.BAD_REQUEST, "the body is not valid JSON"
        try:
            self._deliver(notification)
        except BadValue as error:
            return HTTPStatus.BAD_REQUEST, str(error)
        except (ClientError, RequestError) as error:
            return HTTPStatus.SERVICE_UNAVAILABLE, str(error)
        return HTTPStatus.OK, "ok"


class _Handler(BaseHTTPRequestHandler):
    server: Webhook
    timeout = _SILENT_SECONDS

    def do_POST(self) -> None:
        answer = self._take_body()
        self.server.log(answer)
        text = f"{answer[1]}\n".encode(errors="replace")
        self.send_response(answer[0])
        if answer[0] == HTTPStatus.UNAUTHORIZED:
            self.send_header("WWW-Authenticate", "Bearer")
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)
        self._drain()

    def log_message(self, format: str, *args: Any) -> None:
        """The server logs what matters."""

    def _take_body(self) -> Answer:
        length = self.headers.get("Content-Length", "")
        self._unread = int(length) if re.fullmatch("[0-9]{1,18}", length) else -1
        if "Origin" in self.headers:
            return HTTPStatus.FORBIDDEN, "a web page may not send alerts"
        if not self._authorized():
            return HTTPStatus.UNAUTHORIZED, "the bearer token is missing or wrong"
        if self._unread < 0:
            return HTTPStatus.LENGTH_REQUIRED, "the request has no Content-Length"
        if self._unread > BODY_BYTES:
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the body is over {BODY_BYTES >> 20} MiB"
        body, self._unread = self.rfile.read(self._unread), 0
        return self.server.accept(body)

    def _authorized(self) -> bool:
        scheme, _, given = self.headers.get("Authorization", "").partition(" ")
        token = self.server.token
        return token is None or (
            scheme.lower() == "bearer"
            and hmac.compare_digest(given.strip().encode("latin-1"), token)
        )

    def _drain(self) -> None:
        """Closing on an unread body would reset the connection, and lose the answer with it."""
        left = min(self._unread, 4 * BODY_BYTES)
        while left > 0 and (chunk := self.rfile.read1(min(left, 1 << 16))):
            left -= len(chunk)
