"""`streamcrit feed`: send a file, a pipe or a monitoring system's reports to a daemon.

A feed that comes to an end needs its daemon at the start, and from then on waits out a restart. One
that runs until it is stopped waits for as long as it takes. Each ends by saying what it read.
"""

import dataclasses
import functools
import gc
import itertools
import math
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from streamcrit.formats.context import FORMATS, Reading, ReadOptions
from streamcrit.formats.read import SURVEYS, Input
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.formats.text.source import Progress, Source, open_source
from streamcrit.protocol import values
from streamcrit.protocol.limits import FUTURE_SLACK
from streamcrit_client.cli.file_options import parsed_by, reading_options
from streamcrit_client.cli.progress import progress_bar
from streamcrit_client.cli.target import Target, target_options
from streamcrit_client.cli.terminal import warn
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds import fetch, topology
from streamcrit_client.feeds.alertmanager import DEFAULT_LABELS, Alerts, parse_labels
from streamcrit_client.feeds.sink import DaemonSink, DryRun, Sink
from streamcrit_client.feeds.syslog import Syslog
from streamcrit_client.feeds.webhook import Webhook
from streamcrit_client.listening.address import Address
from streamcrit_client.listening.http import serve_http
from streamcrit_client.replies import Status

_LISTENERS = {"alertmanager": Address("127.0.0.1", 5573), "syslog": Address("127.0.0.1", 5514)}
_RESTART_SECONDS = 600
# Alertmanager keeps a notification and tries again, so it is better told soon.
_WEBHOOK_SECONDS = 2


@dataclass(frozen=True)
class _Job:
    path: str | None
    target: Target
    reading: ReadOptions
    dry_run: bool
    every: float | None
    follow: bool
    listen: Address | None
    labels: Mapping[str, str] | None
    token_file: Path | None
    source: str | None


@click.command(short_help="Send a file, or a monitoring system's events, to the daemon.")
@click.argument("path", metavar="[FILE|URL|-]", required=False)
@target_options
@functools.partial(reading_options, formats=(*FORMATS, *_LISTENERS))
@click.option("--dry-run", is_flag=True, help="Print the events as JSON Lines, and send nothing.")
@click.option(
    "--every",
    metavar="SECONDS",
    callback=parsed_by(lambda text: values.number(0, 1e8, above=True)(float(text))),
    help="Poll NetJSON, meshviewer or lldp data at this interval.",
)
@click.option(
    "--source",
    metavar="NAME",
    callback=parsed_by(values.name),
    help="Whose last topology this one replaces; by default that of the same file or URL.",
)
@click.option("--follow", is_flag=True, help="Keep reading a syslog file, across its rotations.")
@click.option(
    "--listen",
    metavar="HOST:PORT",
    callback=parsed_by(Address.parse),
    help="Where to listen: " + ", ".join(f"{at} for {name}" for name, at in _LISTENERS.items()),
)
@click.option(
    "--labels",
    metavar="ROLES",
    callback=parsed_by(parse_labels),
    help="The labels of an alert, as in u=instance,v=peer,node=instance.",
)
@click.option("--token-file", type=Path, metavar="FILE", help="The webhook's bearer token.")
def feed(**options: Any) -> None:
    """Send the links and events of a file, a URL or standard input to the daemon.

    With no file, and --format alertmanager or syslog, listen for that system's messages.
    """
    job = _Job(**options)
    _check_usage(job)
    if job.path is None or job.follow or job.every:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        _run_until_stopped(job)
    else:
        _run_once(job, job.path)


def _check_usage(job: _Job) -> None:
    kind, listens = job.reading.format, job.path is None
    is_file = job.path not in (None, "-") and not fetch.is_url(job.path or "")
    rules = {
        "give a file, a URL or -, or else --format alertmanager or syslog to listen": (
            listens and kind not in _LISTENERS
        ),
        "--listen takes the place of a file": job.listen and not listens,
        "--follow needs a syslog file": job.follow and not (is_file and kind in (None, "syslog")),
        f"--every needs a file or URL of {', '.join(SURVEYS)}": (
            job.every and (job.path in (None, "-") or job.follow or kind not in (None, *SURVEYS))
        ),
        "--token-file is for listening to alertmanager": (
            job.token_file and not (listens and kind == "alertmanager")
        ),
    }
    for message, broken in rules.items():
        if broken:
            raise click.UsageError(message)


def _run_once(job: _Job, path: str) -> None:
    # Rows are short-lived and form no cycles, so frequent collections would only cost time.
    gc.set_threshold(100_000)
    shown = nullcontext() if job.dry_run or path == "-" else progress_bar("sending")
    with shown as bar:
        status = None if job.dry_run else _status(job.target)
        with _open(path, bar) as source:
            options = job.reading
            # Only under the wall clock is the present ever later than the last event.
            if status and status["at"] > status["clock"] and path != "-" and not source.live:
                options = dataclasses.replace(options, latest=status["at"] + FUTURE_SLACK)
            reading = Reading(source.name, options)
            with _sink(job, math.inf if source.live else _RESTART_SECONDS) as sink:
                try:
                    _send(Input(source, reading), job, sink, path)
                except BaseException:
                    if sink.sent:
                        _summarize(job, reading, sink)
                    raise
    _summarize(job, reading, sink)
    if status:
        _tell_stale(job.target, status["stale"])


def _send(opened: Input, job: _Job, sink: Sink, path: str) -> None:
    reading = opened.reading
    if opened.format in SURVEYS:
        topology.send(opened, sink, _place(path), job.source)
    elif opened.format == "syslog":
        Syslog(sink, reading).read(opened.texts)
    elif opened.format == "alertmanager":
        alerts = Alerts(job.labels or DEFAULT_LABELS, sink, reading)
        for line, notification in JsonStream(opened.texts, reading).values():
            try:
                alerts.deliver(notification)
            except values.BadValue as error:
                raise reading.error(line, error) from None
    elif reading.live:
        for events in opened.batches():
            sink.ingest(events)
    else:
        sink.ingest(itertools.chain.from_iterable(opened.batches()))


def _run_until_stopped(job: _Job) -> None:
    path, is_webhook = job.path, job.reading.format == "alertmanager"
    name = fetch.public_name(path) if path and fetch.is_url(path) else path or job.reading.format
    reading = Reading(str(name), job.reading)
    with _sink(job, _WEBHOOK_SECONDS if is_webhook else math.inf) as sink:
        try:
            if path and job.every:
                again = functools.partial(_open, path)
                topology.poll(again, job.every, sink, _place(path), job.source, reading)
            elif path:
                Syslog(sink, reading).follow(Path(path))
            elif is_webhook:
                _serve_webhook(job, sink, reading)
            else:
                Syslog(sink, reading).listen(job.listen or _LISTENERS["syslog"], _announce("udp"))
        except KeyboardInterrupt:
            _summarize(job, reading, sink)


def _serve_webhook(job: _Job, sink: Sink, reading: Reading) -> None:
    token = job.token_file.read_bytes().strip() if job.token_file else None
    if token == b"":
        raise click.ClickException(f"{job.token_file} is empty; it must hold the bearer token")
    alerts = Alerts(job.labels or DEFAULT_LABELS, sink, reading)
    webhook = Webhook(token, alerts.deliver, warn)
    with serve_http(webhook, job.listen or _LISTENERS["alertmanager"], warn) as address:
        if token is None and not address.is_loopback:
            warn("without --token-file, whoever reaches this address can take links down")
        _announce("http")(address)
        threading.Event().wait()


def _open(path: str, progress: Progress | None = None) -> AbstractContextManager[Source]:
    return fetch.open_url(path) if fetch.is_url(path) else open_source(path, progress, stream=True)


def _place(path: str) -> str:
    if fetch.is_url(path):
        return fetch.public_name(path)
    return "standard input" if path == "-" else str(Path(path).absolute())


@contextmanager
def _sink(job: _Job, wait: float) -> Iterator[Sink]:
    if job.dry_run:
        yield DryRun()
        return
    on_wait = None if wait == _WEBHOOK_SECONDS else lambda why: warn(f"{why}; waiting")
    with job.target.client(wait=wait, on_wait=on_wait) as client:
        yield DaemonSink(client)


def _announce(scheme: str) -> Callable[[Address], None]:
    return lambda address: warn(f"listening on {scheme}://{address}")


def _summarize(job: _Job, reading: Reading, sink: Sink) -> None:
    events = f"{sink.sent} event{'' if sink.sent == 1 else 's'}"
    warn(f"{reading.name}: {reading.tally}; {events} {'shown' if job.dry_run else 'sent'}")


def _status(target: Target) -> Status:
    with target.client() as client:
        return client.status()


def _tell_stale(target: Target, before: int) -> None:
    with suppress(ClientError):
        if (stale := _status(target)["stale"] - before) > 0:
            warn(f"meanwhile the daemon ignored {stale} as older than what it knew of their links")
