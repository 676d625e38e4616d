"""The routes of `streamcrit web`.

No route changes the graph. A request whose Host is not ours is refused before anything else, so a
foreign site cannot read the page by pointing its own name at this address.
"""

import ipaddress
import json
import socket
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import BinaryIO

from streamcrit.protocol.errors import RequestError
from streamcrit_client.errors import ClientError
from streamcrit_client.listening.address import Address
from streamcrit_client.listening.http import HttpRequest, Response, Warn, serve_http
from streamcrit_client.web import api, metrics
from streamcrit_client.web.monitor import Connect, Monitor
from streamcrit_client.web.on_demand import TOPICS, OnDemand, parse_question
from streamcrit_client.web.page import build_page

DEFAULT_ADDRESS = Address("127.0.0.1", 5572)

_JSON = "application/json"
_STATUS_OF_CODE = {
    "bad_request": HTTPStatus.BAD_REQUEST,
    "forbidden": HTTPStatus.FORBIDDEN,
    "not_found": HTTPStatus.NOT_FOUND,
    "too_large": HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    "busy": HTTPStatus.TOO_MANY_REQUESTS,
    "timeout": HTTPStatus.GATEWAY_TIMEOUT,
}


@contextmanager
def serve(
    connect: Connect, listen: Address, warn: Warn, hosts: Collection[str] = ()
) -> Iterator[str]:
    """Serve in the background, and yield the page's URL. Port 0 picks a free one.

    `connect` makes a `Client` from keyword options. `hosts` are further names of this server.
    """
    monitor = Monitor(connect)
    routes = _Routes(listen, hosts, monitor, OnDemand(connect, monitor))
    with serve_http(routes, listen, warn) as address:
        monitor.start()
        try:
            yield f"http://{address}/"
        finally:
            monitor.stop()


class _Routes:
    body_bytes = 64 << 10

    def __init__(
        self, listen: Address, hosts: Collection[str], monitor: Monitor, on_demand: OnDemand
    ) -> None:
        page = build_page()
        self.headers: Mapping[str, str] = {
            "Content-Security-Policy": f"{page.policy}; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Cache-Control": "no-store",
        }
        self._page = page.html.encode()
        self._monitor = monitor
        self._on_demand = on_demand
        self._local = listen.is_loopback
        names = ["localhost", listen.host, *hosts, *([] if self._local else [socket.gethostname()])]
        self._names = {_host_name(name) for name in names}

    def screen(self, method: str, headers: Mapping[str, str]) -> Response | None:
        if not self._answers_to(headers.get("HOST", "")):
            cause = "unknown Host; streamcrit web --allow-host adds one"
            return Response.text(HTTPStatus.FORBIDDEN, cause)
        if headers.get("SEC_FETCH_SITE") == "cross-site" and (
            headers.get("SEC_FETCH_MODE") != "navigate"
        ):
            return Response.text(HTTPStatus.FORBIDDEN, "another site's page may only link here")
        if method not in ("GET", "HEAD", "POST"):
            return Response.text(HTTPStatus.NOT_IMPLEMENTED, "use GET, HEAD or POST")
        if method == "POST" and "CONTENT_LENGTH" not in headers:
            return Response.text(HTTPStatus.BAD_REQUEST, "a POST needs a Content-Length")
        if int(headers.get("CONTENT_LENGTH", 0)) > self.body_bytes:
            cause = f"the body is over {self.body_bytes} bytes"
            return Response.text(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, cause)
        return None

    def answer(self, request: HttpRequest) -> Response:
        method, path, query, content_type, body = request
        if path.startswith(api.PREFIX):
            return self._query(method, path.removeprefix(api.PREFIX), query)
        return self._post(path, content_type, body) if method == "POST" else self._get(path)

    def _answers_to(self, host: str) -> bool:
        """The port is not compared, since a tunnel or a proxy changes it."""
        name = _host_name(host)
        try:
            return name in self._names or ipaddress.ip_address(name).is_loopback or not self._local
        except ValueError:
            return False

    def _get(self, path: str) -> Response:
        monitor = self._monitor
        match path:
            case "/":
                return Response(HTTPStatus.OK, self._page, "text/html; charset=utf-8")
            case "/api/state":
                return Response(HTTPStatus.OK, json.dumps(monitor.state()).encode(), _JSON)
            case _ if refresher := monitor.documents.get(path.removeprefix("/api/")):
                return Response(HTTPStatus.OK, refresher.document.body, _JSON)
            case "/metrics":
                return Response(HTTPStatus.OK, metrics.render(monitor), metrics.CONTENT_TYPE)
            case "/healthz" if monitor.latest.up:
                return Response.text(HTTPStatus.OK, "ok")
            case "/healthz":
                cause = monitor.latest.problem or "the daemon has not answered yet"
                return Response.text(HTTPStatus.SERVICE_UNAVAILABLE, cause)
        return Response.text(HTTPStatus.NOT_FOUND, "there is no such page")

    def _query(self, method: str, op: str, query: str) -> Response:
        if method == "POST":
            refusal = _failure(HTTPStatus.METHOD_NOT_ALLOWED, code="bad_request", message="use GET")
            return refusal._replace(headers={"Allow": "GET, HEAD"})
        try:
            reply = self._on_demand.relay(api.parse_request(op, query))
        except RequestError as error:
            return _failure(_status(error), **error.to_map())
        except ClientError as error:
            return _failure(HTTPStatus.SERVICE_UNAVAILABLE, code="no_daemon", message=str(error))
        return Response(HTTPStatus.OK, reply, _JSON)

    def _post(self, path: str, content_type: str, body: BinaryIO) -> Response:
        topic = path.removeprefix("/api/")
        if topic not in TOPICS:
            return Response.text(HTTPStatus.NOT_FOUND, "there is no such question")
        # Another site's page cannot send this type without our leave.
        if content_type != _JSON:
            return Response.text(HTTPStatus.BAD_REQUEST, f"the Content-Type must be {_JSON}")
        try:
            answer = self._on_demand.answer(parse_question(topic, body.read()))
        except RequestError as error:
            return Response.text(_status(error), str(error))
        except ClientError as error:
            return Response.text(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        return Response(HTTPStatus.OK, answer, _JSON)


def _status(error: RequestError) -> HTTPStatus:
    return _STATUS_OF_CODE.get(error.code, HTTPStatus.BAD_GATEWAY)


def _failure(status: HTTPStatus, **error: object) -> Response:
    """In the form of the daemon's own refusals."""
    return Response(status, json.dumps({"ok": False, "error": error}).encode(), _JSON)


def _host_name(host: str) -> str:
    name, colon, port = host.lower().rpartition(":")
    has_port = colon and port.isdigit() and (":" not in name or name.endswith("]"))
    return (name if has_port else host.lower()).strip("[]")
