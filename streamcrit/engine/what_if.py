"""Putting a question to the graph as it would be without some links."""

from collections.abc import Callable, Collection, Hashable

from streamcrit.compute.work import Work
from streamcrit.engine.checkpoint import Checkpoint, open_checkpoint
from streamcrit.live.apply import WITHDRAW
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.protocol.ops import Reply, Request

Run = Callable[[Work], Reply]
# It plans a request on any graph.
PlanOn = Callable[[LiveGraph, Request], Run]

# A doubt tends to last while the graph stays as it is, and each answer takes a copy of the graph.
_ANSWERS_KEPT = 4


class WhatIf:
    def __init__(self, graph: LiveGraph, plan_on: PlanOn) -> None:
        self._graph, self._plan_on = graph, plan_on
        self._answers: dict[Hashable, Reply] = {}

    def without(self, links: Collection[LinkName], request: Request) -> Run:
        graph, state, answers = self._graph, self._graph.state, self._answers
        version = int(state.version), int(state.up_nodes), int(state.nodes), int(state.roots)
        key = version, frozenset(links), tuple(request.items())
        if (known := answers.get(key)) is not None:
            return lambda work: known
        time, copy = graph.time, Checkpoint(graph, {}, None)
        graph.show(time)

        def run(work: Work) -> Reply:
            other, _ = open_checkpoint(dict(copy.sections()))
            other.apply(Batch.naming(WITHDRAW, list(links), time), time)
            answers[key] = reply = self._plan_on(other, request)(work)
            for old in list(answers)[:-_ANSWERS_KEPT]:
                answers.pop(old, None)
            return reply

        return run
