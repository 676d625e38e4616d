"""The op `incidents`: a replay of the period in which the graph journals who loses service.

The journal is read with array operations. Python runs only for the incidents that are listed.
"""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.history.replay import Past, Replay
from streamcrit.kernels.jit import Bools, Longs, Records
from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import GONE, JOURNAL, LOST
from streamcrit.live.journal import ServiceChanges
from streamcrit.protocol.limits import Limits, over_limit
from streamcrit.protocol.ops import Reply, Request

# This many incidents are listed however many nodes they name.
_ALWAYS_LISTED = 10
# Rows of the journal are gathered until they are this many, as most incidents are never listed.
_ROWS_AT_A_TIME = 100_000


@dataclass
class _Incident:
    start: float
    cause: dict[str, Any]
    names: Texts
    weight: float
    # How many of its nodes are still without service, and when the last of the others got it back.
    waiting: int
    end: float = 0.0

    def row(self) -> dict[str, Any]:
        cause = dict(self.cause)
        return {
            "start": self.start,
            "end": None if self.waiting else self.end,
            "event": cause.pop("op"),
            "cause": cause,
            "nodes": self.names.take(self.names.argsort()).tolist(),
            "weight": self.weight,
        }


def incidents(past: Past, request: Request, work: Work) -> Reply:
    replay, journal = Replay(), _Journal(request["top"], past.limits, work)
    engine = replay.seek(past, math.nextafter(request["from"], -math.inf), work)
    engine.graph.on_service = journal.gather
    resets = past.resets

    def follow(time: float) -> None:
        for position in replay.steps(past, time, work):
            later = (reset.time for reset in resets if reset.end > position)
            journal.latest = min(later, default=math.inf)
            if not (journal.in_period or len(journal.waiting)):
                break
        journal.read()

    follow(request["to"])
    if not journal.count:
        engine.graph.require_roots()
    seq, journal.in_period = engine.seq, False
    follow(request["at"])
    rows = [incident.row() for incident in reversed(journal.listed.values())]
    return {"seq": seq, "count": journal.count, "incidents": rows}


class _Journal:
    """Counts the incidents, and follows the latest `top` of them to their ends."""

    def __init__(self, top: int | None, limits: Limits, work: Work) -> None:
        self.count = 0
        self.in_period = True
        # What happened while the clock was ahead counts as of the time that it was set back to.
        self.latest = math.inf
        # By the number of their cause, oldest first; and the rows of their nodes that still wait.
        self.listed: dict[int, _Incident] = {}
        self.waiting: Records = np.zeros(0, JOURNAL)
        self._top, self._limits, self._work = top, limits, work
        self._unread: list[ServiceChanges] = []
        self._unread_rows = self._names = 0

    def gather(self, changes: ServiceChanges) -> None:
        self._work.check()
        changes.rows["t"] = np.minimum(changes.rows["t"], self.latest)
        if self._unread and changes.text is not self._unread[0].text:
            self.read()
        self._unread.append(changes)
        self._unread_rows += len(changes.rows)
        if self._unread_rows >= _ROWS_AT_A_TIME or not self.in_period:
            self.read()

    def read(self) -> None:
        unread, self._unread, self._unread_rows = self._unread, [], 0
        if not unread:
            return
        rows = np.concatenate([each.rows for each in unread], dtype=JOURNAL)
        changes = ServiceChanges(rows, unread[0].text)
        followed = np.zeros(len(rows), np.bool_)
        if self.in_period:
            followed[self._add(changes, _losses(rows))] = True
        self._find_ends(rows, followed)

    def _add(self, changes: ServiceChanges, losses: Longs) -> Longs:
        """List the incidents that these rows make up, and return the rows of those listed."""
        rows = changes.rows
        firsts = np.flatnonzero(np.diff(rows["cause"][losses], prepend=-1))
        self.count += len(firsts)
        if self._top is not None:
            firsts = firsts[max(len(firsts) - self._top, 0) :]
            surplus = max(len(self.listed) + len(firsts) - self._top, 0)
            for number in list(islice(self.listed, surplus)):
                self._names -= len(self.listed.pop(number).names)
        if not len(firsts):
            return losses[:0]
        self._names += len(losses) - firsts[0]
        if self._names > self._limits.events and len(self.listed) + len(firsts) > _ALWAYS_LISTED:
            what = f"these incidents name {self._names} nodes or more"
            raise over_limit(what, "events", self._limits, "top")
        for own in np.split(losses, firsts)[1:]:
            first, weight = rows[own[0]], math.fsum(rows["weight"][own].tolist())
            cause, names = changes.cause(own[0]), changes.names(own)
            self.listed[int(first.cause)] = _Incident(
                float(first.t), cause, names, weight, len(own)
            )
        return losses[firsts[0] :]

    def _find_ends(self, rows: Records, followed: Bools) -> None:
        """A node's next row after a loss says that it is served again, or has been removed."""
        waiting = self.waiting[self.waiting["cause"] >= next(iter(self.listed), math.inf)]
        near = np.isin(rows["node"], np.concatenate((waiting["node"], rows["node"][followed])))
        followed = np.concatenate((np.ones(len(waiting), np.bool_), followed[near]))
        rows = np.concatenate((waiting, rows[near]))
        order = np.argsort(rows["node"], kind="stable")
        rows, followed = rows[order], followed[order]
        ended = followed & (np.diff(rows["node"], append=-1) == 0)
        self.waiting = rows[followed & ~ended]

        places = np.flatnonzero(ended)
        causes, which = np.unique(rows["cause"][places], return_inverse=True)
        ends = np.zeros(len(causes))
        np.maximum.at(ends, which, rows["t"][places + 1])
        for cause, end, count in zip(causes, ends.tolist(), np.bincount(which), strict=True):
            incident = self.listed[cause]
            incident.end, incident.waiting = end, incident.waiting - count


def _losses(rows: Records) -> Longs:
    """The rows of nodes that lost service, but for one that did so by being removed itself."""
    lost = np.flatnonzero(rows["kind"] == LOST)
    removed = rows[rows["kind"] == GONE]
    if not len(removed):
        return lost
    causes, nodes = rows["cause"][lost], rows["node"][lost]
    removal = removed[np.searchsorted(removed["cause"], causes).clip(max=len(removed) - 1)]
    kept: Longs = lost[(removal["cause"] != causes) | (removal["node"] != nodes)]
    return kept
