"""Which runs to make in the time given, and the best sets that they have found.

Short fresh runs try many ways to cut the graph; long ones, and runs from the best sets so far, go
deeper. As the deadline nears, runs begin ever more often from the very best. Every result is
blended with the best set, which changes only for one that leaves fewer pairs.
"""

import math
import random
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from streamcrit.compute.work import Work
from streamcrit.measures.critical.search.problem import Problem
from streamcrit.measures.critical.search.run import Run, advance
from streamcrit.measures.critical.search.solution import Solution

_POOL = 8
# The lengths of runs, as shares of the whole time. Each doubling between them gets as much time.
_SHORTEST_SHARE = 0.02
_LONGEST_SHARE = 0.5
# The least time in which a fresh run gets anywhere.
_LEAST_SECONDS = 0.05
_LEAST_SECONDS_PER_LINK = 5e-6
# The chance that the first run is fresh. It falls to 0 at the deadline.
_FRESH = 0.8
_HEATS = (0.12, 0.35)
# A fresh run stops merging parts with up to this share of nodes too many, for moves to shed.
_EXCESS = 0.25
# The time to end one run, as a multiple of the time that a blend of two sets takes.
_BLENDS_TO_END = 4


class _Ticket(NamedTuple):
    """When a run must end, and the set that it began from."""

    end: float
    parent: Solution | None


class Portfolio:
    """`starts` are the sets known already; the first wins a tie. `price` is the construction's."""

    def __init__(
        self, problem: Problem, starts: Sequence[Solution], price: float, seed: int
    ) -> None:
        self.best = starts[0]
        self._problem, self._price = problem, price
        self._random = random.Random(seed)
        self._pool: list[Solution] = []
        self._waiting: deque[tuple[_Ticket, Run]] = deque()
        self._under_way: deque[_Ticket] = deque()
        self._blend_seconds = math.inf
        for start in starts:
            self._admit(start, None)

    def search(self, deadline: float, work: Work) -> None:
        """Improve `best` until no pair is left, or `deadline` by `time.monotonic`."""
        began = time.monotonic()
        seconds = deadline - began - _BLENDS_TO_END * (work.workers + 1) * self._blend_seconds
        if seconds <= 0 or not self.best.pairs:
            return
        slices = self._slices(seconds, began + seconds)
        for run in work.spread(advance, (self._problem, self._price), slices):
            ticket = self._under_way.popleft()
            if run.left > 0 and (run.best is None or run.best.pairs):
                self._waiting.append((ticket, run))
            else:
                self._conclude(ticket, run)
            work.progress(min(time.monotonic() - began, seconds), seconds)
        # These were waiting for a last slice when the time ran out.
        for ticket, run in self._waiting:
            work.check()
            self._conclude(ticket, run)

    def _slices(self, seconds: float, deadline: float) -> Iterator[Run]:
        """The next slice of each run in turn, and a new run whenever all are under way."""
        while self.best.pairs and (now := time.monotonic()) < deadline:
            if self._waiting:
                ticket, run = self._waiting.popleft()
            else:
                run = self._new_run(seconds, deadline - now)
                ticket = _Ticket(now + run.seconds, run.origin)
            self._under_way.append(ticket)
            yield replace(run, left=ticket.end - now)

    def _new_run(self, whole: float, left: float) -> Run:
        draw, (graph, k, _) = self._random, self._problem
        least = _LEAST_SECONDS + _LEAST_SECONDS_PER_LINK * len(graph.neighbours) / 2
        shortest = max(least, whole * _SHORTEST_SHARE)
        seconds = min(shortest / (1 - draw.random()), max(whole * _LONGEST_SHARE, shortest))
        if seconds + shortest > left:
            seconds = left
        heat = math.exp(draw.uniform(*map(math.log, _HEATS)))
        run = Run(draw.getrandbits(64), heat, seconds, seconds)
        if seconds > least / 3 and draw.random() < _FRESH * left / whole:
            run.rise_until = round(k * (1 + _EXCESS * draw.random()))
        else:
            run.origin = self._pool[int(len(self._pool) * left / whole * draw.random() ** 2)]
        return run

    def _conclude(self, ticket: _Ticket, run: Run) -> None:
        run.keep_found(self._problem)
        if run.best is not None:
            self._admit(run.best, ticket.parent)

    def _admit(self, solution: Solution, parent: Solution | None) -> None:
        """Let a run's result take its parent's place, so that the pool stays varied."""
        graph, k, _ = self._problem
        if parent is not None:
            solution = solution.blend(graph, parent, k)
        began, before = time.monotonic(), self.best
        self.best = before.blend(graph, solution, k)
        self._blend_seconds = min(self._blend_seconds, time.monotonic() - began)
        if self.best.pairs < min(before.pairs, solution.pairs):
            solution = self.best
        pool = {each.pairs: each for each in self._pool if each is not parent}
        pool[solution.pairs] = solution
        self._pool = [pool[pairs] for pairs in sorted(pool)[:_POOL]]
