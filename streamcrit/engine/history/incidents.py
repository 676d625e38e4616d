"""The op `incidents`: a replay of the period in which the graph journals who loses service.

The journal is read with array operations. Python runs only for the incidents that are listed.
"""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.history.deaths import Death, Deaths
from streamcrit.engine.history.replay import Past, Replay
from streamcrit.kernels.jit import Bools, Longs, Records
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import REMOVE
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
    replay = Replay()
    state = replay.seek(past, math.nextafter(request["from"], -math.inf), work)
    deaths = Deaths(past, replay.position, request["to"], work)
    journal = _Journal(request["top"], deaths, past.limits, work)
    state.graph.on_service = journal.gather
    resets = past.resets

    def follow(time: float) -> None:
        for position in replay.steps(past, time, work):
            later = (reset.time for reset in resets if reset.end > position)
            journal.latest = min(later, default=math.inf)
            if not (journal.in_period or len(journal.waiting)):
                break
        journal.read()

    follow(request["to"])
    journal.require_whole()
    if not journal.count:
        state.graph.require_roots()
    seq, journal.in_period = state.seq, False
    follow(request["at"])
    rows = [incident.row() for incident in reversed(journal.listed.values())]
    rows = list(past.names.incidents_as_of(request["at"], rows))
    return {"seq": seq, "count": journal.count, "incidents": rows}


class _Journal:
    """Counts the incidents, and follows the latest `top` of them to their ends."""

    def __init__(self, top: int | None, deaths: Deaths, limits: Limits, work: Work) -> None:
        self.count = 0
        self.in_period = True
        # What happened while the clock was ahead counts as of the time that it was set back to.
        self.latest = math.inf
        # By the number of their cause, oldest first; and the rows of their nodes that still wait.
        self.listed: dict[int, _Incident] = {}
        self.waiting: Records = np.zeros(0, JOURNAL)
        self._top, self._limits, self._work = top, limits, work
        self._deaths = deaths
        # The number of the incident that each death has begun.
        self._begun: dict[Death, int] = {}
        self._unread: list[ServiceChanges] = []
        self._unread_rows = 0

    def gather(self, changes: ServiceChanges) -> None:
        self._work.check()
        changes.rows["t"] = np.minimum(changes.rows["t"], self.latest)
        new_text = bool(self._unread) and changes.text is not self._unread[-1].text
        self._unread.append(changes)
        self._unread_rows += len(changes.rows)
        if self._unread_rows >= _ROWS_AT_A_TIME or new_text or not self.in_period:
            self.read(more_to_come=self.in_period)

    def read(self, more_to_come: bool = False) -> None:
        """If more is to come, removals at the end stay unread, since they may go on."""
        unread, self._unread, self._unread_rows = self._unread, [], 0
        if not unread:
            return
        rows = np.concatenate([each.rows for each in unread], dtype=JOURNAL)
        steps = _steps(rows)
        lost, ready = _is_loss(rows, steps), len(rows)
        if more_to_come and rows[-1]["op"] == REMOVE:
            ready = int(np.searchsorted(steps, steps[-1]))
        end = 0
        for _, (first, *others) in groupby(unread, lambda each: id(each.text)):
            start, end = end, end + sum(len(each.rows) for each in (first, *others))
            cut = min(max(start, ready), end)
            if start < cut:
                self._read(ServiceChanges(rows[start:cut], first.text), lost[start:cut])
            if cut < end:
                self._unread.append(ServiceChanges(rows[cut:end], first.text))

    def require_whole(self) -> None:
        """Refuse if an incident that belongs in the answer was dropped for its size."""
        if len(self.listed) < (self.count if self._top is None else min(self.count, self._top)):
            what = f"these incidents name more than {self._limits.events} nodes"
            raise over_limit(what, "events", self._limits, "top")

    def _read(self, changes: ServiceChanges, lost: Bools) -> None:
        followed = np.zeros(len(lost), np.bool_)
        if self.in_period:
            losses = np.flatnonzero(lost)
            later = self._find_deaths(changes, losses)
            followed[self._add(changes, losses[~later])] = True
            followed[self._extend(changes, losses[later])] = True
        self._find_ends(changes.rows, followed)

    def _find_deaths(self, changes: ServiceChanges, losses: Longs) -> Bools:
        """Which losses add to a death that has an incident already. They get its number."""
        rows, later = changes.rows, np.zeros(len(losses), np.bool_)
        firsts = np.flatnonzero(np.diff(rows["cause"][losses], prepend=-1))
        ends = np.append(firsts[1:], len(losses))
        for place in np.flatnonzero(self._deaths.during(rows["t"][losses[firsts]])).tolist():
            own, first = slice(firsts[place], ends[place]), losses[firsts[place]]
            if death := self._deaths.behind(changes.cause(first), rows["t"][first]):
                later[own] = death in self._begun
                rows["cause"][losses[own]] = self._begun.setdefault(
                    death, int(rows["cause"][first])
                )
        return later

    def _extend(self, changes: ServiceChanges, losses: Longs) -> Longs:
        """Add these rows to their incidents, and return those whose incident is listed."""
        rows = changes.rows
        losses = losses[np.isin(rows["cause"][losses], list(self.listed))]
        for number in np.unique(rows["cause"][losses]).tolist():
            incident, own = self.listed[number], losses[rows["cause"][losses] == number]
            weights = dict(zip(changes.names(own).tolist(), rows["weight"][own], strict=True))
            new = sorted(weights.keys() - incident.names.tolist())
            incident.names = Texts.concatenate([incident.names, Texts.pack(new)])
            incident.weight += math.fsum(map(weights.__getitem__, new))
            incident.waiting += len(own)
        return losses

    def _add(self, changes: ServiceChanges, losses: Longs) -> Longs:
        """List the incidents that these rows make up, and return the rows of those listed.

        Only as many of the latest stay listed as an answer could hold.
        """
        rows = changes.rows
        firsts = np.flatnonzero(np.diff(rows["cause"][losses], prepend=-1))
        if not len(firsts):
            return losses
        self.count += len(firsts)
        earlier = np.array([len(each.names) for each in self.listed.values()], np.int64)
        sizes = np.concatenate((earlier, np.diff(firsts, append=len(losses))))
        fitting = np.count_nonzero(np.cumsum(sizes[::-1]) <= self._limits.events)
        dropped = len(sizes) - len(sizes[: max(fitting, _ALWAYS_LISTED)][: self._top])
        if dropped and self._top is None:
            self.require_whole()
        self.listed = dict(list(self.listed.items())[dropped:])
        firsts = firsts[max(dropped - len(earlier), 0) :]
        for own in np.split(losses, firsts)[1:]:
            first, weight = rows[own[0]], math.fsum(rows["weight"][own].tolist())
            cause, names = changes.cause(own[0]), changes.names(own)
            cause = self._deaths.explain(cause, float(first.t), names)
            self.listed[int(first.cause)] = _Incident(
                float(first.t), cause, names, weight, len(own)
            )
        return losses[firsts[0] :] if len(firsts) else losses[:0]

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


def _steps(rows: Records) -> Longs:
    """A rising number for each row. Removals that follow each other at one time share theirs."""
    removal = rows["op"] == REMOVE
    goes_on = removal[1:] & removal[:-1] & (np.diff(rows["t"]) == 0)
    return np.cumsum(np.append(False, ~goes_on))


def _is_loss(rows: Records, steps: Longs) -> Bools:
    """Which rows are losses of service. A node that is removed in the same step has lost nothing.

    An inventory that drops a device removes its links first, and then the node.
    """
    lost: Bools = rows["kind"] == LOST
    keys, removal = steps << 32 | rows["node"], rows["op"] == REMOVE
    lost[removal] &= ~np.isin(keys[removal], keys[rows["kind"] == GONE])
    return lost
