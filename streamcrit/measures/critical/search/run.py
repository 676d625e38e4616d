"""One run of annealing, advanced a slice at a time.

A slice changes only its own copy of a run, so it may be made twice, or on another machine. A fresh
run begins with every node removed and raises the price until few enough are. Then, like a run that
begins from a known set, it holds the count near k and cools.
"""

import copy
import math
import time
from dataclasses import dataclass, field

import numpy as np

from streamcrit.kernels.jit import Records
from streamcrit.measures.critical.search.anneal import NO_BEST, anneal, new_chain
from streamcrit.measures.critical.search.coalesce import coalesce, savings
from streamcrit.measures.critical.search.construction import FIRST_PRICE
from streamcrit.measures.critical.search.parts import REMOVED, Indices, Parts, label
from streamcrit.measures.critical.search.problem import Problem
from streamcrit.measures.critical.search.solution import Solution

_SLICE_SECONDS = 0.025
# A slice begins by setting up arrays of all nodes, and must be long enough to repay that.
_SLICE_SECONDS_PER_NODE = 1e-7
# The steps between two looks at the clock.
_STEPS = 100_000
# The steps between two passes over the whole graph, for each of its links.
_RISING_STEPS_PER_LINK = 4
_COOLING_STEPS_PER_LINK = 60
# A pass costs as much as this many more links would, in Python.
_PASS_OVERHEAD = 2000
# The share of a fresh run in which the price should rise, and the most it may in one pass.
_RISING_SHARE = 0.3
_STEEPEST_RISE = 2.0
_RISING_HEAT = 0.2
_LAST_HEAT = 0.05


@dataclass
class Run:
    seed: int
    # The heat at which it cools now.
    heat: float
    # Its whole length, and what is left of that. Whoever hands out the slices keeps `left` true.
    seconds: float
    left: float
    # The set to begin from, until the run has begun. A fresh run has none.
    origin: Solution | None = None
    # While this is set, the price rises and parts merge, until only so many nodes are removed.
    rise_until: int | None = None
    # The best set of at most k nodes, as of the last `keep_found`.
    best: Solution | None = None

    # What one slice leaves for the next. `found` is the chain's best set since then.
    part: Indices | None = None
    chain: Records = None
    found: Indices = field(default_factory=lambda: np.empty(0, np.uint32))
    steps_to_pass: int = 0
    next_price: float = FIRST_PRICE

    def keep_found(self, problem: Problem) -> None:
        """Bring `best` up to date with the chain."""
        if count := self.chain["best_count"][0]:
            self.keep(problem, Solution.of_nodes(problem.graph, self.found[:count]))
            self.chain["best_count"] = 0

    def keep(self, problem: Problem, solution: Solution) -> None:
        if self.best is not None:
            solution = self.best.blend(problem.graph, solution, problem.k)
        if solution.count <= problem.k:
            self.best, self.chain["best_pairs"] = solution, solution.pairs


def advance(shared: tuple[Problem, float], run: Run) -> Run:
    """The run one slice later; it has ended if no time is `left`.

    `shared` is the problem and a guess at the price at which k nodes stay removed.
    """
    return _Slice(*shared, run).work()


class _Slice:
    def __init__(self, problem: Problem, last_price: float, run: Run) -> None:
        self._clock = time.monotonic()
        self._problem, self._graph = problem, problem.graph
        self._run = run = copy.copy(run)
        # The price rises by a factor of e to the power of this, each second.
        self._rise_rate = math.log(2 * last_price / FIRST_PRICE) / (_RISING_SHARE * run.seconds)
        run.found = np.resize(run.found, problem.k)
        if run.part is not None:
            self._parts, run.chain = Parts.around(run.part.copy()), run.chain.copy()
        elif run.origin is not None:
            self._begin_from(run.origin)
        else:
            self._parts = Parts.around(label(self._graph, ~self._graph.protected))
            run.chain = new_chain(run.seed, FIRST_PRICE, _RISING_HEAT)

    def work(self) -> Run:
        run = self._run
        end = self._clock + _SLICE_SECONDS + _SLICE_SECONDS_PER_NODE * self._graph.size
        while True:
            if run.left < run.seconds / 2 and run.chain["best_pairs"][0] == NO_BEST:
                # Moves alone have not brought the count down to k, so parts must merge.
                run.rise_until = self._problem.k
            if run.rise_until is None:
                self._cool()
            else:
                self._rise(run.rise_until)
            if run.left <= 0 or self._clock >= end:
                break
        run.part = self._parts.part
        return run

    def _begin_from(self, origin: Solution) -> None:
        run = self._run
        self._parts = parts = Parts.around(label(self._graph, origin.removed))
        saved = savings(self._graph, parts, parts.removed[: parts.removed_count])
        # In a good set, the nodes that save least save about the price.
        price = max(float(np.quantile(saved, 0.1)), FIRST_PRICE)
        run.chain, run.origin = new_chain(run.seed, price, run.heat), None
        run.steps_to_pass = self._steps(_COOLING_STEPS_PER_LINK)

    def _rise(self, until: int) -> None:
        run, parts = self._run, self._parts
        price = float(run.chain["price"][0])
        if run.steps_to_pass <= 0 or run.next_price >= price * _STEEPEST_RISE:
            price = min(max(run.next_price, price), price * _STEEPEST_RISE)
            run.chain["price"] = run.next_price = price
            nodes = self._problem.removed_by_degree(parts)
            coalesce(self._graph, parts, nodes, price, len(nodes) - until)
            run.steps_to_pass = self._steps(_RISING_STEPS_PER_LINK)
        seconds = self._anneal(until, steer=False)
        run.next_price = max(run.next_price, price) * math.exp(min(self._rise_rate * seconds, 1))
        if parts.removed_count <= until:
            run.rise_until = None
            self._recount()

    def _cool(self) -> None:
        run = self._run
        run.chain["heat"] = run.heat
        seconds = self._anneal(self._problem.k, steer=True)
        if run.left > 0:
            run.heat *= (_LAST_HEAT / run.heat) ** (seconds / (seconds + run.left))
        if run.steps_to_pass <= 0:
            self._recount()

    def _anneal(self, k: int, *, steer: bool) -> float:
        """Make some moves, and return the seconds since the last were made."""
        run = self._run
        steps = min(max(run.steps_to_pass, 1), _STEPS)
        anneal(self._graph, self._parts, run.chain, k, steer, steps, run.found)
        run.steps_to_pass -= steps
        before, self._clock = self._clock, time.monotonic()
        run.left -= self._clock - before
        return self._clock - before

    def _recount(self) -> None:
        """Find the splits that moves have missed, and keep what is good about the present set."""
        part = label(self._graph, self._parts.part == REMOVED)
        self._run.keep_found(self._problem)
        self._run.keep(self._problem, Solution.of_parts(part))
        self._parts = Parts.around(part)
        self._run.steps_to_pass = self._steps(_COOLING_STEPS_PER_LINK)

    def _steps(self, per_link: int) -> int:
        return per_link * (len(self._graph.neighbours) // 2 + _PASS_OVERHEAD)
