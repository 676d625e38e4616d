"""Ask a file, a URL or a command for its reports, again and again.

An answer is parsed to its end before any of it is sent, so one that fails or is cut off changes no
link. The daemon is told of that, or that it has refused a report, and shows the feed as quiet.
"""

import itertools
import time
from collections.abc import Callable
from typing import NoReturn

from streamcrit.formats.catalog import POLLED
from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.monitoring.entries import Observation
from streamcrit.formats.read import Input, adjust
from streamcrit.formats.roots import Roots
from streamcrit.protocol.events import Event
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.reporter import Reporter

# Gives the events of one poll, with aliases applied. Raises `FormatError` or `OSError`.
Fetch = Callable[[], list[Event]]

# A document whose own time is this much older than the last poll is no longer being written.
_FROZEN_SECONDS = 3600


def poll(
    fetch: Fetch, seconds: float, reporter: Reporter, wait: Callable[[float], None] = time.sleep
) -> NoReturn:
    """Send what `fetch` brings every so many `seconds`, or sooner if `wait` returns early."""
    while True:
        started, t = time.monotonic(), time.time()
        try:
            events = fetch()
        except (FormatError, OSError) as error:
            reporter.fail(str(error), seconds)
        else:
            dated = max((event.get("t", t) for event in events), default=t)
            if frozen := t - dated > _FROZEN_SECONDS + seconds:
                when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(dated))
                cause = f"the document is dated {when}; check what writes it, or --timezone"
                reporter.set_error(cause, "its source is out of date")
            # What another feed has seen since the fetch began is newer than this answer.
            reporter.send_poll(
                [event | {"t": t} for event in events], seconds, clears_error=not frozen
            )
        wait(max(started + seconds - time.monotonic(), 0))


def finished(events: list[Event], reading: Reading) -> list[Event]:
    """An API's events with the aliases, the time to live and the roots of the options."""
    roots = Roots(reading)
    roots.look(adjust(events, reading.options))
    return list(itertools.chain.from_iterable(roots.marked([events])))


def documents(job: Job, reading: Reading) -> Fetch:
    """Read the job's file, URL or commands with the parser of their format."""

    def fetch() -> list[Event]:
        with job.open() as source:
            opened = Input(source, reading)
            # A NetJSON document that does not state its type is still a list of links.
            if opened.format == "node-link":
                opened.format = "netjson"
            if opened.format not in POLLED:
                raise reading.error(None, f"it is none of {', '.join(POLLED)}")
            return list(itertools.chain.from_iterable(opened.batches()))

    return fetch


class StartupReports:
    """The full reports of a program that has just started, and does not know everything yet.

    What it lacks may only be unknown to it. So its reports withdraw just what it has listed itself.
    """

    def __init__(self, withdrawn: str) -> None:
        """`withdrawn` is the state of an observation that is no longer listed."""
        self._withdrawn = withdrawn
        self._listed: dict[str, Observation] = {}

    def partial(self, report: Event) -> Event:
        listed = {each["id"]: each for each in report["observations"]}
        # Each report withdraws them again, since the daemon may have refused or ignored the last.
        gone = [each for name, each in self._listed.items() if name not in listed]
        self._listed |= listed
        changes = [each | {"state": self._withdrawn} for each in gone] + report["observations"]
        return report | {"full": False, "observations": changes}
