"""Whom a window hits: what `impact` says, in a state that belongs to the thread that asks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from streamcrit.compute.work import Work
from streamcrit.engine.history.kept_reports import NoLongerKept, state_with_reports
from streamcrit.engine.history.replay import Past, Replay
from streamcrit.engine.maintenance.calendar import Hits
from streamcrit.engine.naming import with_names
from streamcrit.engine.state import State
from streamcrit.live.arrays import NONE
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import UNLIMITED, Limits
from streamcrit.protocol.ops import check_request
from streamcrit.protocol.values import some_of
from streamcrit.protocol.windows import Window

# It builds a state of its own each time.
Rebuild = Callable[[Work], State]

IMPACT = check_request({"op": "impact"}, UNLIMITED)


def just_before(time: float) -> float:
    """Work that begins on the dot must not hide what it cuts off."""
    return max(math.nextafter(time, -math.inf), 0.0)


def from_a_copy(state: State, limits: Limits) -> Rebuild:
    shown, copy = state.graph.time, State.save(state)
    state.graph.show(shown)
    return lambda work: State.load(dict(copy.sections()), limits)


def from_the_history(past: Past, time: float) -> Rebuild:
    def rebuild(work: Work) -> State:
        with suppress(NoLongerKept):
            return state_with_reports(past, time, work)
        return Replay().seek(past, time, work)

    return rebuild


def find_hits(state: State, windows: Sequence[Window], time: float, work: Work) -> Hits:
    """Of these windows together. What they name and the graph lacks is left out, with a doubt."""
    graph, feeds = state.graph, state.assess(time)
    named = sorted({node for window in windows for node in window.nodes})
    nodes = [n for n, found in zip(named, graph.find_nodes(named), strict=True) if found != NONE]
    risks = {risk for window in windows for risk in window.risks}
    unknown_risks = risks - graph.known_risks() if risks else set()
    missing, links = sorted({*named}.difference(nodes) | unknown_risks), []
    for link in sorted({link for window in windows for link in window.links}):
        work.check()
        try:
            links += with_names(graph, IMPACT | {"links": (link,)}, feeds)["links"]
        except RequestError:
            missing.append(f"{link[0]} -- {link[1]}" + f" [{link[2]}]" * bool(link[2]))
    failing = {"nodes": nodes, "links": links, "risks": sorted(risks - unknown_risks)}
    request = IMPACT | {field: tuple(names) for field, names in failing.items()}
    reply = state.plan(request, time).run(work)
    doubts = [f"The graph does not have {some_of(missing, 'or')}."] if missing else []
    return Hits(
        sorted({*named, *_sharing(state, risks)}),
        reply.get("service", reply)["cut_off"],
        graph.former.count,
        [*doubts, *reply.get("doubts", ())],
    )


def _sharing(state: State, risks: set[str]) -> list[str]:
    """The nodes that have one of these risks."""
    if not risks:
        return []
    graph = state.graph
    sets = enumerate(graph.risk_sets.sets)
    numbers = [number for number, own in sets if own and not risks.isdisjoint(own)]
    nodes = graph.all_nodes()
    return graph.excerpt(
        nodes[np.isin(graph.tables.node_service["risks"][nodes], numbers)]
    ).names.tolist()
