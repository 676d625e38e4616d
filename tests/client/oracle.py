"""A quick, independent replay of link events, for streams too long for the brute-force model.

Times are whole numbers, so its integrals are exact.
"""

import heapq
from collections import defaultdict

import numpy as np


class Replay:
    """Takes `(t, u, v, up)` in time order. Whenever time passes, every node gains its size."""

    def __init__(self, events, ttl=None):
        names = sorted({name for event in events for name in event[1:3]})
        self._numbers = {name: number for number, name in enumerate(names)}
        self._neighbours = defaultdict(set)
        self._sizes = np.zeros(len(names), np.int64)
        self._integrals = np.zeros(len(names), np.int64)
        self._deadlines = {}
        self._due = []
        self._time = 0
        for t, *ends, up in events:
            self._pass_time(t)
            u, v = sorted(self._numbers[name] for name in ends)
            self._sizes[u], self._sizes[v] = self._sizes[u] or 1, self._sizes[v] or 1
            if u != v and up:
                self._bring_up(u, v, ttl and t + ttl)
            elif (u, v) in self._deadlines:
                self._take_down(u, v)

    def links(self):
        names = list(self._numbers)
        return [(names[u], names[v]) for u, v in self._deadlines]

    def status(self):
        return {
            "at": self._time,
            "nodes": len(self._sizes),
            "links": len(self._deadlines),
            "components": round((1 / self._sizes).sum()),
            "largest": self._sizes.max(),
            "pairs": (self._sizes - 1).sum() // 2,
            "reach_integral": self._integrals.sum(),
        }

    def integrals(self):
        return dict(zip(self._numbers, self._integrals.tolist(), strict=True))

    def _bring_up(self, u, v, deadline):
        if (u, v) not in self._deadlines:
            apart = not self._joined(u, v)
            self._neighbours[u].add(v)
            self._neighbours[v].add(u)
            if apart:
                self._recount(u)
        self._deadlines[u, v] = deadline
        if deadline:
            heapq.heappush(self._due, (deadline, u, v))

    def _take_down(self, u, v):
        del self._deadlines[u, v]
        self._neighbours[u].remove(v)
        self._neighbours[v].remove(u)
        if not self._joined(u, v):
            self._recount(u)
            self._recount(v)

    def _joined(self, u, v):
        start, goal = sorted((u, v), key=lambda node: len(self._neighbours[node]))
        return goal in self._reach(start, goal)

    def _reach(self, start, goal=None):
        """The component of `start`, or a part of it that holds `goal`."""
        seen, rim = {start}, {start}
        while rim and goal not in seen:
            rim = set().union(*map(self._neighbours.__getitem__, rim)) - seen
            seen |= rim
        return seen

    def _recount(self, node):
        component = list(self._reach(node))
        self._sizes[component] = len(component)

    def _pass_time(self, until):
        while self._due and self._due[0][0] <= until:
            deadline, u, v = heapq.heappop(self._due)
            if self._deadlines.get((u, v)) == deadline:
                self._integrate(deadline)
                self._take_down(u, v)
        self._integrate(until)

    def _integrate(self, until):
        if until > self._time:
            self._integrals += self._sizes * (until - self._time)
            self._time = until
