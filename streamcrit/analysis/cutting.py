"""Greedy cuts of one component (Ventresca and Aleman).

Every piece that still holds a pair is in a heap under its best node: the one that saves the most
pairs, then has the most neighbours left, then the lowest number. A cut surveys only the pieces
that it makes. A node's list holds just the neighbours that are left, and `order` is 0 between cuts.
"""

from typing import NamedTuple

import numpy as np

from streamcrit.analysis.component import Component
from streamcrit.jit import Ints, Longs, inner, kernel, subroutine

# A step is the best node to cut next, and what is left before that cut. GAIN is 0 in the last step.
NODE, GAIN, DEGREE, PIECES, LARGEST = range(5)
_COLUMNS = 5

# The places in `_State.tally`.
_QUEUED, _PIECES, _LARGEST, _EFFORT = range(4)

# How many nodes and link ends one call of the kernel visits, about.
_SLICE = 4_000_000


class _State(NamedTuple):
    starts: Ints
    degree: Ints
    neighbours: Ints
    heap: Ints
    # For the best node of a piece, the pairs it saves and the size of that piece.
    gain: Longs
    piece_size: Ints
    # How many pieces there are of each size.
    census: Ints
    tally: Longs
    # Each node's place in the current search, from 1. The other arrays are indexed by that place.
    order: Ints
    visited: Ints
    parent: Ints
    cursor: Ints
    low: Ints
    # The nodes that a node's loss parts from the search's root, and the pairs among them that last.
    parted: Ints
    lasting: Longs


class Cutter:
    """What is left of a component after `gone`, for one thread to go on cutting."""

    def __init__(self, component: Component, gone: Longs) -> None:
        starts, neighbours, _ = component.adjacency(parallel=False)
        ints = np.zeros((10, component.size + 2), np.int32)
        longs = np.zeros((2, component.size + 2), np.int64)
        degree, heap, piece_size, census, *search = ints
        tally = np.zeros(4, np.int64)
        self._state = _State(
            starts, degree, neighbours, heap, longs[0], piece_size, census, tally, *search, longs[1]
        )
        self._gone = gone.astype(np.int32)
        self._fresh = True

    def steps(self, most: int, floor: int = 0) -> Longs:
        """The next 1 to `most` steps. They end early with one that gains less than `floor`."""
        steps = np.empty((most, _COLUMNS), np.int64)
        count = _advance(self._state, self._fresh, self._gone, floor, steps)
        self._fresh = False
        return steps[:count].copy()


@kernel
def _advance(state: _State, fresh: bool, gone: Ints, floor: int, steps: Longs) -> int:
    tally = state.tally
    tally[_EFFORT] = 0
    for count in range(len(steps)):
        if fresh and count == 0:
            _begin(state, gone)
        else:
            _cut_best(state)
        while tally[_LARGEST] and not state.census[tally[_LARGEST]]:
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
        order[node] = -1
    for node in range(size):
        for at in range(starts[node], starts[node + 1]):
            if not order[state.neighbours[at]]:
                state.neighbours[starts[node] + state.degree[node]] = state.neighbours[at]
                state.degree[node] += 1
    seen = 0
    for node in range(size):
        if not order[node]:
            seen = _survey(state, node, seen)
    for node in range(size):
        order[node] = 0
    state.tally[_LARGEST] = size


@subroutine
def _cut_best(state: _State) -> None:
    starts, degree, neighbours = state.starts, state.degree, state.neighbours
    node = _pop(state)
    state.census[state.piece_size[node]] -= 1
    state.tally[_PIECES] -= 1
    for at in range(starts[node], starts[node] + degree[node]):
        other = neighbours[at]
        back = starts[other]
        while neighbours[back] != node:
            back += 1
        degree[other] -= 1
        neighbours[back] = neighbours[starts[other] + degree[other]]
    seen = 0
    for at in range(starts[node], starts[node] + degree[node]):
        if not state.order[neighbours[at]]:
            seen = _survey(state, neighbours[at], seen)
    for place in range(1, seen + 1):
        state.order[state.visited[place]] = 0


@subroutine
def _survey(state: _State, root: int, seen: int) -> int:
    """Count and queue the piece of `root`. Takes and returns how many nodes have a place."""
    last = _search(state, root, seen + 1)
    size = last - seen
    state.census[size] += 1
    state.tally[_PIECES] += 1
    if size == 1:
        return last
    best, best_gain, best_degree, effort = root, 0, 0, size
    for place in range(seen + 1, last + 1):
        node = state.visited[place]
        degree = state.degree[node]
        effort += degree
        gain = _pairs(size) - state.lasting[place] - _pairs(size - 1 - state.parted[place])
        if gain > best_gain or (
            gain == best_gain and (degree > best_degree or (degree == best_degree and node < best))
        ):
            best, best_gain, best_degree = node, gain, degree
    state.gain[best], state.piece_size[best] = best_gain, size
    state.tally[_EFFORT] += effort
    _push(state, best)
    return last


@inner
def _search(state: _State, root: int, first: int) -> int:
    """Search depth first, filling `parted` and `lasting` from place `first`. Returns the last."""
    starts, degree, neighbours, order = state.starts, state.degree, state.neighbours, state.order
    node, place, last, low, at = root, first, first, first, starts[root]
    order[root], state.visited[first], state.parted[first], state.lasting[first] = first, root, 0, 0
    while True:
        end = starts[node] + degree[node]
        while at < end and order[neighbours[at]]:
            low = min(low, order[neighbours[at]])
            at += 1
        if at < end:
            state.cursor[place], state.low[place] = at + 1, low
            last += 1
            node = neighbours[at]
            order[node], state.visited[last], state.parent[last] = last, node, place
            state.parted[last], state.lasting[last] = 0, 0
            place, low, at = last, last, starts[node]
        elif place == first:
            return last
        else:
            above = state.parent[place]
            parted = last - place + 1 if low >= above else 0
            state.parted[above] += parted
            state.lasting[above] += _pairs(parted)
            node, at = state.visited[above], state.cursor[above]
            place, low = above, min(low, state.low[above])


@inner
def _pairs(size: int) -> int:
    return size * (size - 1) >> 1


@inner
def _precedes(state: _State, one: int, other: int) -> bool:
    if state.gain[one] != state.gain[other]:
        return bool(state.gain[one] > state.gain[other])
    if state.degree[one] != state.degree[other]:
        return bool(state.degree[one] > state.degree[other])
    return one < other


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
