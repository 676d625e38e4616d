"""The neighbours of a running lldpd, for as long as it runs and across its restarts.

`lldpcli watch` only says when to look. Every report is of `show neighbors`, so no change can fall
between the two, and each report is complete.
"""

import itertools
import select
import subprocess
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from typing import IO, NoReturn

from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.monitoring import lldp
from streamcrit.formats.monitoring.entries import source_name
from streamcrit.formats.read import adjust
from streamcrit.formats.text.decoding import decode
from streamcrit.formats.text.source import CHUNK_BYTES
from streamcrit.protocol.events import Event
from streamcrit_client.feeds import commands
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import StartupReports, poll
from streamcrit_client.feeds.reporter import Reporter

_EVERY_SECONDS = 30.0
# How long a new watch is given to subscribe, and so how often an absent lldpd is looked for.
_START_SECONDS = 1.0
# Changes come in bursts, of which one look is enough.
_BURST_SECONDS = 0.1
# lldpd has heard every neighbour once it has run for this many of its own intervals.
_STARTUP_INTERVALS = 2


def run(
    job: Job, reading: Reading, reporter: Reporter, lldpcli: Sequence[str] = ("lldpcli",)
) -> NoReturn:
    if host := reading.options.node:
        reporter.rename(source_name(reading, f"lldp:{reading.node_name(host)}"))
    with closing(_Lldpd([*lldpcli, "-f", "json0"], reading)) as lldpd:
        poll(lldpd.fetch, job.every or _EVERY_SECONDS, reporter, lldpd.wait)


class _Lldpd:
    def __init__(self, lldpcli: list[str], reading: Reading) -> None:
        self._lldpcli, self._reading = lldpcli, reading
        self._translator = lldp.Translator(reading)
        self._watching = ExitStack()
        self._changes: IO[bytes] | None = None
        # None once lldpd has heard every neighbour. It started no later than `_since`.
        self._startup: StartupReports | None = StartupReports("down")
        self._since = time.monotonic()

    def close(self) -> None:
        self._watching.close()

    def fetch(self) -> list[Event]:
        topics = ["configuration", "chassis", "neighbors"] if self._startup else ["neighbors"]
        with commands.open_output([[*self._lldpcli, "show", each] for each in topics]) as output:
            batches = self._translator.parse(decode(output.chunks(), self._reading))
            reports = adjust(list(itertools.chain.from_iterable(batches)), self._reading.options)
        if not reports:
            raise FormatError(self._lldpcli[0], None, "it printed no list of neighbours")
        self._since = min(self._since, time.monotonic() - self._translator.oldest)
        if self._startup and self._startup_seconds_left() > 0:
            return list(map(self._startup.partial, reports))
        self._startup = None
        return reports

    def wait(self, seconds: float) -> None:
        """Wait for a change, or for at most so many seconds."""
        if self._changes is None:
            with suppress(FormatError):  # The next fetch tells why.
                watch = commands.running([*self._lldpcli, "watch"], subprocess.DEVNULL)
                self._changes = self._watching.enter_context(watch).stdout
            time.sleep(_START_SECONDS)
            seconds = 0
        elif self._startup:
            seconds = min(seconds, max(self._startup_seconds_left(), _START_SECONDS))
        if self._changes and select.select([self._changes], [], [], seconds)[0]:
            time.sleep(_BURST_SECONDS)
            if not self._changes.read(CHUNK_BYTES):
                # lldpd has stopped, and the next to run starts without neighbours.
                self._watching.close()
                self._changes, self._startup = None, StartupReports("down")
                self._since = time.monotonic() + _START_SECONDS

    def _startup_seconds_left(self) -> float:
        return self._since + _STARTUP_INTERVALS * self._translator.interval - time.monotonic()
