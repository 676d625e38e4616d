"""Analyses, in two steps: a plan copies what it needs from the live graph, then runs anywhere."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from streamcrit.compute.component_cache import ComponentCache
from streamcrit.compute.work import Work
from streamcrit.engine.doubts import Inquiry
from streamcrit.engine.what_if import Run, WhatIf
from streamcrit.incremental import Shortcuts
from streamcrit.live.graph import LiveGraph
from streamcrit.live.working_links import WorkingLinks
from streamcrit.observations import Assessment, Observations
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, Reply, Request, code
from streamcrit.protocol.values import show

R = TypeVar("R")

# A copy of the live graph, with the checkpoint that it is loaded from, for each node and each link.
STATE_BYTES = 300


@dataclass(frozen=True)
class Plan(Generic[R]):
    """Plans with equal keys give equal results. A reply is `stamp` with the result of `run`.

    `nbytes` estimates the most memory that the plan and its run take, the reply included. The
    daemon makes analyses wait while the sum for those that run is at `limits.analysis_bytes`.
    """

    key: Hashable
    stamp: Reply
    run: Callable[[Work], R]
    nbytes: int


class Planner:
    """Plans hold for the time that the graph shows."""

    def __init__(self, graph: LiveGraph, observations: Observations, limits: Limits) -> None:
        working = WorkingLinks(graph)
        self.components = ComponentCache(limits, working)
        self._shortcuts = Shortcuts(graph, working, self.components.cache)
        self._graph = graph
        self._observations = observations
        self._what_if = WhatIf(graph, partial(_plan_on, limits))

    def plan(self, request: Request, stamp: Reply, feeds: Assessment | None = None) -> Plan[Reply]:
        """With `feeds`, the reply says what they leave in doubt."""
        if not feeds:
            return self._plain(request, stamp)
        inquiry = Inquiry(
            self._graph, feeds, lambda each: self._plain(each, stamp).run, self._what_if.without
        )
        self._refuse(request)
        run = code(OPS[request["op"]].doubts)(request, inquiry)
        nodes, links = int(self._graph.state.nodes), int(self._graph.state.links)
        nbytes = estimate_bytes(request, nodes, links)
        nbytes += (nodes + links) * STATE_BYTES if feeds.working_in_doubt else 0
        return Plan((asked(request), stamp["seq"], stamp["at"]), stamp, run, nbytes)

    def _refuse(self, request: Request) -> None:
        op = OPS[request["op"]]
        if op.writes_files:
            raise RequestError("bad_request", "only the daemon and the command write snapshots")
        if op.needs_roots(request):
            self._graph.require_roots()

    def _plain(self, request: Request, stamp: Reply) -> Plan[Reply]:
        op, state = OPS[request["op"]], self._graph.state
        self._refuse(request)
        nbytes = estimate_bytes(request, int(state.nodes), int(state.links))
        if not op.cached:
            rows = code(op.answer)(request, self._graph, self._observations)
            key = (asked(request), stamp["seq"], stamp["at"])
            return Plan(key, stamp, lambda work: rows(), nbytes)
        moment: Hashable = (int(state.version), int(state.up_nodes), int(state.roots))
        if request.get("p") == "observed" or request.get("max_km") is not None:
            moment = (stamp["seq"], stamp["at"])
        run = self._shortcuts.plan(request, asked(request), lambda: self._measure(request))
        return Plan((asked(request), moment), stamp, run, nbytes)

    def _measure(self, request: Request) -> Callable[[Work], Reply]:
        op = OPS[request["op"]]
        named = {field: request[field] for field in op.fields_of("nodes") if request[field]}
        named |= {field: [request[field]] for field in op.fields_of("node") if request[field]}
        for field in filter(request.get, op.fields_of("links", "new links", "candidates")):
            named[field] = [name for link in request[field] for name in link[:2]]
        for field in filter(request.get, op.fields_of("risks")):
            self._refuse_unknown_risks(request, field)
        homes: dict[str, int] = {}
        for field, names in named.items():
            found = self._graph.components_of(self._graph.known_nodes(names, field))
            homes.update(zip(names, found.tolist(), strict=True))
        finish = self.components.freeze(self._graph, homes, timed=request.get("p") == "observed")
        attributes = {} if request.get("max_km") is None else dict(self._graph.node_attributes)

        def run(work: Work) -> Reply:
            positions = {name: given["pos"] for name, given in attributes.items() if "pos" in given}
            reply: Reply = code(op.answer)(request, replace(finish(), positions=positions), work)
            return reply

        return run

    def _refuse_unknown_risks(self, request: Request, field: str) -> None:
        added = (
            link for each in OPS[request["op"]].fields_of("new links") for link in request[each]
        )
        known = self._graph.known_risks().union(*(risks for *_, risks in added))
        for risk in request[field]:
            if risk not in known:
                raise RequestError("not_found", f"nothing has the risk {show(risk)}", field)


def _plan_on(limits: Limits, graph: LiveGraph, request: Request) -> Run:
    planner = Planner(graph, Observations(graph), limits)
    return planner.plan(request, {"seq": 0, "at": graph.time}).run


def estimate_bytes(request: Request, nodes: int, links: int) -> int:
    return int(code(OPS[request["op"]].memory)(request, nodes, links))


def asked(request: Request) -> Hashable:
    return tuple(item for item in request.items() if item[0] != "timeout")
