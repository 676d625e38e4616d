"""The HTTP server of the webhook and of the page: waitress, with a deadline for each request.

One thread reads and writes all connections, and a worker sees a request only once it is whole, so a
slow peer holds no thread. Waitress alone lets a peer that sends a byte now and then keep its
connection for good. Here a connection carries one request, and loses its place when it is too slow.
"""

import functools
import logging
import math
import socket
import string
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any, BinaryIO, NamedTuple, Protocol
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIEnvironment

from waitress import create_server, wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from streamcrit_client.listening.address import Address

CONNECTIONS = 100
THREADS = 16
# To send a request, and again to take the answer.
REQUEST_SECONDS = 20.0
# The same for the slowest peer, while all connections are taken.
_CROWDED_SECONDS = 1.0
_HEAD_BYTES = 64 << 10
_WARNING_GAP = 60.0

Warn = Callable[[str], None]


class HttpRequest(NamedTuple):
    method: str
    path: str
    # What follows the `?`, still percent-encoded.
    query: str
    content_type: str
    body: BinaryIO


class Response(NamedTuple):
    status: HTTPStatus
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    headers: Mapping[str, str] = {}

    @classmethod
    def text(cls, status: HTTPStatus, line: str) -> "Response":
        return cls(status, f"{line}\n".encode(errors="backslashreplace"))


class Application(Protocol):
    """`headers` go with every response. `screen` must refuse a body of over `body_bytes`."""

    body_bytes: int
    headers: Mapping[str, str]

    def screen(self, method: str, headers: Mapping[str, str]) -> Response | None:
        """Refuse a request before its body is kept, without blocking. Headers are LIKE_THIS."""

    def answer(self, request: HttpRequest) -> Response:
        """Answer a request that was not refused. Several threads call this at once."""


@contextmanager
def serve_http(application: Application, address: Address, warn: Warn) -> Iterator[Address]:
    """Serve in the background, and yield the address. Port 0 picks a free one."""
    with socket.socket(address.family) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind(address)
        except OSError as error:
            raise address.refusal(error) from None
        server = _Server(application, listener, warn)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield address._replace(port=listener.getsockname()[1])
        finally:
            server.stopped.set()
            thread.join()


class _Server:
    def __init__(self, application: Application, listener: socket.socket, warn: Warn) -> None:
        self.application = application
        self.stopped = threading.Event()
        self._warn = warn
        self._warned: dict[str, float] = {}
        self._sockets: dict[int, Any] = {}
        # Waitress would warn of each request that waits for a thread.
        logging.getLogger("waitress").setLevel(logging.ERROR)
        self._waitress = create_server(
            self._call,
            self._sockets,
            sockets=[listener],
            ident="streamcrit",
            threads=THREADS,
            # It counts the listener and its own wake-up pipe too.
            connection_limit=CONNECTIONS + 2,
            max_request_header_size=_HEAD_BYTES,
            # Up to here a refused body is read: to close on it would lose the answer in a reset.
            max_request_body_size=4 * application.body_bytes,
            recv_bytes=64 << 10,
            outbuf_overflow=sys.maxsize,
            log_socket_errors=False,
        )
        self._waitress.channel_class = functools.partial(_Channel, self)

    def run(self) -> None:
        while not self.stopped.is_set():
            wasyncore.loop(0.2, use_poll=True, map=self._sockets, count=1)
            self._drop_slow_peers()
        self._waitress.task_dispatcher.shutdown(timeout=1)
        for channel in list(self._waitress.active_channels.values()):
            channel.handle_close()
        self._waitress.close()

    def warn(self, trouble: str, peer: str) -> None:
        """Each kind of trouble is logged once a minute."""
        now = time.monotonic()
        if now - self._warned.get(trouble, -math.inf) >= _WARNING_GAP:
            self._warned[trouble] = now
            self._warn(f"{trouble} (from {peer})")

    def render(self, response: Response, method: str) -> tuple[str, list[tuple[str, str]], bytes]:
        status, body, content_type, more = response
        headers = {"Content-Type": content_type, "Content-Length": str(len(body))}
        listed = list({**headers, **self.application.headers, **more}.items())
        return f"{status.value} {status.phrase}", listed, b"" if method == "HEAD" else body

    def _call(self, environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
        content_type = environ.get("CONTENT_TYPE", "").partition(";")[0].strip().lower()
        query = quote(environ.get("QUERY_STRING", ""), string.punctuation, "latin-1")
        request = HttpRequest(method, path, query, content_type, environ["wsgi.input"])
        response = self.application.answer(request)
        status, headers, body = self.render(response, method)
        start_response(status, headers)
        return [body]

    def _drop_slow_peers(self) -> None:
        channels, now = self._waitress.active_channels, time.monotonic()
        waiting = [each for each in channels.values() if not each.requests]
        for channel in sorted(waiting, key=lambda each: each.waiting_since):
            seconds, peer = now - channel.waiting_since, channel.addr[0]
            if len(channels) >= CONNECTIONS and seconds > _CROWDED_SECONDS:
                self.warn(f"all {CONNECTIONS} connections are taken; dropped the slowest", peer)
            elif seconds <= REQUEST_SECONDS:
                break
            # Browsers open spare connections, and send nothing on them.
            elif channel.request or channel.total_outbufs_len:
                self.warn(f"dropped a request that took over {REQUEST_SECONDS:g} s", peer)
            channel.handle_close()


class _Channel(HTTPChannel):  # type: ignore[misc]
    def __init__(self, owner: _Server, *arguments: Any, **options: Any) -> None:
        self.parser_class = functools.partial(_Parser, owner)
        self.waiting_since = time.monotonic()
        self._owner = owner
        super().__init__(*arguments, **options)

    def service(self) -> None:
        error = self.requests[0].error
        if error and not isinstance(error, _Refusal):
            self._owner.warn(f"answered {error.code}: {error.reason}", self.addr[0])
        # The time that the answer takes us is not held against the peer.
        self.waiting_since = math.inf
        try:
            super().service()
        finally:
            self.waiting_since = time.monotonic()


class _Parser(HTTPRequestParser):  # type: ignore[misc]
    def __init__(self, owner: _Server, adjustments: Any) -> None:
        super().__init__(adjustments)
        self._owner = owner

    def parse_header(self, head: bytes) -> None:
        super().parse_header(head)
        self.headers["CONNECTION"] = "close"
        if self.chunked:  # Its length is not known, whatever it claims.
            self.headers.pop("CONTENT_LENGTH", None)
        if refusal := self._owner.application.screen(self.command, self.headers):
            self.error = _Refusal(self._owner.render(refusal, self.command))
            if self.body_rcv is not None:
                self.body_rcv.buf.append = lambda chunk: None


class _Refusal(NamedTuple):
    """A response in the form of waitress's own errors."""

    rendered: tuple[str, list[tuple[str, str]], bytes]

    def to_response(self, ident: str) -> tuple[str, list[tuple[str, str]], bytes]:
        return self.rendered
