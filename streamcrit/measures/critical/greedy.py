"""The greedy critical set: k times, the node whose loss lowers the connected pairs most.

Ties go to the node with more neighbours left, then to the name. A component's own order of cuts
depends on no other component, so it is cached, and a priority queue merges the orders. What is
cached is never changed: a request that needs more cuts makes them apart and caches a longer order.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sortedcontainers import SortedList

from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph, Location, recomputed
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Longs
from streamcrit.measures.critical.greedy_cuts import DEGREE, GAIN, LARGEST, NODE, PIECES, Cutter
from streamcrit.measures.critical.removal import Damage, Loss, Remains

_NONE_GONE = np.empty(0, np.int64)


class _Priority(NamedTuple):
    """Of a cut. The least is the best."""

    minus_gain: int
    minus_degree: int
    name: str


class _Order:
    """The first steps of one component, as `Cutter` gives them."""

    __slots__ = ("first", "nbytes", "steps")

    def __init__(self, component: Component, steps: Longs) -> None:
        self.steps = steps
        self.first = _priority(component, steps[0])
        self.nbytes = steps.nbytes


class _Walk:
    """How far one request has followed a component's order. `step` is the next cut."""

    def __init__(self, component: Component, order: _Order, protected: list[int]) -> None:
        self.component = component
        self._protected = protected
        self.step: Longs = order.steps[0]
        self.cutter: Cutter | None = None
        self._known = [order.steps]
        self._at = 0

    def advance(self, most: int, floor: int) -> None:
        """Go one step on. If it is unknown, find up to `most`, while they gain `floor` or more."""
        self._at += 1
        if self._at == len(self._known[-1]):
            gone = self._known[0][:, NODE]
            self.cutter = self.cutter or Cutter(self.component, gone, self._protected)
            self._known.append(self.cutter.steps(min(most, self.component.size), floor))
            self._at = 0
        self.step = self._known[-1][self._at]

    def order(self) -> _Order:
        return _Order(self.component, np.concatenate(self._known))


def choose(
    graph: FrozenGraph, k: int, work: Work, protected: Sequence[Location] = ()
) -> tuple[Damage, dict[str, int]]:
    """Up to `k` cuts, fewer if no pair is left to break, and the reply's `recomputed`."""
    spared: defaultdict[Component, list[int]] = defaultdict(list)
    for place, node in protected:
        spared[graph.components[place]].append(node)
    parameters = ("greedy", *(graph.components[place].names[node] for place, node in protected))
    computed: set[Component] = set()

    def begin(components: Sequence[Component]) -> list[_Order]:
        computed.update(components)
        return [_first_step(each, spared.get(each, []), work) for each in components]

    orders, _ = graph.per_component(parameters, begin)
    walks: dict[int, _Walk] = {}
    try:
        losses = _merge(graph.components, orders, spared, walks, k, work)
    finally:
        # Also after a timeout, so that asking again goes on from here.
        for walk in walks.values():
            if walk.cutter:
                computed.add(walk.component)
                order = walk.order()
                graph.cache.put((walk.component.version, parameters), order, order.nbytes)
    remains = {
        place: Remains(walk.step.item(PIECES), walk.step.item(LARGEST))
        for place, walk in walks.items()
    }
    return Damage(losses, remains), recomputed(list(computed))


def _first_step(component: Component, protected: list[int], work: Work) -> _Order:
    work.check()
    return _Order(component, Cutter(component, _NONE_GONE, protected).steps(1))


def _merge(
    components: Sequence[Component],
    orders: Sequence[_Order],
    spared: Mapping[Component, list[int]],
    walks: dict[int, _Walk],
    k: int,
    work: Work,
) -> list[Loss]:
    queue = SortedList(
        [(order.first, place) for place, order in enumerate(orders) if order.first.minus_gain]
    )
    losses: list[Loss] = []
    while queue and len(losses) < k:
        work.check()
        work.progress(len(losses), k)
        cut, place = queue.pop(0)
        if place not in walks:
            walks[place] = _Walk(
                components[place], orders[place], spared.get(components[place], [])
            )
        walk = walks[place]
        losses.append(Loss(cut.name, place, walk.step.item(NODE), walk.step.item(GAIN)))
        walk.advance(k - len(losses) + 1, -queue[0][0].minus_gain if queue else 0)
        if walk.step[GAIN]:
            queue.add((_priority(walk.component, walk.step), place))
    return losses


def _priority(component: Component, step: Longs) -> _Priority:
    return _Priority(-step.item(GAIN), -step.item(DEGREE), component.names[step.item(NODE)])
