"""Sends the reports of a feed that runs until it is stopped. Threads may share it.

It also tells the daemon how often to expect a report and whether the feed's source has failed, and
logs the daemon's doubts.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from streamcrit.formats.monitoring.entries import present
from streamcrit.formats.roots import with_roots
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds.sink import Sink

HEARTBEAT_SECONDS = 10.0
_REVIEW_SECONDS = 60.0


class Reporter:
    def __init__(
        self, sink: Sink, source: str, kind: str | None, warn: Callable[[str], None]
    ) -> None:
        """`source` and `kind` are the feed's, until its reports say otherwise."""
        self.sink, self.source, self.warn = sink, source, warn
        # The nodes to mark as roots whenever they are mentioned.
        self.roots: set[str] = set()
        # How many changes were lost because the daemon refused them.
        self.refused = 0
        self._kinds = {source: kind}
        self._has_reported = False
        self._error: str | None = None
        self._heartbeat_every: float | None = None
        self._last_sent = math.inf

    def rename(self, source: str) -> None:
        """Give the feed's name, before its first report."""
        self._kinds, self.source = {source: self._kinds[self.source]}, source

    def send(
        self, events: list[Event], every: float | None = None, *, clears_error: bool = True
    ) -> None:
        """Send events, and tell the daemon to expect the next report within `every` seconds.

        With `clears_error`, the feed's last failure is over. Raises `RequestError`.
        """
        failure = self._error
        # A report that has its own `every` is another feed's, passed on through a pipe.
        reports = [each for each in events if each["op"] == "report" and "every" not in each]
        for report in reports:
            report.update(
                present(
                    every=every or self._heartbeat_every, error=None if clears_error else failure
                )
            )
        kinds = {report["source"]: report.get("kind") for report in reports}
        if kinds and not self._has_reported:
            # A failure that came before the feed knew its name must not stay under another.
            if failure and self.source not in kinds:
                events = [{"op": "report", "source": self.source, "forget": True}, *events]
            self._kinds, self._has_reported = {}, True
        self._kinds = self._kinds | kinds
        self.sink.ingest(with_roots(events, self.roots) if self.roots else events, match=True)
        self._last_sent = time.monotonic()
        if failure and clears_error:
            self._error = None
            self.warn("the feed is in order again")

    def send_poll(self, events: list[Event], every: float, *, clears_error: bool = True) -> None:
        """`send`, but a refusal counts as a poll that failed."""
        try:
            self.send(events, every, clears_error=clears_error)
        except RequestError as error:
            self._refused(error, every)

    def send_changes(self, events: list[Event]) -> None:
        """`send`, but a refused batch is split, so that only the events at fault are lost."""
        try:
            # `send` adds to its events, which may be needed again as they were.
            self.send([dict(event) for event in events])
        except RequestError as error:
            if len(events) == 1:
                self.refused += 1
                self._refused(error, self._heartbeat_every, rejected=1)
            else:
                self.send_changes(events[: len(events) // 2])
                self.send_changes(events[len(events) // 2 :])

    def heard(self) -> float | None:
        """When the daemon last heard from this feed, if ever."""
        return next((row["heard"] for row in self.sources() if row["source"] == self.source), None)

    def sources(self) -> Sequence[Mapping[str, Any]]:
        """The daemon's row for each source. It is asked until it tells."""
        while True:
            try:
                return self.sink.sources()
            except RequestError as error:
                self.set_error(str(error), "the daemon refused a question, which is asked again")
                time.sleep(HEARTBEAT_SECONDS)

    def set_error(self, cause: str, consequence: str) -> None:
        """Have the feed shown as quiet, until a `send` clears the error. A new cause is logged."""
        if cause != self._error:
            self.warn(f"{consequence}: {cause}")
        self._error = cause

    def fail(self, cause: str, every: float | None = None) -> None:
        """Say at once that the feed's source has failed."""
        self.set_error(cause, "its source failed, which changed nothing")
        with suppress(ClientError, RequestError):
            self._send_heartbeat(every or self._heartbeat_every)

    @contextmanager
    def heartbeats(self, *, at_once: bool = True) -> Iterator[None]:
        """Show that the feed is alive while it has nothing to say.

        Unless `at_once`, they start at the first long pause, since a pipe may only hold a file.
        """

        def beat() -> None:
            idle = time.monotonic() - self._last_sent >= HEARTBEAT_SECONDS
            if self._heartbeat_every or (idle and self._has_reported):
                self._heartbeat_every = HEARTBEAT_SECONDS
                self._send_heartbeat(self._heartbeat_every)

        if at_once and self.sink.live:
            self._heartbeat_every = HEARTBEAT_SECONDS
        with self._repeated(beat, 0, HEARTBEAT_SECONDS):
            yield

    def reviews(self) -> AbstractContextManager[None]:
        """Log the daemon's new doubts about this feed now and then."""
        return self._repeated(self.review, HEARTBEAT_SECONDS, _REVIEW_SECONDS)

    def review(self) -> None:
        self.sink.review(self._kinds.keys())

    def _refused(self, error: RequestError, every: float | None, **fields: int) -> None:
        self.set_error(str(error), "the daemon refused a report, and the feed goes on")
        with suppress(ClientError, RequestError):
            self._send_heartbeat(every, **fields)

    def _send_heartbeat(self, every: float | None, **more: int) -> None:
        fields = present(every=every, error=self._error, **more)
        self.sink.signal(
            [
                {"op": "report", **present(source=source, kind=kind), **fields}
                for source, kind in self._kinds.items()
            ]
        )

    @contextmanager
    def _repeated(self, act: Callable[[], None], first: float, seconds: float) -> Iterator[None]:
        stopped = threading.Event()

        def repeat() -> None:
            pause = first
            while not stopped.wait(pause):
                # If the daemon is away or refuses, the next real report logs that.
                with suppress(ClientError, RequestError):
                    act()
                pause = seconds

        if self.sink.live:
            threading.Thread(target=repeat, daemon=True).start()
        try:
            yield
        finally:
            stopped.set()
