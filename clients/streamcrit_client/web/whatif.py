"""What-if questions, the only requests that a browser can cause the daemon.

One runs at a time and a few may wait. An answer is kept until the graph changes.
"""

import json
import threading
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit_client.errors import NoDaemon
from streamcrit_client.web.monitor import Connect, Monitor

MOST_NODES = 32
_MOST_WAITING = 8
_KEPT_ANSWERS = 64
_SECONDS = 30
_LISTED_NAMES = 100


def parse_question(body: bytes) -> tuple[str, ...]:
    """The distinct names in `{"nodes": [...]}`, sorted."""
    try:
        names = values.list_of(values.name)(json.loads(body)["nodes"])
    except (ValueError, TypeError, KeyError, RecursionError):
        raise RequestError("bad_request", 'the body must be {"nodes": [names]}') from None
    if len(names) > MOST_NODES:
        raise RequestError("too_large", f"a what-if takes at most {MOST_NODES} nodes")
    return tuple(sorted(set(names)))


class WhatIf:
    def __init__(self, connect: Connect, monitor: Monitor) -> None:
        self._connect = connect
        self._monitor = monitor
        self._places = threading.Semaphore(_MOST_WAITING)
        self._turn = threading.Lock()
        self._remembered = lru_cache(_KEPT_ANSWERS)(self._ask)

    def answer(self, nodes: tuple[str, ...]) -> dict[str, Any]:
        """Raises `RequestError` or `ClientError`."""
        if not self._places.acquire(blocking=False):
            raise RequestError("busy", "too many what-ifs are waiting; try again shortly")
        try:
            with self._turn:
                latest = self._monitor.latest
                if not latest.up:
                    raise NoDaemon("the daemon is not answering")
                drawn = self._monitor.drawing.document.version
                return self._remembered(nodes, (latest.moment, drawn))
        finally:
            self._places.release()

    def _ask(self, nodes: tuple[str, ...], _moment: Hashable) -> dict[str, Any]:
        """Millions may be cut off, so name only the first few and those on the map."""
        with self._connect() as client:
            reply = client.request("impact", nodes=list(nodes), timeout=_SECONDS)
        drawing = self._monitor.drawing.document.content
        shown = {row["node"] for row in drawing["nodes"]} if drawing else set()
        shown.update(reply["cut_off"][:_LISTED_NAMES])
        return {
            "pairs_before": reply["pairs_before"],
            "pairs_after": reply["pairs_after"],
            "cut_off_count": len(reply["cut_off"]),
            "cut_off": [name for name in reply["cut_off"] if name in shown],
        }
