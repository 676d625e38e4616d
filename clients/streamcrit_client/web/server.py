"""The HTTP server of `streamcrit web`.

No route changes the graph. A request whose Host is not ours is refused before anything else, so a
foreign site cannot read the page by pointing its own name at this address.
"""

import ipaddress
import json
import socket
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds.address import Address
from streamcrit_client.web import metrics
from streamcrit_client.web.monitor import Connect, Monitor
from streamcrit_client.web.page import build_page
from streamcrit_client.web.whatif import WhatIf, parse_question

DEFAULT_ADDRESS = Address("127.0.0.1", 5572)

_BODY_BYTES = 64 << 10
_JSON = "application/json"
_TEXT = "text/plain; charset=utf-8"
_STATUS_OF_CODE = {
    "bad_request": HTTPStatus.BAD_REQUEST,
    "not_found": HTTPStatus.NOT_FOUND,
    "too_large": HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    "busy": HTTPStatus.TOO_MANY_REQUESTS,
    "timeout": HTTPStatus.GATEWAY_TIMEOUT,
}


@contextmanager
def serve(
    connect: Connect, listen: Address = DEFAULT_ADDRESS, hosts: Collection[str] = ()
) -> Iterator[str]:
    """Serve in the background, and yield the page's URL. Port 0 picks a free one.

    `connect` makes a `Client` from keyword options. `hosts` are further names of this server.
    """
    monitor = Monitor(connect)
    try:
        server = _Server(listen, hosts, monitor, WhatIf(connect, monitor))
    except OSError as error:
        raise listen.refusal(error) from None
    with server, ExitStack() as cleanup:
        monitor.start()
        cleanup.callback(monitor.stop)
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        cleanup.callback(server.shutdown)
        yield f"http://{listen._replace(port=server.server_address[1])}/"


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128

    def __init__(
        self, listen: Address, hosts: Collection[str], monitor: Monitor, what_if: WhatIf
    ) -> None:
        self.monitor = monitor
        self.what_if = what_if
        self.page = build_page()
        self._local = listen.is_loopback
        names = ["localhost", listen.host, *hosts, *([] if self._local else [socket.gethostname()])]
        self._names = {_host_name(name) for name in names}
        self.address_family = listen.family
        super().__init__(listen, _Handler)

    def answers_to(self, host: str) -> bool:
        """The port is not compared, since a tunnel or a proxy changes it."""
        name = _host_name(host)
        try:
            return name in self._names or ipaddress.ip_address(name).is_loopback or not self._local
        except ValueError:
            return False

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A tab that closes in the middle of a reply is no fault.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


def _host_name(host: str) -> str:
    name, colon, port = host.lower().rpartition(":")
    has_port = colon and port.isdigit() and (":" not in name or name.endswith("]"))
    return (name if has_port else host.lower()).strip("[]")


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 20

    def parse_request(self) -> bool:
        if not super().parse_request():
            return False
        hosts = self.headers.get_all("Host", [])
        if len(hosts) == 1 and self.server.answers_to(hosts[0]):
            return True
        self._refuse(HTTPStatus.FORBIDDEN, "unknown Host; streamcrit web --allow-host adds one")
        return False

    def do_GET(self) -> None:
        monitor = self.server.monitor
        match self.path.partition("?")[0]:
            case "/":
                self._send(self.server.page.html.encode(), "text/html; charset=utf-8")
            case "/api/state":
                self._send(json.dumps(monitor.state()).encode(), _JSON)
            case "/api/drawing":
                self._send(monitor.drawing.document.body, _JSON)
            case "/api/analysis":
                self._send(monitor.analysis.document.body, _JSON)
            case "/metrics":
                self._send(metrics.render(monitor), metrics.CONTENT_TYPE)
            case "/healthz" if monitor.pulse.up:
                self._send(b"ok\n", _TEXT)
            case "/healthz":
                cause = monitor.pulse.problem or "the daemon has not answered yet"
                self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, cause)
            case _:
                self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")

    do_HEAD = do_GET

    def do_POST(self) -> None:
        try:
            body = self._read_body()
            if self.path != "/api/impact":
                raise RequestError("not_found", "only /api/impact takes a POST")
            # Another site's page cannot send this type without our leave.
            if self.headers.get_content_type() != _JSON:
                raise RequestError("bad_request", f"the Content-Type must be {_JSON}")
            answer = self.server.what_if.answer(parse_question(body))
        except RequestError as error:
            self._refuse(_STATUS_OF_CODE.get(error.code, HTTPStatus.BAD_GATEWAY), str(error))
        except ClientError as error:
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        else:
            self._send(json.dumps(answer).encode(), _JSON)

    def version_string(self) -> str:
        return "streamcrit"

    def log_message(self, format: str, *args: Any) -> None:
        """Each tab asks every second, which would drown a log."""

    def _read_body(self) -> bytes:
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit()):
            raise RequestError("bad_request", "a POST needs a Content-Length")
        if len(length) > 9 or int(length) > _BODY_BYTES:
            raise RequestError("too_large", f"the body is over {_BODY_BYTES} bytes")
        return self.rfile.read(int(length))

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self._send(f"{cause}\n".encode(errors="backslashreplace"), _TEXT, status)

    def _send(self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        for name, value in {
            "Content-Type": kind,
            "Content-Length": str(len(body)),
            "Content-Security-Policy": f"{self.server.page.policy}; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Cache-Control": "no-store",
        }.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
