"""Greedy cuts of one component (Ventresca and Aleman).

Every piece that still holds a pair is in a heap under its best node: the one that saves the most
pairs, then has the most neighbours left, then the lowest number. A cut surveys only the pieces
that it makes, and of the piece that has the `core` only what is outside it. A node's list holds
just the neighbours that are left. Between cuts, `order` is 1 in the core and 0 elsewhere.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.kernels.jit import Bools, Ints, Longs, inner, kernel, subroutine
from streamcrit.measures.critical.connected_core import (
    Core,
    Indices,
    Lists,
    build,
    dissolve,
    survives,
)

# A step is the best node to cut next, and what is left before that cut. GAIN is 0 in the last step.
NODE, GAIN, DEGREE, PIECES, LARGEST = range(5)
_COLUMNS = 5

# The places in `_State.tally`.
_QUEUED, _PIECES, _LARGEST, _EFFORT = range(4)

# How many nodes and link ends one call of the kernel visits, about.
_SLICE = 4_000_000


class _Cut(NamedTuple):
    """The greatest is the best."""

    gain: int
    degree: int
    minus_node: int


class _State(NamedTuple):
    starts: Indices
    neighbours: Indices
    stack: Indices
    tally: Longs
    # For the best node of a piece, the pairs it saves and the size of that piece.
    gain: Longs
    piece_size: Indices
    degree: Indices
    heap: Indices
    # How many pieces there are of each size.
    of_size: Indices
    # Each node's place in the current search, from 1. The arrays below are indexed by that place.
    order: Indices
    visited: Indices
    parent: Indices
    # The least place that a link from the subtree reaches, and how many descendants there are.
    low: Indices
    below: Indices
    # The nodes that a node's loss parts from the origin, and the pairs among them that last.
    parted: Indices
    lasting: Longs
    # By node: whether it must not be cut.
    protected: Bools


class Cutter:
    """What is left of a component after `gone`, for one thread to go on cutting."""

    def __init__(self, component: Component, gone: Longs, protected: Sequence[int]) -> None:
        starts, neighbours, _ = component.adjacency(parallel=False)
        # A search stacks each link at most once, and writes one entry past the top.
        stack = np.empty(len(neighbours) // 2 + 2, np.uint32)
        lists = starts.view(np.uint32), neighbours.view(np.uint32), stack
        gain, lasting = np.zeros((2, component.size + 1), np.int64)
        columns = np.zeros((10, component.size + 1), np.uint32)
        tally, spared = np.zeros(4, np.int64), np.zeros(component.size, np.bool_)
        spared[list(protected)] = True
        self._state = _State._make((*lists, tally, gain, *columns, lasting, spared))
        self._core = Core.of(component.size)
        self._gone = gone.astype(np.int32)
        self._fresh = True

    def steps(self, most: int, floor: int = 0) -> Longs:
        """The next 1 to `most` steps. They end early with one that gains less than `floor`."""
        steps = np.empty((most, _COLUMNS), np.int64)
        count = _advance(self._state, self._core, self._fresh, self._gone, floor, steps)
        self._fresh = False
        return steps[:count].copy()


@kernel
def _advance(state: _State, core: Core, fresh: bool, gone: Ints, floor: int, steps: Longs) -> int:
    tally = state.tally
    tally[_EFFORT] = 0
    for count in range(len(steps)):
        if fresh and count == 0:
            _begin(state, gone)
        else:
            _cut_best(state, core)
        while tally[_LARGEST] and not state.of_size[tally[_LARGEST]]:
            tally[_LARGEST] -= 1
        best = state.heap[0]
        steps[count, NODE] = best
        steps[count, GAIN] = state.gain[best] if tally[_QUEUED] else 0
        steps[count, DEGREE] = state.degree[best]
        steps[count, PIECES] = tally[_PIECES]
        steps[count, LARGEST] = tally[_LARGEST]
        if steps[count, GAIN] < max(floor, 1) or tally[_EFFORT] > _SLICE:
            return count + 1
    return len(steps)


@subroutine
def _begin(state: _State, gone: Ints) -> None:
    starts, order = state.starts, state.order
    size = len(starts) - 1
    for node in gone:
        order[node] = 1
    for node in range(size):
        for at in range(starts[node], starts[node + 1]):
            if not order[state.neighbours[at]]:
                state.neighbours[starts[node] + state.degree[node]] = state.neighbours[at]
                state.degree[node] += 1
    seen = 0
    for node in range(size):
        if not order[node]:
            seen = _survey(state, node, seen)[0]
    for node in range(size):
        order[node] = 0
    state.tally[_LARGEST] = size


@subroutine
def _cut_best(state: _State, core: Core) -> None:
    starts, degree, neighbours = state.starts, state.degree, state.neighbours
    node = _pop(state)
    state.of_size[state.piece_size[node]] -= 1
    state.tally[_PIECES] -= 1
    for at in range(starts[node], starts[node] + degree[node]):
        other = neighbours[at]
        back = np.int64(starts[other])
        while neighbours[back] != node:
            back += 1
        degree[other] -= 1
        neighbours[back] = neighbours[starts[other] + degree[other]]
    lists, tally, seen = Lists(starts, degree, neighbours), core.tally[0], 0
    if tally.count and tally.best == node:
        if survives(core, lists, node):
            seen = _survey_around(state, core)
            state.visited[1] = node
        else:
            dissolve(core, state.order)
    for at in range(starts[node], starts[node] + degree[node]):
        if not state.order[neighbours[at]]:
            first, had_core = seen + 1, tally.count
            seen, best = _survey(state, neighbours[at], seen)
            build(core, lists, state.visited, state.parent, state.low, first, seen)
            if not had_core:
                tally.best = best
    for place in range(1, seen + 1):
        state.order[state.visited[place]] = core.rank[state.visited[place]] > 0


@subroutine
def _survey(state: _State, origin: int, seen: int) -> tuple[int, int]:
    """Count and queue the piece of `origin`. Returns how many nodes have a place, and its best."""
    last = _search(state, origin, seen)
    size = last - seen
    state.of_size[size] += 1
    state.tally[_PIECES] += 1
    best = _weigh(state, seen, last, size)
    _queue(state, best, size)
    return last, -best.minus_node


@subroutine
def _survey_around(state: _State, core: Core) -> int:
    """Count and queue the piece of the core, searching only the outside. Returns the last place.

    The core's nodes all have the first place, so the search takes them for one origin.
    """
    tally, seen = core.tally[0], 1
    for node in core.outside[: tally.outside]:
        state.order[node] = 0
    for node in core.outside[: tally.outside]:
        if core.touching[node] and not state.order[node]:
            seen = _search(state, node, seen)
    tally.outside = seen - 1
    size = tally.count + tally.outside
    state.of_size[size] += 1
    state.tally[_PIECES] += 1
    best = _weigh(state, 1, seen, size)

    # A branch of the origin whose links all lead to one node of the core hangs on that node.
    place = 2
    while place <= seen:
        holder, count, alone = core.touched[state.visited[place]], state.below[place] + 1, True
        for at in range(place, place + count):
            node = core.outside[at - 2] = state.visited[at]
            touching = core.touching[node]
            alone &= (touching == 0) | ((touching == 1) & (core.touched[node] == holder))
        if alone:
            core.hanging[holder] += count
            core.lasting[holder] += _pairs(count)
            gain = _gain(size, core.hanging[holder], core.lasting[holder])
            best = _better(best, _cut(state, holder, gain))
        place += count
    for node in core.outside[: tally.outside]:
        if core.touching[node] == 1:
            core.hanging[core.touched[node]] = core.lasting[core.touched[node]] = 0
    if best.gain < size:
        for node in core.members[: tally.built]:
            if core.rank[node]:
                best = _better(best, _cut(state, node, size - 1))
    _queue(state, best, size)
    tally.best = -best.minus_node
    return seen


@inner
def _weigh(state: _State, seen: int, last: int, size: int) -> _Cut:
    """The best cut among the places after `seen`, in a piece of `size` nodes."""
    best, effort = _Cut(0, 0, 1), 0
    # Backwards, so that a node's children have all reported to it.
    for back in range(last - seen):
        place = np.uint32(last - back)
        node, above, below = state.visited[place], state.parent[place], state.below[place] + 1
        parted = below * (state.low[place] >= above)
        state.below[above] += below
        state.low[above] = min(state.low[above], state.low[place])
        state.parted[above] += parted
        state.lasting[above] += _pairs(parted)
        effort += 1 + state.degree[node]
        gain = _gain(size, state.parted[place], state.lasting[place])
        if gain >= best.gain:
            best = _better(best, _cut(state, node, gain))
    state.tally[_EFFORT] += effort
    return best


@inner
def _gain(size: int, parted: int, lasting: int) -> int:
    return _pairs(size) - lasting - _pairs(size - 1 - parted)


@inner
def _cut(state: _State, node: int, gain: int) -> _Cut:
    if state.protected[node]:
        return _Cut(0, 0, 1)
    return _Cut(gain, int(np.int64(state.degree[node])), -int(np.int64(node)))


@inner
def _better(one: _Cut, other: _Cut) -> _Cut:
    return one if one > other else other


@inner
def _queue(state: _State, best: _Cut, size: int) -> None:
    if best.gain:
        state.gain[-best.minus_node], state.piece_size[-best.minus_node] = best.gain, size
        _push(state, -best.minus_node)


@inner
def _search(state: _State, origin: int, seen: int) -> int:
    """Give places after `seen` to the piece of `origin`, depth first, and return the last.

    When a node is reached, the neighbours that have a place are its ancestors, and the latest is
    its parent. So one scan of its list does all, and that scan has no branch to mispredict.
    """
    order, stack, one = state.order, state.stack, np.uint64(1)
    stack[0], top, place = origin, one, np.uint64(seen)
    while top:
        top -= one
        node = stack[top]
        if order[node]:
            continue
        place += one
        order[node] = place
        parent, low = np.uint32(0), np.uint32(place)
        at = np.uint64(state.starts[node])
        end = at + state.degree[node]
        while at < end:
            other = state.neighbours[at]
            reached = order[other]
            stack[top] = other
            top += np.uint64(reached == 0)
            # For a node without a place, `reached - one` wraps round, and so never lowers `low`.
            parent, low = max(parent, reached), min(low, np.uint32(reached - one))
            at += one
        state.visited[place], state.parent[place], state.low[place] = node, parent, low + one
        state.below[place], state.parted[place], state.lasting[place] = 0, 0, 0
    return int(np.int64(place))


@inner
def _pairs(size: int) -> int:
    return size * (size - 1) >> 1


@inner
def _precedes(state: _State, one: int, other: int) -> bool:
    return _cut(state, one, state.gain[one]) > _cut(state, other, state.gain[other])


@inner
def _push(state: _State, node: int) -> None:
    heap, at = state.heap, state.tally[_QUEUED]
    state.tally[_QUEUED] += 1
    while at and _precedes(state, node, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = node


@inner
def _pop(state: _State) -> int:
    state.tally[_QUEUED] -= 1
    heap, count = state.heap, state.tally[_QUEUED]
    best: int = heap[0]
    node, at = heap[count], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and _precedes(state, heap[child + 1], heap[child]):
            child += 1
        if not _precedes(state, heap[child], node):
            break
        heap[at], at = heap[child], child
    heap[at] = node
    return best
