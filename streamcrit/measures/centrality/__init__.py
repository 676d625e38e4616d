"""The ten rankings. All but `lcc` and `connectedness` count parallel links once.

Each is worked out and cached by component. What makes components comparable is a factor for each,
applied afterwards. scipy is imported only by the rankings that need it.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamcrit.compute.component import Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.ranking import TOLERANCE, Ranked, Scores, ranked, rows
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats
from streamcrit.measures import connectedness, lcc
from streamcrit.measures.centrality import paths
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import over_limit
from streamcrit.protocol.ops import Reply, Request

if TYPE_CHECKING:
    from streamcrit.measures.centrality.spectra import Principal

_ITERATED_TOLERANCE = 1e-10
# The default alpha, as a share of the value at which alpha centrality diverges.
_STABLE_SHARE = 0.5
# exp of more than this is no float.
_LARGEST_EXPONENT = 700


class _Scored(NamedTuple):
    scores: Sequence[Scores]
    recomputed: dict[str, int]
    lone: float = 0.0
    tolerance: float = _ITERATED_TOLERANCE


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    scores, recomputed, lone, tolerance = _Scorer(request, graph, work).run()
    nodes = rows(graph, scores, request["top"], {"score": lone}, tolerance)
    return {"nodes": nodes, "recomputed": recomputed, **lcc.caveat(request, graph)}


def ranking(
    request: Request, graph: FrozenGraph, work: Work, top: int | None
) -> tuple[list[Ranked], dict[str, int]]:
    """The `top` nodes by the request's `centrality`, and the reply's `recomputed`."""
    scores, recomputed, lone, tolerance = _Scorer(request, graph, work).run()
    return ranked(graph, scores, top, lone, tolerance), recomputed


class _Scorer:
    """A method for each of `protocol.ops.CENTRALITIES`, of the same name."""

    def __init__(self, request: Request, graph: FrozenGraph, work: Work) -> None:
        self._request = request
        self._graph = graph
        self._work = work
        self._steps = 0

    def run(self) -> _Scored:
        ranking: Callable[[], _Scored] = getattr(self, self._request["centrality"])
        return ranking()

    def degree(self) -> _Scored:
        """Distinct neighbours."""
        return self._each(
            "degree", lambda each: np.diff(each.adjacency(parallel=False).starts) * 1.0
        )

    def closeness(self) -> _Scored:
        """One over the mean distance to the nodes reached, times the share reached."""
        found, recomputed = self._paths()
        others = sum(each.size for each in self._graph.components) + len(self._graph.lone) - 1
        scores = [Scores((len(each.distance) - 1) ** 2 / others / each.distance) for each in found]
        return _Scored(scores, recomputed, tolerance=TOLERANCE)

    def betweenness(self) -> _Scored:
        found, recomputed = self._paths()
        return _Scored([Scores(each.between) for each in found], recomputed)

    def eigenvector(self) -> _Scored:
        """Each component's own vector, whose best score is its eigenvalue over the largest."""
        found, recomputed = self._principals()
        largest = max((each.value for each in found), default=1.0)
        return _Scored([Scores(each.vector * each.value / largest) for each in found], recomputed)

    # Kleinberg's vector belongs to AᵀA, which is A² when links have no direction.
    authority = eigenvector

    def pagerank(self) -> _Scored:
        from streamcrit.measures.centrality.spectra import pagerank

        scored = self._each("pagerank", lambda each: pagerank(each, self._spend))
        total = max(
            sum(float(each.score.sum()) for each in scored.scores) + len(self._graph.lone), 1
        )
        scores = [Scores(each.score / total) for each in scored.scores]
        return _Scored(scores, scored.recomputed, 1 / total)

    def subgraph(self) -> _Scored:
        from streamcrit.measures.centrality.spectra import subgraph, subgraph_terms

        pairs = list(zip(self._graph.components, self._principals()[0], strict=True))
        values = {each.version: found.value for each, found in pairs}
        if max(values.values(), default=0) > _LARGEST_EXPONENT:
            message = "the graph is so dense that subgraph centrality overflows; use eigenvector"
            raise RequestError("too_large", message, "centrality", limit="centrality_steps")
        self._spend(sum(paths.steps(each) * subgraph_terms(found.value) for each, found in pairs))
        scored = self._each(
            "subgraph", lambda each: subgraph(each, values[each.version], self._work)
        )
        return scored._replace(lone=1.0)

    def alpha(self) -> _Scored:
        from streamcrit.measures.centrality.spectra import alpha_centrality

        unstable = 1 / max((each.value for each in self._principals()[0]), default=1e-300)
        alpha = self._request["alpha"] or _STABLE_SHARE * unstable
        if alpha >= unstable * (1 - 1e-6):
            message = f"alpha must be below {unstable:.6g} on this graph, got {alpha:g}"
            raise RequestError("bad_request", message, "alpha")
        scored = self._each(
            ("alpha", alpha), lambda each: alpha_centrality(each, alpha, self._spend)
        )
        return scored._replace(lone=1.0)

    def lcc(self) -> _Scored:
        return _Scored(*lcc.scores(self._request, self._graph, self._work), 0.0, lcc.TOLERANCE)

    def connectedness(self) -> _Scored:
        return _Scored(
            *connectedness.scores(self._request, self._graph, self._work), 1.0, TOLERANCE
        )

    def _each(self, key: Hashable, score: Callable[[Component], Floats]) -> _Scored:
        def compute(components: Sequence[Component]) -> list[Scores]:
            self._work.check()
            return [Scores(score(component)) for component in components]

        return _Scored(*self._graph.per_component(key, compute))

    def _paths(self) -> tuple[list[paths.Paths], dict[str, int]]:
        self._spend(sum(map(paths.steps, self._graph.components)))
        return self._graph.per_component("paths", lambda some: paths.search_all(some, self._work))

    def _principals(self) -> tuple[list["Principal"], dict[str, int]]:
        from streamcrit.measures.centrality.spectra import principal

        return self._graph.per_component(
            "principal", lambda some: [principal(each, self._spend) for each in some]
        )

    def _spend(self, steps: int) -> None:
        self._work.check()
        self._steps += steps
        if self._steps > self._graph.limits.centrality_steps:
            what = f"{self._request['centrality']} needs {self._steps} steps or more on this graph"
            raise over_limit(what, "centrality_steps", self._graph.limits, "centrality")
