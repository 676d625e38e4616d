"""Giving a node another name, and making one node of two.

A merge is made of ordinary events. One node gets the links and attributes of the other, which is
then removed, so nobody loses service in between. The node that has been served for longer stays,
with its integrals. It is up if either was, and so is a link that both had.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import NONE, UP, texts_at
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.former_names import moved_key
from streamcrit.live.relabelling import set_deadline, set_names
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import MAX_RISKS

if TYPE_CHECKING:
    from streamcrit.live.graph import LiveGraph


def rename(graph: "LiveGraph", old: str, new: str) -> bool:
    """Rename at the clock. False if there is no such node."""
    first, second = graph.find_nodes([old, new]).tolist()
    if first in (NONE, second):
        return False
    kept, absorbed = old, ""
    if second != NONE:
        nodes = graph.excerpt(np.array([first, second], np.int32)).nodes
        pasts = list(zip(nodes.served_time.tolist(), nodes.integral.tolist(), strict=True))
        kept, absorbed = (old, new) if pasts[0] > pasts[1] else (new, old)
        _merge(graph, kept, absorbed, old)
    if kept != new:
        _relabel(graph, old, new)
    _move_attributes(graph, old, new)
    graph.former.note(graph.time, old, new, absorbed)
    return True


def moved_link(link: LinkName, old: str, new: str) -> LinkName:
    """A link's name once one of its nodes is renamed, with the lesser end first."""
    u, v = (new if end == old else end for end in link[:2])
    return min(u, v), max(u, v), moved_key(link[2], link[:2], (u, v))


def _links(graph: "LiveGraph", name: str) -> dict[LinkName, int]:
    """A node's links with their records, in an order that outlasts a restart."""
    tables, halves = graph.tables, []
    following, half = tables.halves["next"], tables.nodes["first_half"][graph.find_nodes([name])[0]]
    while half != NONE:
        halves.append(half)
        half = following[half]
    own = np.array(halves, np.int64)
    far = texts_at(tables.text, tables.nodes["name"][tables.halves["far"][own]]).tolist()
    keys = texts_at(tables.text, tables.links["key"][own >> 1]).tolist()
    names = ((min(name, v), max(name, v), key) for v, key in zip(far, keys, strict=True))
    return dict(sorted(zip(names, (own >> 1).tolist(), strict=True)))


def _relabel(graph: "LiveGraph", old: str, new: str) -> None:
    keys = {
        record: key
        for link, record in _links(graph, old).items()
        if (key := moved_link(link, old, new)[2]) != link[2]
    }
    texts = Texts.pack([new, *keys.values()])
    graph.reserve(0, 0, len(texts.data))
    records = np.array([graph.find_nodes([old])[0], *keys], np.int64)
    set_names(graph.tables, records, texts.data, texts.starts)


def _merge(graph: "LiveGraph", kept: str, absorbed: str, old: str) -> None:
    """Where only one value can stay, such as a weight, that of `old` gives way."""
    moved = {
        moved_link(link, absorbed, kept): record
        for link, record in _links(graph, absorbed).items()
        if kept not in link[:2]
    }
    twins = graph.find(list(moved))[2].tolist()
    events = [_node_event(graph, kept, absorbed, old)]
    for (u, v, key), record, twin in zip(moved, moved.values(), twins, strict=True):
        both = [record] if twin == NONE else [twin, record] if kept == old else [record, twin]
        own_p = graph.tables.own_p[both]
        link, up = {"u": u, "v": v, "key": key}, graph.tables.links["state"][record] == UP
        if up or twin == NONE:
            events.append(link | {"op": "up" if up else "down"})
        p, risks = _last(own_p["p"][own_p["given"]]), _risks(graph, graph.tables.link_risks[both])
        events.append({"op": "describe", **link, "p": p, "risks": risks})
    node, other = graph.find_nodes([kept, absorbed]).tolist()
    reported = graph.tables.nodes["reported"][[node, other]].max()
    before = [
        [_past(graph, each) for each in pair] for pair in zip(moved.values(), twins, strict=True)
    ]

    graph.apply_plain(Batch.of([*events, {"op": "remove", "u": absorbed}]), 0.0)
    graph.tables.nodes["reported"][node] = reported
    for record, pasts in zip(graph.find(list(moved))[2].tolist(), before, strict=True):
        _restore(graph, record, *pasts)


def _node_event(graph: "LiveGraph", kept: str, absorbed: str, old: str) -> Event:
    both = graph.find_nodes([kept, absorbed] if kept == old else [absorbed, kept])
    own = graph.tables.node_service[both]
    event: Event = {"u": kept, "risks": _risks(graph, own["risks"])}
    event |= {"weight": _last(own["weight"][own["weighted"]]), "root": any(own["root"]) or None}
    up = (graph.tables.nodes["state"][both] == UP).any()
    return event | {"op": "node_up" if up else "describe"}


def _last(numbers: Any) -> float | None:
    return float(numbers[-1]) if len(numbers) else None


def _risks(graph: "LiveGraph", numbers: Any) -> list[str] | None:
    risks = {risk for number in numbers for risk in graph.risk_sets.sets[number]}
    return sorted(risks)[:MAX_RISKS] or None


def _past(graph: "LiveGraph", link: int) -> dict[str, Any]:
    """What no event can say of a link. One that is up for good has an endless deadline."""
    if link == NONE:
        return {}
    tables = graph.tables
    past = {name: tables.links[name][link] for name in ("reported", "first_seen", "downtime")}
    up, place = tables.links["state"][link] == UP, tables.deadline_places[link]
    deadline = tables.deadlines["key"][place] if place else np.inf if up else 0.0
    return past | {"deadline": deadline, "downtime": past["downtime"] + (0 if up else graph.time)}


def _restore(graph: "LiveGraph", link: int, own: dict[str, Any], twin: dict[str, Any]) -> None:
    links, both = graph.tables.links, [twin, own] if twin else [own]
    elder = min(both, key=lambda each: each["first_seen"])
    links["first_seen"][link] = elder["first_seen"]
    links["downtime"][link] = elder["downtime"] - (0 if links["state"][link] == UP else graph.time)
    links["reported"][link] = max(each["reported"] for each in both)
    if 0 < (deadline := max(each["deadline"] for each in both)) < np.inf:
        set_deadline(graph.tables, link, float(deadline))


def _move_attributes(graph: "LiveGraph", old: str, new: str) -> None:
    nodes, links = graph.node_attributes, graph.link_attributes
    if old in nodes:
        nodes[new] = nodes.pop(old) | nodes.get(new, {})
    for link in [each for each in links if old in each[:2]]:
        given, moved = links.pop(link), moved_link(link, old, new)
        if moved[0] != moved[1]:
            links[moved] = given | links.get(moved, {})
