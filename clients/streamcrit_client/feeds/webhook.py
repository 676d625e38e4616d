"""The HTTP endpoint for Alertmanager's notifications.

It answers 200 only once the daemon has acknowledged the events. Alertmanager tries again after a
5xx and never after a 4xx, so whatever may pass is a 503.
"""

import hmac
import json
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import BadValue
from streamcrit_client.errors import ClientError
from streamcrit_client.listening.http import HttpRequest, Response, Warn

MOST_ALERTS = 50_000
# Parsing costs by the value, not by the byte. An alert has about 20, with its labels.
_MOST_VALUES = 30 * MOST_ALERTS
_TURN_SECONDS = 5
_SPLIT_IT = "make Alertmanager's groups smaller with group_by"


class Webhook:
    """Calls `deliver` with each notification, one at a time."""

    body_bytes = 16 << 20

    def __init__(self, token: bytes | None, deliver: Callable[[Any], None], warn: Warn) -> None:
        self.headers: Mapping[str, str] = {}
        self._token = token
        self._deliver = deliver
        self._warn = warn
        self._turn = threading.Lock()
        self._last = HTTPStatus.OK

    def screen(self, method: str, headers: Mapping[str, str]) -> Response | None:
        if method != "POST":
            return Response.text(HTTPStatus.NOT_IMPLEMENTED, "notifications are sent with POST")
        if "ORIGIN" in headers:
            return self._respond(HTTPStatus.FORBIDDEN, "a web page may not send alerts")
        if not self._authorized(headers.get("AUTHORIZATION", "")):
            refusal = self._respond(HTTPStatus.UNAUTHORIZED, "the bearer token is missing or wrong")
            return refusal._replace(headers={"WWW-Authenticate": "Bearer"})
        if "CONTENT_LENGTH" not in headers:
            return self._respond(HTTPStatus.LENGTH_REQUIRED, "the request has no Content-Length")
        if int(headers["CONTENT_LENGTH"]) > self.body_bytes:
            return self._too_large(f"the body is over {self.body_bytes >> 20} MiB")
        return None

    def answer(self, request: HttpRequest) -> Response:
        if not self._turn.acquire(timeout=_TURN_SECONDS):
            cause = "an earlier notification is still under way"
            return self._respond(HTTPStatus.SERVICE_UNAVAILABLE, cause)
        try:
            return self._accept(request.body.read())
        finally:
            self._turn.release()

    def _accept(self, body: bytes) -> Response:
        if sum(map(body.count, b",[{")) > _MOST_VALUES:
            return self._too_large(f"the body has over {_MOST_VALUES} values")
        try:
            notification = json.loads(body)
        except (ValueError, RecursionError):
            return self._respond(HTTPStatus.BAD_REQUEST, "the body is not valid JSON")
        match notification:
            case {"alerts": list(alerts)} if len(alerts) > MOST_ALERTS:
                return self._too_large(f"the body has over {MOST_ALERTS} alerts")
        try:
            self._deliver(notification)
        except BadValue as error:
            return self._respond(HTTPStatus.BAD_REQUEST, str(error))
        except (ClientError, RequestError) as error:
            return self._respond(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        return self._respond(HTTPStatus.OK, "ok")

    def _authorized(self, authorization: str) -> bool:
        scheme, _, given = authorization.partition(" ")
        return self._token is None or (
            scheme.lower() == "bearer"
            and hmac.compare_digest(given.strip().encode("latin-1"), self._token)
        )

    def _too_large(self, cause: str) -> Response:
        return self._respond(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"{cause}; {_SPLIT_IT}")

    def _respond(self, status: HTTPStatus, text: str) -> Response:
        """Log each change between success and the kinds of failure."""
        last, self._last = self._last, status
        if status != last:
            fine = status == HTTPStatus.OK
            self._warn("notifications are taken again" if fine else f"answered {status}: {text}")
        return Response.text(status, text)
