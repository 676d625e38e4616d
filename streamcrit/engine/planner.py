"""Analyses, in two steps: a plan copies what it needs from the live graph, then runs anywhere."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from streamcrit.compute.component_cache import ComponentCache
from streamcrit.compute.work import Work, core_count
from streamcrit.engine.listings import LISTINGS
from streamcrit.incremental import Shortcuts
from streamcrit.live.graph import LiveGraph
from streamcrit.live.working_links import WorkingLinks
from streamcrit.measures.lcc import rare
from streamcrit.measures.table import MEASURES
from streamcrit.observations import Observations
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply, Request
from streamcrit.protocol.values import show

R = TypeVar("R")

# The fields in which a measure's request names nodes.
_NODE_FIELDS = ("nodes", "roots", "given", "protected")
_LINK_FIELDS = ("links", "add", "candidates")
_NEED_ROOTS = ("outages", "exposed")

# Bytes, rounded up from traced runs on sparse graphs. For each node and each link: the copy of the
# graph with its sorting, and the scratch arrays of one core.
_COPY_BYTES, _CORE_BYTES = 128, 32
# For each row of a reply, and for each node in the vectors of an eigenvalue solver.
_ROW_BYTES, _SOLVER_BYTES = 448, 512
# `group` holds something of each node for each sample and each site, but no more than this.
_GROUP_BYTES, _MOST_GROUP_BYTES = 48, 256 << 20
# LCC at rare failures holds batches of sums for each node and link of one component, on each core.
_BATCH_BYTES, _MOST_BATCHED = 512, 2 * rare.MOST_LINKS
# For each node and each link: the runs and the two searches that planning holds.
_PLANNING_BYTES = 384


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

    def plan(self, request: Request, stamp: Reply) -> Plan[Reply]:
        op, state = request["op"], self._graph.state
        if op == "snapshot":
            raise RequestError("bad_request", "only the daemon and the command write snapshots")
        checks_service = request.get("check") and not request["roots"]
        if op in _NEED_ROOTS or request.get("objective") == "service" or checks_service:
            self._graph.require_roots()
        nbytes = estimate_bytes(request, int(state.nodes), int(state.links))
        if op in LISTINGS or op == "sources":
            if op == "sources":
                rows = self._observations.plan_sources(request["top"])
            else:
                rows = LISTINGS[op](self._graph, request)
            key = (asked(request), stamp["seq"], stamp["at"])
            return Plan(key, stamp, lambda work: rows(), nbytes)
        moment: Hashable = (int(state.version), int(state.up_nodes), int(state.roots))
        if request.get("p") == "observed" or request.get("max_km") is not None:
            moment = (stamp["seq"], stamp["at"])
        run = self._shortcuts.plan(request, asked(request), lambda: self._measure(request))
        return Plan((asked(request), moment), stamp, run, nbytes)

    def _measure(self, request: Request) -> Callable[[Work], Reply]:
        named = {field: request[field] for field in _NODE_FIELDS if request.get(field)}
        for field in filter(request.get, _LINK_FIELDS):
            named[field] = [name for link in request[field] for name in link[:2]]
        if request.get("risks"):
            self._refuse_unknown_risks(request)
        homes: dict[str, int] = {}
        for field, names in named.items():
            found = self._graph.homes(self._graph.known_nodes(names, field))
            homes.update(zip(names, found.tolist(), strict=True))
        finish = self.components.freeze(self._graph, homes, timed=request.get("p") == "observed")
        looks = {} if request.get("max_km") is None else dict(self._graph.looks)

        def run(work: Work) -> Reply:
            positions = {name: look["pos"] for name, look in looks.items() if "pos" in look}
            return MEASURES[request["op"]](request, replace(finish(), positions=positions), work)

        return run

    def _refuse_unknown_risks(self, request: Request) -> None:
        known = self._graph.known_risks().union(*(risks for *_, risks in request["add"]))
        for risk in request["risks"]:
            if risk not in known:
                raise RequestError("not_found", f"nothing has the risk {show(risk)}", "risks")


def estimate_bytes(request: Request, nodes: int, links: int) -> int:
    """The memory for a checked request on a graph of that size, if nothing of it is cached."""
    op, top = request["op"], request.get("top", request.get("k", 0))
    if op == "topology":
        listed = min(request["limit"], nodes)
        return (listed + links * listed // max(nodes, 1)) * (_COPY_BYTES + _ROW_BYTES)
    rows = nodes if top is None else min(top, nodes)
    if op == "integrals":
        if request["nodes"] is not None:
            nodes = rows = len(request["nodes"])
        return nodes * _COPY_BYTES + rows * _ROW_BYTES
    total = (nodes + links) * (_COPY_BYTES + _CORE_BYTES * core_count()) + rows * _ROW_BYTES
    if op == "group":
        each = _GROUP_BYTES * (request["samples"] + request["k"] + len(request["given"]))
        total += min(nodes * each, _MOST_GROUP_BYTES)
    if request.get("centrality", "degree") != "degree":
        total += nodes * _SOLVER_BYTES
    if request.get("centrality", op) == "lcc":
        total += min(nodes + links, _MOST_BATCHED) * _BATCH_BYTES * (core_count() + 3)
    if op in ("impact", "contingencies", "reinforce"):
        total += (nodes + links) * _PLANNING_BYTES
        total += len(request.get("candidates") or request.get("add") or ()) * _ROW_BYTES
    if op == "contingencies":
        failures = 2 * (nodes + links)
        most = failures if request["depth"] == 1 else min(failures**2, Limits().events)
        total += 3 * _ROW_BYTES * (most if top is None else min(top, most))
    return int(total)


def asked(request: Request) -> Hashable:
    return tuple(item for item in request.items() if item[0] != "timeout")
