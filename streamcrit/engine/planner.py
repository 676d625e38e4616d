"""Analyses, in two steps: a plan copies what it needs from the live graph, then runs anywhere."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from streamcrit.compute.component_cache import ComponentCache
from streamcrit.compute.work import Work
from streamcrit.engine.listings import LISTINGS
from streamcrit.live.graph import LiveGraph
from streamcrit.live.tables import NONE
from streamcrit.measures.table import MEASURES
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply, Request
from streamcrit.protocol.values import show

R = TypeVar("R")

# The fields in which a measure's request names nodes.
_NODE_FIELDS = ("nodes", "roots", "given")


@dataclass(frozen=True)
class Plan(Generic[R]):
    """Plans with equal keys give equal results. A reply is `stamp` with the result of `run`."""

    key: Hashable
    stamp: Reply
    run: Callable[[Work], R]


class Planner:
    """Plans hold for the time that the graph shows."""

    def __init__(self, graph: LiveGraph, limits: Limits) -> None:
        self.components = ComponentCache(limits)
        self._graph = graph

    def plan(self, request: Request, stamp: Reply) -> Plan[Reply]:
        op, state = request["op"], self._graph.state
        if op == "snapshot":
            raise RequestError("bad_request", "only the daemon and the command write snapshots")
        if op in LISTINGS:
            rows = LISTINGS[op](self._graph, request)
            return Plan((_asked(request), stamp["seq"], stamp["at"]), stamp, lambda work: rows())
        moment: Hashable = (int(state.version), int(state.up_nodes))
        if request.get("p") == "observed":
            moment = (stamp["seq"], stamp["at"])
        return Plan((_asked(request), moment), stamp, self._measure(request))

    def _measure(self, request: Request) -> Callable[[Work], Reply]:
        named = {field: request[field] for field in _NODE_FIELDS if request.get(field)}
        if links := request.get("links"):
            for place in np.flatnonzero(self._graph.find(links)[2] == NONE)[:1].tolist():
                u, v, key = map(show, links[place])
                message = f"there is no link between {u} and {v} with key {key}"
                raise RequestError("not_found", message, "links")
            named["links"] = [name for link in links for name in link[:2]]
        homes: dict[str, int] = {}
        for field, names in named.items():
            found = self._graph.homes(self._graph.known_nodes(names, field))
            homes.update(zip(names, found.tolist(), strict=True))
        finish = self.components.freeze(self._graph, homes)
        return lambda work: MEASURES[request["op"]](request, finish(), work)


def _asked(request: Request) -> Hashable:
    return tuple(item for item in request.items() if item[0] != "timeout")
