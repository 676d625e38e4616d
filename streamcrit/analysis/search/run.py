"""One run of annealing, advanced a slice at a time.

A run is a value: a slice copies it, so it may be advanced twice, or on another machine. A fresh run
begins with every node removed and raises the price until few enough are. Then, like a run that
begins from a known set, it holds the count near k and cools.
"""

import copy
import time
from dataclasses import dataclass

import numpy as np

from streamcrit.analysis.search.anneal import anneal, new_chain
from streamcrit.analysis.search.coalesce import coalesce, savings
from streamcrit.analysis.search.construction import FIRST_PRICE
from streamcrit.analysis.search.parts import REMOVED, Indices, Parts, label
from streamcrit.analysis.search.problem import Problem
from streamcrit.analysis.search.solution import Solution
from streamcrit.jit import Records

_SLICE_SECONDS = 0.025
# A slice begins by setting up arrays of all nodes, and must be long enough to repay that.
_SLICE_SECONDS_PER_NODE = 1e-7
# The steps between two looks at the clock.
_STEPS = 100_000
# The steps between two passes over the whole graph, for each of its links.
_RISING_STEPS_PER_LINK = 4
_COOLING_STEPS_PER_LINK = 60
_RISING_HEAT = 0.2
_LAST_HEAT = 0.04
_STEEPEST_RISE = 2.0
_HURRY = 1.0


@dataclass
class Run:
    # The set to begin from, until the run has begun; None for a fresh run.
    origin: Solution | None
    seed: int
    heat: float
    # How long it may still go on. Whoever hands out the slices keeps this true.
    seconds: float
    # The price rises by the factor `rise` a second until at most `rise_until` nodes are removed.
    rise: float = 1.0
    rise_until: int | None = None
    # With this many seconds to go and no set of k nodes yet, the price rises until there is one.
    hurry_at: float = 0.0
    best: Solution | None = None
    part: Indices | None = None
    chain: Records = None
    steps_to_pass: int = 0
    seconds_since_pass: float = 0.0


def advance(problem: Problem, run: Run) -> Run:
    """The run one slice later. Its `seconds` are not above 0 once it has ended."""
    return _Slice(problem, run).work()


class _Slice:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._clock = time.monotonic()
        self._problem, self._graph = problem, problem.graph
        self._run = run = copy.copy(run)
        self._found = np.empty(problem.k, np.uint32)
        if run.part is not None:
            self._parts, run.chain = Parts.around(run.part.copy()), run.chain.copy()
        elif run.origin is None:
            self._parts = Parts.around(np.zeros(self._graph.size, np.uint32))
            run.chain = new_chain(run.seed, FIRST_PRICE, _RISING_HEAT)
        else:
            self._parts = parts = Parts.around(label(self._graph, run.origin.removed))
            saved = savings(self._graph, parts, parts.removed[: parts.removed_count])
            price = max(float(np.quantile(saved, 0.1)), FIRST_PRICE)
            run.chain, run.origin = new_chain(run.seed, price, run.heat), None
            run.steps_to_pass = self._steps(_COOLING_STEPS_PER_LINK)
        run.chain["best_count"] = 0

    def work(self) -> Run:
        run = self._run
        end = self._clock + _SLICE_SECONDS + _SLICE_SECONDS_PER_NODE * self._graph.size
        while True:
            if run.seconds < run.hurry_at:
                if run.best is None and not run.chain["best_count"][0]:
                    run.rise_until, run.rise, run.steps_to_pass = (
                        self._problem.k,
                        run.rise * _HURRY,
                        0,
                    )
                run.hurry_at = -np.inf
            if run.rise_until is None:
                self._cool()
            else:
                self._rise(run.rise_until)
            if run.seconds <= 0 or self._clock >= end:
                break
        self._keep_found()
        run.part = self._parts.part
        return run

    def _rise(self, until: int) -> None:
        run, parts = self._run, self._parts
        if run.steps_to_pass <= 0:
            run.chain["price"] *= min(np.exp(run.rise * run.seconds_since_pass), _STEEPEST_RISE)
            nodes = self._problem.removed_by_degree(parts)
            coalesce(self._graph, parts, nodes, float(run.chain["price"][0]), len(nodes) - until)
            run.steps_to_pass, run.seconds_since_pass = self._steps(_RISING_STEPS_PER_LINK), 0.0
        run.chain["best_pairs"] = -1
        run.seconds_since_pass += self._anneal(until, steer=False)
        if parts.removed_count <= until:
            run.chain["best_pairs"] = np.iinfo(np.int64).max
            run.rise_until = None

    def _cool(self) -> None:
        run = self._run
        run.chain["heat"] = run.heat
        seconds = self._anneal(self._problem.k, steer=True)
        if run.seconds > 0:
            run.heat *= (_LAST_HEAT / run.heat) ** (seconds / (seconds + run.seconds))
        if run.steps_to_pass <= 0:
            # Count exactly, which finds the splits that moves have missed.
            self._keep_found()
            removed = self._parts.part == REMOVED
            part = label(self._graph, removed)
            self._keep(Solution.of_parts(part))
            self._parts = Parts.around(part)
            run.steps_to_pass = self._steps(_COOLING_STEPS_PER_LINK)

    def _anneal(self, k: int, *, steer: bool) -> float:
        """Make some moves, and return the seconds since the last were made."""
        run = self._run
        steps = min(max(run.steps_to_pass, 1), _STEPS)
        anneal(self._graph, self._parts, run.chain, k, steer, steps, self._found)
        run.steps_to_pass -= steps
        before, self._clock = self._clock, time.monotonic()
        run.seconds -= self._clock - before
        return self._clock - before

    def _keep_found(self) -> None:
        if count := self._run.chain["best_count"][0]:
            self._keep(Solution.of_nodes(self._graph, self._found[:count]))
            self._run.chain["best_count"] = 0

    def _keep(self, solution: Solution) -> None:
        run, k = self._run, self._problem.k
        if run.best is not None:
            run.best = run.best.blend(self._graph, solution, k)
        elif solution.count <= k:
            run.best = solution
        if run.best is not None:
            run.chain["best_pairs"] = run.best.pairs

    def _steps(self, per_link: int) -> int:
        return per_link * (len(self._graph.neighbours) // 2 + 2000)
