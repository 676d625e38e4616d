"""What the feeds add to the answers of `outages`, `exposed`, `impact` and `topology`.

An answer gets `doubts` only for what bears on it. To find that out, the same question is put to the
graph without its links in doubt, and the two answers are compared.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from streamcrit.compute.work import Work
from streamcrit.engine.listings import drawn
from streamcrit.engine.what_if import Run
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Assessment
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply, Request, check_request
from streamcrit.protocol.values import link_fields, some_of

Row = dict[str, Any]

_MOST_DOUBTS = 10
_ALL_OUTAGES, _ALL_EXPOSED = (
    check_request({"op": op, "top": None}, Limits()) for op in ("outages", "exposed")
)


class Inquiry(NamedTuple):
    """`plan` gives the graph's plain answer, and `without` that of the graph without some links."""

    graph: LiveGraph
    feeds: Assessment
    plan: Callable[[Request], Run]
    without: Callable[[Collection[LinkName], Request], Run]


def outages(request: Request, inquiry: Inquiry) -> Run:
    feeds, plain = inquiry.feeds, inquiry.plan(request)
    working, down, idle = feeds.working_in_doubt, feeds.down_in_doubt, feeds.idle
    unheard, ports, deaths = feeds.unheard_ends(), feeds.ports(), feeds.unsure_deaths()
    unexplained, answering = feeds.unexplained(), feeds.answering()
    unrouted = feeds.failures_at_unrouted()
    general = (feeds.blind_feeds or feeds.quiet_hosts()) + feeds.missing()
    if unexplained and not answering and any(e["since"] for e in unexplained.values()):
        general = ["No node answers, so the monitoring itself may be cut off.", *general]
    worst = working and inquiry.without(working, _ALL_OUTAGES)
    every = working and inquiry.plan(_ALL_OUTAGES)

    def run(work: Work) -> Reply:
        reply = plain(work)
        doubts: list[str] = []
        if worst and every:
            unsure = _unserved(worst(work)) - _unserved(every(work))
            doubts += _resting_on(working, unsure, "may have lost service")
        for outage in reply["outages"]:
            nodes = set(outage["nodes"])
            causes = _failures(outage["causes"], nodes, idle, unrouted)
            suspects = nodes, unexplained.keys()
            outage["causes"] = [_cause(each, suspects, ports, unheard, idle) for each in causes]
            doubts += _about_outage(outage, down, answering & nodes)
            doubts += (deaths[each["node"]] for each in causes if each.get("node") in deaths)
        if unexplained:
            reply |= {"unexplained": list(unexplained), "why_unexplained": unexplained}
        return with_doubts(reply, [*general, *doubts])

    return run


def exposed(request: Request, inquiry: Inquiry) -> Run:
    feeds, plain = inquiry.feeds, inquiry.plan(request)
    working, general = feeds.working_in_doubt, feeds.blind_feeds
    detours, backbone = feeds.detours()
    if not (working or detours):
        return lambda work: with_doubts(plain(work), general)
    every, out = inquiry.plan(_ALL_EXPOSED), inquiry.plan(_ALL_OUTAGES)
    worst = working and [inquiry.without(working, each) for each in (_ALL_EXPOSED, _ALL_OUTAGES)]
    routed = detours and inquiry.without(detours, _ALL_EXPOSED)

    def run(work: Work) -> Reply:
        doubts, listed = list(general), _exposed(every(work))
        if worst:
            unsure = _exposed(worst[0](work)) - listed
            unsure |= _unserved(worst[1](work)) - _unserved(out(work))
            doubts += _resting_on(working, unsure, "may be worse off than this says")
        if routed and (more := (_exposed(routed(work)) & backbone) - listed):
            doubts.append(f"{some_of(sorted(more))} may be exposed too. {_NO_DETOUR}")
        return with_doubts(plain(work), doubts)

    return run


def impact(request: Request, inquiry: Inquiry) -> Run:
    feeds, general = inquiry.feeds, inquiry.feeds.blind_feeds
    working, down = feeds.working_in_doubt, feeds.down_in_doubt
    failing = _failing(request, inquiry.graph, working)
    ends = (node for link in request["links"] for node in link[:2])
    areas = feeds.unknown_areas({*request["nodes"], *ends})
    added = [link[:3] for link in request["add"]]
    unrouted = feeds.unrouted_after(request["nodes"], request["links"], request["risks"], added)
    request = request | {"links": (*request["links"], *_known(inquiry.graph, unrouted.links))}
    names = [] if request["roots"] else sorted(unrouted.nodes)
    states = zip(names, inquiry.graph.node_states(names), strict=True)
    weights = {node: state.weight for node, state in states if state.served}
    plain = inquiry.plan(request)
    worst = working and inquiry.without(working, request)
    checks_exposure = request["check"] and not request["roots"]
    detours, backbone = feeds.detours() if checks_exposure else ([], set())
    routed = detours and inquiry.without(detours, request)

    def run(work: Work) -> Reply:
        reply, doubts = dict(plain(work)), list(general)
        doubts += (f"{_name(link)} is in doubt itself: {working[link]}." for link in failing)
        sure = not (general or failing)
        if worst:
            other = worst(work)
            unsure = _harmed(other, request) - _harmed(reply, request)
            doubts += _resting_on(working, unsure, "may be hit too")
            sure = sure and other.get("safe") is not False
        lost = _cut_off(reply, request)
        hit = lost.union(request["nodes"])
        doubts += (_may_work(link, why) for link, why in down.items() if hit & set(link[:2]))
        if stranded := sorted(weights.keys() - lost):
            doubts.append(f"{some_of(stranded)} would keep a path, but have no route over it.")
            service = reply["service"]
            reply["service"] = {
                "weight_lost": service["weight_lost"] + sum(map(weights.__getitem__, stranded)),
                "cut_off": sorted([*service["cut_off"], *stranded]),
            }
        if routed:
            listed = reply["newly_exposed"]
            if more := sorted(backbone.intersection(routed(work)["newly_exposed"]) - set(listed)):
                reply["newly_exposed"] = sorted([*listed, *more])
                reply["safe"] = reply["safe"] and request["allow_exposed"]
        if request["check"]:
            reply["safe"] = reply["safe"] and not stranded
            if reply["safe"] and not sure:
                reply |= {"safe": False, "cannot_tell": True}
        return with_doubts(reply, doubts + areas)

    return run


def topology(request: Request, inquiry: Inquiry) -> Run:
    feeds, plain = inquiry.feeds, inquiry.plan(request)
    working, idle = feeds.working_in_doubt, feeds.idle
    names = inquiry.graph.excerpt(drawn(request, inquiry.graph)[0]).names.tolist()
    ports, aliases = feeds.ports(feeds.pairs_at(names)), feeds.aliases(names)

    def run(work: Work) -> Reply:
        reply = plain(work)
        for row in reply["links"]:
            link = _link(row)
            row |= ports.get(link, {}) | ({"doubt": working[link]} if link in working else {})
        for row in reply["nodes"]:
            row |= {"aliases": aliases[row["node"]]} if row["node"] in aliases else {}
        nodes = {row["node"] for row in reply["nodes"]}
        rows = [
            link_fields(link) | about
            for link, about in idle.items()
            if not nodes.isdisjoint(link[:2])
        ]
        return reply | {"idle": rows} if rows else reply

    return run


def with_doubts(reply: Reply, doubts: Iterable[str]) -> Reply:
    if not (listed := list(dict.fromkeys(doubts))):
        return reply
    if len(listed) > _MOST_DOUBTS:
        more = f"There are {len(listed) - _MOST_DOUBTS + 1} more doubts. See `streamcrit sources`."
        listed[_MOST_DOUBTS - 1 :] = [more]
    return reply | {"doubts": listed}


_NO_DETOUR = "Between routers of the backbone, routing takes no way round through another area."


def _resting_on(links: Mapping[LinkName, str], nodes: set[str], what: str) -> Iterator[str]:
    """A sentence for each reason to doubt the links at these nodes."""
    by_reason: dict[str, list[LinkName]] = {}
    near = [link for link in links if not nodes.isdisjoint(link[:2])]
    for link in (near or links) if nodes else ():
        by_reason.setdefault(links[link], []).append(link)
    for reason, (first, *others) in by_reason.items():
        more = f", as {'is 1 other link' if len(others) == 1 else f'are {len(others)} others'}"
        doubt = f"{_name(first)} is in doubt{more if others else ''}"
        yield f"{some_of(sorted(nodes))} {what}. {doubt}: {reason}."


def _about_outage(outage: Row, down: Mapping[LinkName, str], answering: set[str]) -> Iterator[str]:
    if answering:
        verb = "answers" if len(answering) == 1 else "answer"
        yield f"{some_of(sorted(answering))} still {verb}, so the outage may not be real."
    links = map(_link, outage["causes"])
    yield from (_may_work(link, down[link]) for link in links if link in down)


def _may_work(link: LinkName, why: str) -> str:
    return f"{_name(link)} counts as down, but may work: {why}."


def _failures(
    causes: list[Row],
    inside: set[str],
    idle: Collection[LinkName],
    unrouted: Mapping[str, list[LinkName]],
) -> list[Row]:
    """An idle link has not failed. But if its router has no route, links of that router have."""
    found = {_link(each) if "u" in each else each["node"]: each for each in causes}
    for link in [each for each in map(_link, causes) if each in idle]:
        restores = {"restores": found.pop(link)["restores"]}
        for failed in (each for node in set(link[:2]) - inside for each in unrouted.get(node, ())):
            found.setdefault(failed, link_fields(failed) | restores)
    return sorted(found.values(), key=lambda each: -each["restores"]) or causes


def _cause(
    cause: Row,
    suspects: Iterable[Collection[str]],
    ports: Mapping[LinkName, Row],
    unheard: Mapping[LinkName, set[str]],
    idle: Mapping[LinkName, Row],
) -> Row:
    """If one of the `suspects` has not been heard since its link failed, it may be that node."""
    link = _link(cause)
    cause = cause | ports.get(link, {})
    if link in idle:
        return cause | {"restores": 0.0, "idle": idle[link]["text"]}
    far = [node for each in suspects for node in sorted(unheard.get(link, ())) if node in each]
    return cause | {"or_node": far[0]} if far else cause


def _failing(request: Request, graph: LiveGraph, working: Mapping[LinkName, str]) -> list[LinkName]:
    """The links in doubt that are to fail, themselves or with a node or a risk."""
    named = {(min(u, v), max(u, v), key) for u, v, key in request["links"]}
    nodes, risks = set(request["nodes"]), set(request["risks"])
    if risks:
        members = [*working, *((node, "", "") for link in working for node in link[:2])]
        owned = zip(members, graph.risks_of(members), strict=True)
        named |= {name for name, own in owned if not risks.isdisjoint(own or ())}
        nodes |= {u for u, v, _ in named if not v}
    return [link for link in working if link in named or not nodes.isdisjoint(link[:2])]


def _known(graph: LiveGraph, links: list[LinkName]) -> list[LinkName]:
    found = graph.find(links)[2].tolist() if links else []
    return [link for link, record in zip(links, found, strict=True) if record != NONE]


def _unserved(reply: Reply) -> set[str]:
    return {node for outage in reply["outages"] for node in outage["nodes"]}


def _exposed(reply: Reply) -> set[str]:
    return {row["node"] for row in reply["nodes"]}


def _cut_off(reply: Reply, request: Request) -> set[str]:
    return set((reply if request["roots"] else reply.get("service", reply))["cut_off"])


def _harmed(reply: Reply, request: Request) -> set[str]:
    exposed = () if request["allow_exposed"] else reply.get("newly_exposed", ())
    return _cut_off(reply, request).union(exposed)


def _link(row: Row) -> LinkName:
    return row.get("u", ""), row.get("v", ""), row.get("key", "")


def _name(link: LinkName) -> str:
    u, v, key = link
    return f"The link {u} -- {v}" + f" [{key}]" * bool(key)
