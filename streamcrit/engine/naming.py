"""What a query may call a node or a link: a unique label will do, and a pair with only one link."""

from collections.abc import Collection, Sequence

import numpy as np

from streamcrit.live.arrays import NONE
from streamcrit.live.batch import LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import links_between
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import OPS, Request
from streamcrit.protocol.values import show

_LISTED = 10


def with_names(graph: LiveGraph, request: Request, idle: Collection[LinkName] = ()) -> Request:
    """A checked request with the names and keys that it means. An unknown node stays as it is.

    An `idle` link that the graph lacks is left out, since its failure changes nothing.
    """
    op, named = OPS[request["op"]], dict(request)
    for field in filter(request.get, op.fields):
        kind, value = op.fields[field].kind, request[field]
        if kind == "node":
            named[field] = node_names(graph, [value], field)[0]
        elif kind == "nodes":
            named[field] = node_names(graph, value, field)
        elif kind in ("links", "new links", "candidates"):
            us, vs = (node_names(graph, [link[end] for link in value], field) for end in (0, 1))
            named[field] = tuple(
                (*ends, *link[2:]) for *ends, link in zip(us, vs, value, strict=True)
            )
    for field in filter(request.get, op.fields_of("links")):
        named[field] = _link_names(graph, named[field], idle)
    return named


def node_names(graph: LiveGraph, given: Sequence[str], field: str) -> tuple[str, ...]:
    """A node's own name comes before another's label."""
    if not graph.node_attributes:
        return tuple(given)
    unknown = np.flatnonzero(graph.find_nodes(given) == NONE).tolist()
    bearers: dict[str, list[str]] = {given[place]: [] for place in unknown}
    for name, own in graph.node_attributes.items() if bearers else ():
        if own.get("label") in bearers:
            bearers[own["label"]].append(name)
    for label, names in bearers.items():
        if len(names) > 1:
            message = f"{len(names)} nodes have the label {show(label)}; name one of {_some(names)}"
            raise RequestError("not_found", message, field)
    return tuple((bearers.get(each) or [each])[0] for each in given)


def _link_names(
    graph: LiveGraph, links: Sequence[LinkName], idle: Collection[LinkName]
) -> tuple[LinkName, ...]:
    unknown = {links[place] for place in np.flatnonzero(graph.find(links)[2] == NONE).tolist()}
    keys: dict[frozenset[str], list[str]] = {}
    for found in links_between(graph, [link[:2] for link in unknown]) if unknown else ():
        keys.setdefault(frozenset(found[:2]), []).append(found.key)
    absent = {*idle, *((u, v, "") for u, v, _ in idle if frozenset((u, v)) not in keys)}
    links = [each for each in links if each not in unknown or _ordered(each) not in absent]
    return tuple(
        _only(link, keys.get(frozenset(link[:2]), [])) if link in unknown else link
        for link in links
    )


def _ordered(link: LinkName) -> LinkName:
    return min(link[:2]), max(link[:2]), link[2]


def _only(link: LinkName, keys: list[str]) -> LinkName:
    u, v, key = link
    if len(keys) == 1 and not key:
        return u, v, keys[0]
    pair = f"between {show(u)} and {show(v)}"
    if not keys:
        message = f"there is no link {pair}"
    elif key:
        message = f"there is no link {pair} with key {show(key)}; their keys are {_some(keys)}"
    else:
        message = f"there are {len(keys)} links {pair}; give one of the keys {_some(keys)}"
    raise RequestError("not_found", message, "links")


def _some(names: list[str]) -> str:
    listed = ", ".join(map(repr, sorted(names)[:_LISTED]))
    return listed + (", ..." if len(names) > _LISTED else "")
