"""Analyses, in two steps: a plan copies what it needs from the live graph, then runs anywhere."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

import numpy as np

from streamcrit.analysis.frozen import FrozenGraph
from streamcrit.analysis.work import Work
from streamcrit.errors import RequestError
from streamcrit.freezer import Freezer
from streamcrit.jit import Ints
from streamcrit.listing import Listing, integrals
from streamcrit.live.excerpt import Excerpt, walk
from streamcrit.live.graph import LiveGraph
from streamcrit.live.tables import NONE
from streamcrit.protocol import Limits, Reply, Request, check_request
from streamcrit.snapshot import FORMAT, Snapshot
from streamcrit.values import show

R = TypeVar("R")

# The fields in which a measure's request names nodes.
_NODE_FIELDS = ("nodes", "roots", "given")
# A snapshot's LCC takes the usual samples, but fewer where they would visit more links than this.
_SNAPSHOT_LINK_SAMPLES = 50_000_000
_SNAPSHOT_LEAST_SAMPLES = 16
_SNAPSHOT_K = 10


@dataclass(frozen=True)
class Plan(Generic[R]):
    """Plans with equal keys give equal results. A reply is `stamp` with the result of `run`."""

    key: Hashable
    stamp: Reply
    run: Callable[[Work], R]


class Planner:
    """Plans hold for the time that the graph shows."""

    def __init__(self, graph: LiveGraph, limits: Limits) -> None:
        self.freezer = Freezer(limits)
        self._graph = graph
        self._limits = limits

    def plan(self, request: Request, stamp: Reply) -> Plan[Reply]:
        op, state = request["op"], self._graph.state
        if op == "snapshot":
            raise RequestError("bad_request", "only the daemon and the command write snapshots")
        own = {"integrals": self._integrals, "topology": self._topology}
        run = own.get(op, self._measure)(request)
        moment: Hashable = (int(state.version), int(state.up_nodes))
        if op in own or request.get("p") == "observed":
            moment = (stamp["seq"], stamp["at"])
        asked = tuple(item for item in request.items() if item[0] != "timeout")
        return Plan((asked, moment), stamp, run)

    def plan_snapshot(self, status: Reply) -> Plan[Snapshot]:
        graph, limits = self._graph, self._limits
        finish = self.freezer.freeze(graph, {})
        excerpt = Excerpt.take_all(graph.tables)
        listing = Listing(excerpt, dict(graph.looks))
        lcc = check_request({"op": "lcc"}, Limits())
        affordable = max(_SNAPSHOT_LINK_SAMPLES // max(status["links"], 1), _SNAPSHOT_LEAST_SAMPLES)
        lcc["samples"] = min(lcc["samples"], affordable, limits.samples)
        critical = check_request({"op": "critical", "k": min(_SNAPSHOT_K, limits.k)}, limits)

        def run(work: Work) -> Snapshot:
            frozen = finish()
            summary = {
                "format": FORMAT,
                **{name: value for name, value in status.items() if name != "ok"},
                "lcc": {name: lcc[name] for name in ("p", "samples", "seed")},
                "critical": _module("critical").answer(critical, frozen, work),
            }
            del summary["critical"]["recomputed"]
            scores = _lcc_columns(lcc, frozen, work, excerpt, listing)
            return Snapshot(summary, lambda: listing.nodes(**scores), listing.links)

        stamp = {name: status[name] for name in ("ok", "seq", "at")}
        return Plan(("snapshot", stamp["seq"], stamp["at"]), stamp, run)

    def known_nodes(self, names: Sequence[str], field: str) -> Ints:
        nodes = self._graph.find_nodes(names)
        for place in np.flatnonzero(nodes == NONE)[:1].tolist():
            raise RequestError("not_found", f"there is no node {show(names[place])}", field)
        return nodes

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
            found = self._graph.homes(self.known_nodes(names, field))
            homes.update(zip(names, found.tolist(), strict=True))
        finish = self.freezer.freeze(self._graph, homes)
        answer: Callable[[Request, FrozenGraph, Work], Reply] = _module(request["op"]).answer
        return lambda work: answer(request, finish(), work)

    def _integrals(self, request: Request) -> Callable[[Work], Reply]:
        if request["nodes"] is None:
            nodes, top = self._graph.all_nodes(), request["top"]
        else:
            nodes, top = np.unique(self.known_nodes(request["nodes"], "nodes")), None
        excerpt = self._graph.excerpt(nodes)
        return lambda work: {"nodes": integrals(excerpt, top, request["order"])}

    def _topology(self, request: Request) -> Callable[[Work], Reply]:
        graph, total = self._graph, int(self._graph.state.nodes)
        seeds = self.known_nodes(request["around"], "around")
        if total <= request["limit"]:
            seeds = graph.all_nodes()
        elif not len(seeds):
            components = graph.components()
            seeds = components.anchor[np.argsort(-components.size)[:1]]
        excerpt = graph.excerpt(*walk(graph.tables, seeds, request["limit"], working=False))
        listing = Listing(excerpt, dict(graph.looks))
        extent = {"total_nodes": total, "truncated": len(excerpt.nodes.record) < total}
        return lambda work: listing.topology() | extent


def _module(op: str) -> Any:
    return import_module(f"streamcrit.analysis.{op}")


def _lcc_columns(
    request: Request, frozen: FrozenGraph, work: Work, excerpt: Excerpt, listing: Listing
) -> dict[str, Any]:
    """Each node's LCC, in the order of the excerpt."""
    estimates, _ = _module("lcc").scores(request, frozen, work)
    # Frozen components come by their first name, and their nodes by name.
    joined = listing.order[excerpt.nodes.size[listing.order] > 1]
    _, firsts, homes = np.unique(excerpt.nodes.home[joined], return_index=True, return_inverse=True)
    places = joined[np.argsort(firsts[homes], kind="stable")]
    columns = {name: np.zeros(len(listing.order)) for name in ("lcc", "lcc_stderr")}
    if estimates:
        columns["lcc"][places] = np.concatenate([each.score for each in estimates])
        columns["lcc_stderr"][places] = np.concatenate([each.stderr for each in estimates])
    return columns
