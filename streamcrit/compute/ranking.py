"""The best nodes of a whole graph, from one array of scores for each component.

Nodes come best first. A tie is a score and all those within `tolerance` below it, relatively, so
that rounding noise does not order nodes whose scores are mathematically equal. Tied nodes come in
name order, and a shorter ranking is always the start of a longer one.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.kernels.jit import Floats, Longs
from streamcrit.kernels.texts import Texts

# Above the noise of a long sum. Scores found by iteration need a wider one.
TOLERANCE = 1e-12
_SAMPLED_PER_ROW = 64


@dataclass(frozen=True, eq=False)
class Scores:
    """One component's finite scores by node number, with standard errors if they are sampled."""

    score: Floats
    stderr: Floats | None = None

    @cached_property
    def best(self) -> float:
        """Kept with the scores, so that a later ranking skips the component without reading it."""
        return float(self.score.max())

    @property
    def nbytes(self) -> int:
        return self.score.nbytes + (0 if self.stderr is None else self.stderr.nbytes)


class Ranked(NamedTuple):
    """`place` is in `graph.components`, or None for a lone node; `node` is its number there."""

    name: str
    place: int | None
    node: int


def rows(
    graph: FrozenGraph,
    results: Sequence[Scores],
    top: int | None,
    lone: dict[str, float],
    tolerance: float = TOLERANCE,
) -> list[dict[str, Any]]:
    """A reply's `nodes`. `lone` is a lone node's `score`, and its `stderr` if rows have one."""
    return [
        {"node": name, **lone}
        if place is None
        else {"node": name, **{field: getattr(results[place], field).item(node) for field in lone}}
        for name, place, node in ranked(graph, results, top, lone["score"], tolerance)
    ]


def ranked(
    graph: FrozenGraph,
    results: Sequence[Scores],
    top: int | None,
    lone_score: float,
    tolerance: float = TOLERANCE,
) -> list[Ranked]:
    """The `top` best nodes, or all. `results` has one entry for each of `graph.components`."""
    if top == 0 or not (results or len(graph.lone)):
        return []
    field = _Field(graph, results, top, lone_score, tolerance)
    order = contenders(field.scores, top, tolerance)
    order = order[np.argsort(-field.scores[order])]
    wanted = len(order) if top is None else min(top, len(order))
    bounds = _tie_bounds(field.scores[order], wanted, tolerance)
    # Every tie is listed whole but the last, which may be far longer than what is wanted of it.
    whole = list(field.entries(order[: bounds[-2]]))
    listed = [each for start, end in pairwise(bounds[:-1]) for each in sorted(whole[start:end])]
    last = field.by_name(order[bounds[-2] : bounds[-1]])
    return listed + list(islice(last, wanted - len(listed)))


def best_first(scores: Floats, top: int, tolerance: float) -> Longs:
    """The positions of the `top` best of scores that are in name order, as `ranked` has them."""
    order = np.argsort(-scores)
    for start, end in pairwise(_tie_bounds(scores[order], min(top, len(order)), tolerance)):
        order[start:end].sort()
    return order[:top]


class _Field:
    """The scores of the components that may hold a top node, then of the lone nodes, end to end."""

    def __init__(
        self,
        graph: FrozenGraph,
        results: Sequence[Scores],
        top: int | None,
        lone_score: float,
        tolerance: float,
    ) -> None:
        places = contenders(np.array([each.best for each in results]), top, tolerance).tolist()
        lone = np.full(len(graph.lone), float(lone_score))[:top]
        parts = [*(results[place].score for place in places), lone]
        self.scores: Floats = np.concatenate(parts)
        self._starts = np.cumsum([0, *map(len, parts)])
        self._places: list[int | None] = [*places, None]
        self._names: list[Texts] = [*(graph.components[at].names for at in places), graph.lone]

    def entries(self, positions: Longs) -> Iterator[Ranked]:
        parts = np.searchsorted(self._starts, positions, "right") - 1
        nodes = positions - self._starts[parts]
        for part, node in zip(parts.tolist(), nodes.tolist(), strict=True):
            yield Ranked(self._names[part][node], self._places[part], node)

    def by_name(self, positions: Longs) -> Iterator[Ranked]:
        """Each part is in name order already, so only the names that are asked for are read."""
        positions = np.sort(positions)
        cuts = np.searchsorted(positions, self._starts).tolist()
        runs = (
            self._run(part, positions[start:end])
            for part, (start, end) in enumerate(pairwise(cuts))
            if start < end
        )
        return iter(heapq.merge(*runs))

    def _run(self, part: int, positions: Longs) -> Iterator[Ranked]:
        for position in positions:
            node = int(position - self._starts[part])
            yield Ranked(self._names[part][node], self._places[part], node)


def contenders(scores: Floats, top: int | None, tolerance: float) -> Longs:
    """The positions of the `top` best scores and of all that may tie with them."""
    if top is None or top >= len(scores):
        return np.arange(len(scores))
    # Partitioning is slow among many equal scores, so a sample first rules out most of them.
    sample = scores[:: max(len(scores) // (_SAMPLED_PER_ROW * top), 1)]
    least = np.partition(scores[scores >= np.partition(sample, -top)[-top]], -top)[-top]
    return np.flatnonzero(scores >= least - tolerance * abs(least))


def _tie_bounds(falling: Floats, wanted: int, tolerance: float) -> list[int]:
    """Where each tie starts, then where the one that holds the last wanted score ends."""
    leaders = falling[:wanted]
    ends = np.searchsorted(-falling, tolerance * np.abs(leaders) - leaders, "right").tolist()
    bounds = [0]
    while bounds[-1] < wanted:
        bounds.append(ends[bounds[-1]])
    return bounds
