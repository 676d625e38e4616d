"""Which runs to make in the time given, and the best sets that they have found."""

import math
import random
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from streamcrit.analysis.search.construction import FIRST_PRICE
from streamcrit.analysis.search.problem import Problem
from streamcrit.analysis.search.run import Run, advance
from streamcrit.analysis.search.solution import Solution
from streamcrit.analysis.work import Work

_POOL = 8
_SHORTEST_SECONDS = 0.05
_SHORTEST_SECONDS_PER_LINK = 5e-6
_LONGEST_SHARE = 0.4
_RISING_SHARE = 0.3
_FRESH = 0.8
_HEATS = (0.1, 0.4)
_OVER = 0.3
_HURRY_AT = 0.5


class _Ticket(NamedTuple):
    """When a run must end, and the set that it began from."""

    end: float
    parent: Solution | None


class Portfolio:
    def __init__(
        self, problem: Problem, starts: list[Solution], price: float, seed: int, deadline: float
    ) -> None:
        self._problem, self._price, self._deadline = problem, price, deadline
        self._random = random.Random(seed)
        self._began = time.monotonic()
        self._pool: list[Solution] = []
        self._waiting: deque[tuple[_Ticket, Run]] = deque()
        self._under_way: deque[_Ticket] = deque()
        self.best = starts[0]
        for start in starts:
            self._admit(start, None)

    def search(self, work: Work) -> None:
        for run in work.spread(advance, self._problem, self._slices()):
            ticket = self._under_way.popleft()
            if run.seconds > 0 and time.monotonic() < ticket.end:
                self._waiting.append((ticket, run))
            elif run.best is not None:
                self._admit(run.best, ticket.parent)
            seconds = self._deadline - self._began
            work.progress(min(time.monotonic() - self._began, seconds), seconds)
        for ticket, run in self._waiting:
            if run.best is not None:
                self._admit(run.best, ticket.parent)

    def _slices(self) -> Iterator[Run]:
        while self.best.pairs and (now := time.monotonic()) < self._deadline:
            ticket, run = self._waiting.popleft() if self._waiting else self._new_run(now)
            self._under_way.append(ticket)
            yield replace(run, seconds=ticket.end - now)

    def _new_run(self, now: float) -> tuple[_Ticket, Run]:
        draw, (graph, k, _) = self._random, self._problem
        whole, left = self._deadline - self._began, self._deadline - now
        shortest = _SHORTEST_SECONDS + _SHORTEST_SECONDS_PER_LINK * len(graph.neighbours) / 2
        seconds = min(shortest / (1 - draw.random()), max(whole * _LONGEST_SHARE, shortest))
        if seconds + shortest > left:
            seconds = left
        heat = math.exp(draw.uniform(*map(math.log, _HEATS)))
        run = Run(None, draw.getrandbits(64), heat, seconds)
        if seconds > shortest / 2 and draw.random() < _FRESH * left / whole:
            run.rise = math.log(2 * self._price / FIRST_PRICE) / (_RISING_SHARE * seconds)
            run.hurry_at = _HURRY_AT * seconds
            run.rise_until = round(k * (1 + _OVER * draw.random()))
        else:
            rank = int(len(self._pool) * left / whole * draw.random() ** 2)
            run.origin = self._pool[rank]
        return _Ticket(now + seconds, run.origin), run

    def _admit(self, solution: Solution, parent: Solution | None) -> None:
        graph, k, _ = self._problem
        if parent is not None:
            solution = solution.blend(graph, parent, k)
        before = self.best
        self.best = before.blend(graph, solution, k)
        if self.best.pairs < min(before.pairs, solution.pairs):
            solution = self.best
        pool = {each.pairs: each for each in (*self._pool, solution) if each is not parent}
        self._pool = [pool[pairs] for pairs in sorted(pool)[:_POOL]]
