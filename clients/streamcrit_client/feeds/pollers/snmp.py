"""Rounds of SNMP polls. No device waits for another, and none for the daemon.

The polls run in an event loop, on a thread of their own. This thread starts them, and sends what
they bring.
"""

import asyncio
import threading
import time
from collections.abc import Iterable, Sequence
from concurrent import futures
from contextlib import closing
from pathlib import Path
from typing import NoReturn

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.snmp.scope import Prefix, Target, targets
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.feeds.snmp.agent import TIMEOUT_SECONDS
from streamcrit_client.feeds.snmp.credentials import read_credentials
from streamcrit_client.feeds.snmp.device import KIND, Device
from streamcrit_client.feeds.snmp.discovery import Discovery
from streamcrit_client.feeds.snmp.fleet import Fleet
from streamcrit_client.feeds.snmp.reader import Outcome, Reader

_EVERY_SECONDS = 30.0
# So many devices that answer are polled at once, and so many others. Each takes a socket.
_AT_ONCE, _SILENT_AT_ONCE = 200, 400
# What has come is sent at least this often, in batches of so many devices.
_SEND_SECONDS, _BATCH = 1.0, 50
# The first reports wait this long for the other devices, which tell what their neighbours mean.
_FIRST_SECONDS = 10.0
# While a device is silent, the daemon is asked at every so many rounds whether it is forgotten.
_CHECK_ROUNDS = 4


def run(
    job: Job,
    reading: Reading,
    reporter: Reporter,
    credentials: Path,
    discover: Sequence[Prefix] = (),
    skip: Sequence[str] = (),
    no_endpoints: bool = False,
) -> NoReturn:
    logins, every = read_credentials(credentials), job.every or _EVERY_SECONDS
    timeout = min(max(every / 4, TIMEOUT_SECONDS / 2), TIMEOUT_SECONDS)

    def new_device(home: Target, listed: bool = False) -> Device:
        return Device(home, Reader(logins, timeout), listed)

    listed = [new_device(home, listed=True) for home in targets(job.targets)]
    discovery = Discovery(discover, skip, new_device, endpoints=not no_endpoints)
    fleet = Fleet(listed, discovery, reading, every, endpoints=not no_endpoints)
    reporter.rename(fleet.source)
    fleet.recall(reporter.sources(), new_device)
    with closing(_Polls()) as polls:
        _Rounds(fleet, reporter, every, polls).run()


class _Polls:
    """The polls that are under way."""

    def __init__(self) -> None:
        self.of: dict[Device, futures.Future[Outcome]] = {}
        self._loop = asyncio.new_event_loop()
        # Devices that are down must not keep the others waiting.
        self._slots = asyncio.Semaphore(_AT_ONCE), asyncio.Semaphore(_SILENT_AT_ONCE)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def start(self, devices: Iterable[Device]) -> None:
        for device in devices:
            if device not in self.of:
                poll = self._poll(device, device.targets(), self._slots[device.failures > 0])
                self.of[device] = asyncio.run_coroutine_threadsafe(poll, self._loop)

    def finished(self, seconds: float) -> list[tuple[Device, Outcome]]:
        """Wait for all of them, but no longer than this."""
        futures.wait(self.of.values(), seconds)
        done = [device for device, poll in self.of.items() if poll.done()]
        return [(device, self.of.pop(device).result()) for device in done]

    def _run(self) -> None:
        # The runner cancels the polls that are left, and closes the loop.
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.get_loop().run_forever()

    async def _poll(self, device: Device, at: list[Target], slots: asyncio.Semaphore) -> Outcome:
        async with slots:
            return await device.reader.poll(at, device.home)


class _Rounds:
    def __init__(self, fleet: Fleet, reporter: Reporter, every: float, polls: _Polls) -> None:
        self._fleet, self._reporter, self._every = fleet, reporter, every
        self._polls = polls
        self._hold_until = time.monotonic() + min(_FIRST_SECONDS, every)
        self._refusal = ""

    def run(self) -> NoReturn:
        # If the daemon has no room for all sources, this one must be there to say so.
        hello = {"op": "report", "source": self._fleet.source, "kind": KIND}
        self._reporter.send_poll([hello], self._every)
        number = 0
        while True:
            end, number = time.monotonic() + self._every, number + 1
            if number % _CHECK_ROUNDS == 0 and self._fleet.failing() and self._reporter.sink.live:
                self._fleet.drop_forgotten(self._reporter.sources())
            self._round(end)
            time.sleep(max(end - time.monotonic(), 0))

    def _round(self, end: float) -> None:
        """A poll that is not over at its `end` goes on in the next round."""
        fleet, polls, t = self._fleet, self._polls, time.time()
        polls.start([*fleet.devices.values(), *fleet.discovery.due(self._every)])
        is_first, has_answers = True, False
        while polls.of and (is_first or time.monotonic() < end):
            for device, outcome in polls.finished(min(_SEND_SECONDS, end - time.monotonic())):
                fleet.take(device, outcome)
            # An alias may have changed since the last round.
            fleet.survey(anew=is_first)
            polls.start(each for each in fleet.discovery.due(self._every) if not each.last)
            is_first = False
            if not polls.of or time.monotonic() >= self._hold_until:
                self._hold_until = 0
                self._send(fleet.reports())
                if not has_answers and polls.of.keys().isdisjoint(fleet.devices.values()):
                    self._send_answers(t)
                    has_answers = True
        self._send([*fleet.reports(), *fleet.unasked()])
        if not has_answers:
            self._send_answers(t)

    def _send_answers(self, t: float) -> None:
        if refusal := self._refusal:
            self._reporter.set_error(refusal, "the daemon refused a report, and the feed goes on")
        self._refusal = ""
        answers = self._fleet.answers(t, self._polls.of)
        self._reporter.send_poll([answers], self._every, clears_error=not refusal)

    def _send(self, groups: list[list[Event]], size: int = _BATCH) -> None:
        """Each group is one source's. If the daemon refuses one, the others are not lost."""
        for start in range(0, len(groups), size):
            batch = groups[start : start + size]
            try:
                self._reporter.send([e for group in batch for e in group], clears_error=False)
            except RequestError as error:
                if len(batch) > 1:
                    self._send(batch, 1)
                else:
                    self._refusal = self._refusal or f"{batch[0][0]['source']}: {error}"
