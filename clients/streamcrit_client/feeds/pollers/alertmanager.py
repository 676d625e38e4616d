"""Alertmanager's notifications as they come, and the alerts that its API lists.

A silence, an inhibition or a mute interval drops an alert's resolve too. The API lists a muted
alert for as long as it fires, so a poll sees it end.
"""

import threading
import time
from typing import Any
from urllib.parse import parse_qs, urlsplit

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import alertmanager
from streamcrit.formats.read import adjust
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds.fetch import Server
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import Fetch, StartupReports, documents, poll
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.feeds.webhook import Webhook
from streamcrit_client.listening.http import serve_http

_RECEIVER = "streamcrit"
_NO_API = "it does not answer as Alertmanager's API v2 does"
# Alertmanager starts with no alerts. Prometheus repeats each after a minute and an evaluation.
_STARTUP_SECONDS = 300


def run(job: Job, reading: Reading, reporter: Reporter) -> None:
    def deliver(notification: Any) -> None:
        report = alertmanager.notification(notification, reading)
        reporter.send(adjust([report], reading.options), clears_error=False)

    assert job.listen
    token = job.token()
    with serve_http(Webhook(token, deliver, reporter.warn), job.listen, reporter.warn) as address:
        if token is None and not address.is_loopback:
            reporter.warn("without --token-file, whoever reaches this address can take links down")
        reporter.warn(f"listening on http://{address}")
        if job.every:
            _poll_beside_webhook(api(job, reading), job.every, reporter)
        with reporter.heartbeats():
            threading.Event().wait()


def api(job: Job, reading: Reading) -> Fetch:
    """The URL is Alertmanager's own, that of its list of alerts, or a saved answer's."""
    is_saved = urlsplit(str(job.url)).path.endswith(".json")
    return documents(job, reading) if is_saved else _Api(job.server(), reading).fetch


class _Api:
    def __init__(self, server: Server, reading: Reading) -> None:
        self._server, self._url, self._reading = server, urlsplit(server.url), reading
        self._startup, self._started = StartupReports("up"), 0.0

    def fetch(self) -> list[Event]:
        reading = self._reading
        with self._server:
            alerts = self._ask("alerts", _query(self._url.query, self._ask("receivers"), reading))
            # Asked last, so that a restart in between is not missed.
            status = self._ask("status")
        started = alertmanager.instant(status.get("uptime")) if isinstance(status, dict) else None
        try:
            if not (started and isinstance(alerts, list)):
                raise BadValue(_NO_API)
            report = alertmanager.listing(alerts, reading)
        except BadValue as error:
            raise reading.error(None, error) from None
        if started != self._started:
            self._startup, self._started = StartupReports("up"), started
        is_young = time.time() - started < _STARTUP_SECONDS
        return adjust([self._startup.partial(report) if is_young else report], reading.options)

    def _ask(self, topic: str, query: str = "") -> Any:
        root = self._url.path.rstrip("/").removesuffix("/api/v2/alerts")
        url = self._url._replace(path=f"{root}/api/v2/{topic}", query=query)
        return self._server.json(url.geturl())


def _query(given: str, receivers: Any, reading: Reading) -> str:
    """Keep to the alerts that are meant for us: one about a full disk may name a node too."""
    if parse_qs(given).keys() & {"filter", "receiver"}:
        return given
    if not (isinstance(receivers, list) and all(isinstance(each, dict) for each in receivers)):
        raise reading.error(None, _NO_API)
    if any(each.get("name") == _RECEIVER for each in receivers):
        return f"{given}&receiver={_RECEIVER}".lstrip("&")
    text = f"it has no receiver named {_RECEIVER}, so every alert counts"
    reading.note("receiver", None, f"{text}; add ?receiver=NAME or ?filter=MATCHER to the URL")
    return given


def _poll_beside_webhook(alerts: Fetch, seconds: float, reporter: Reporter) -> None:
    """The webhook's sink does not wait for a daemon that is away, so the polls must."""
    trouble = None
    while True:
        try:
            poll(alerts, seconds, reporter)
        except ClientError as error:
            if str(error) != trouble:
                reporter.warn(f"{error}; polls go on")
            trouble = str(error)
        time.sleep(seconds)
