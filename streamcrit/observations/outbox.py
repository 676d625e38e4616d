"""The events for the live graph. They gather, since one batch of many is quicker than many."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.texts import Texts
from streamcrit.live.batch import Batch
from streamcrit.live.graph import LiveGraph

# A column of the events that take a link or a node down: when the link failed, or the node's first
# link. The history keeps it, so that `incidents` can blame a node for what its links cut off.
FAILED = "failed"


class Event(NamedTuple):
    op: int
    t: float
    u: str = ""
    v: str = ""
    key: str = ""
    ttl: float = np.nan
    failed: float = np.nan


class Outbox:
    def __init__(self, graph: LiveGraph) -> None:
        self._events: list[Event] = []
        self._sent = 0
        self._graph = graph

    @property
    def count(self) -> int:
        """How many events there have been."""
        return self._sent + len(self._events)

    def add(self, events: Iterable[Event]) -> None:
        self._events += events

    def send(self) -> None:
        if self._events:
            op, t, u, v, key, ttl, failed = zip(*self._events, strict=True)
            numbers = {"t": np.array(t), "ttl": np.array(ttl)}
            if not np.isnan(failed).all():
                numbers[FAILED] = np.array(failed)
            self._events, self._sent = [], self.count
            batch = Batch(np.array(op, np.uint8), Texts.pack(u + v + key), numbers, {})
            self._graph.apply(batch, 0.0)
