"""Reports of a whole topology (NetJSON, meshviewer, lldpd), read once or polled, through `sync`.

A report is parsed to its end before any of it is sent, so one that fails, is cut off or has no
links changes nothing.
"""

import hashlib
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import NoReturn

from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.monitoring.mesh import Survey
from streamcrit.formats.read import SURVEYS, Input, adjust
from streamcrit.formats.text.source import Source
from streamcrit.protocol.values import NAME_BYTES
from streamcrit_client.feeds.sink import Sink


def send(opened: Input, sink: Sink, place: str, source: str | None, *, timed: bool = True) -> None:
    """Send each report of `opened`. It replaces the last one of `source`, or from that `place`."""
    reading = opened.reading
    surveys: Iterable[Survey] = SURVEYS[opened.format](opened.texts, reading)
    if not reading.live and not (surveys := list(surveys)):
        raise reading.error(None, "it is empty, so nothing was changed")
    for survey in surveys:
        t = survey.t if timed else None
        links, nodes = (adjust(each, reading.options) for each in (survey.links, survey.nodes))
        if not survey.complete:
            sink.ingest(links)
        elif links:
            host = survey.reporter and f"lldp:{survey.reporter}"
            sink.sync(_short(source or host or place), links, t)
            if nodes:
                sink.ingest(nodes if t is None else (node | {"t": t} for node in nodes))
        elif survey.reporter or reading.live:
            reading.note("empty", None, "a report lists no links, and changed nothing")
        else:
            raise reading.error(None, "it lists no links, so nothing was changed")


def poll(
    fetch: Callable[[], AbstractContextManager[Source]],
    seconds: float,
    sink: Sink,
    place: str,
    source: str | None,
    reading: Reading,
) -> NoReturn:
    """Send what `fetch` brings, every so many `seconds`. A failure is told when it is new."""
    warn, trouble = reading.options.warn or print, None
    while True:
        started = time.monotonic()
        try:
            with fetch() as fetched:
                send(_as_report(Input(fetched, reading)), sink, place, source, timed=False)
        except (FormatError, OSError) as error:
            if str(error) != trouble:
                warn(f"a poll failed and changed nothing: {error}")
            trouble = str(error)
        else:
            if trouble:
                warn("polls succeed again")
            trouble = None
        time.sleep(max(started + seconds - time.monotonic(), 0))


def _as_report(opened: Input) -> Input:
    # A NetJSON document that does not state its type is still a list of links.
    if opened.format == "node-link":
        opened.format = "netjson"
    if opened.format not in SURVEYS:
        raise opened.reading.error(None, f"it is none of {', '.join(SURVEYS)}")
    return opened


def _short(name: str) -> str:
    encoded = name.encode(errors="replace")
    return encoded.decode() if len(encoded) <= NAME_BYTES else hashlib.sha256(encoded).hexdigest()
