"""What a query may call a node or a link.

A node goes by an alias or a unique label too. A link goes by one of its ports, and needs no key if
it is the only one of its pair.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from streamcrit.formats.text.ports import key_by_port
from streamcrit.live.arrays import NONE
from streamcrit.live.batch import LinkName
from streamcrit.live.former_names import moved_key
from streamcrit.live.graph import LiveGraph
from streamcrit.live.incidence import links_between
from streamcrit.observations import Assessment
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import OPS, Request
from streamcrit.protocol.values import show

_LISTED = 10


def with_names(graph: LiveGraph, request: Request, feeds: Assessment | None = None) -> Request:
    """A checked request with the names and keys that it means. An unknown node stays as it is.

    An idle link that the graph lacks is left out, since its failure changes nothing.
    """
    named = _with_nodes(request, lambda names, field: node_names(graph, names, field))
    for field in filter(request.get, OPS[request["op"]].fields_of("links")):
        named[field] = _link_names(graph, named[field], feeds)
    return named


def with_aliases(request: Request, node: Callable[[str], str]) -> Request:
    """The request with each node under the name that `node` gives it."""
    named = _with_nodes(request, lambda names, _: tuple(map(node, names)))
    for field in filter(request.get, OPS[request["op"]].fields_of("links")):
        named[field] = tuple(
            (u, v, moved_key(key, given[:2], (u, v)))
            for (u, v, key), given in zip(named[field], request[field], strict=True)
        )
    return named


def names_in(request: Request) -> list[str]:
    found: list[str] = []

    def note(names: Sequence[str], _: str) -> tuple[str, ...]:
        found.extend(names)
        return tuple(names)

    _with_nodes(request, note)
    return found


def _with_nodes(
    request: Request, meant: Callable[[Sequence[str], str], tuple[str, ...]]
) -> Request:
    op, named = OPS[request["op"]], dict(request)
    for field in filter(request.get, op.fields):
        kind, value = op.fields[field].kind, request[field]
        if kind == "node":
            named[field] = meant([value], field)[0]
        elif kind == "nodes":
            named[field] = meant(value, field)
        elif kind in ("links", "new links", "candidates"):
            us, vs = (meant([link[end] for link in value], field) for end in (0, 1))
            named[field] = tuple(
                (*ends, *link[2:]) for *ends, link in zip(us, vs, value, strict=True)
            )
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
    graph: LiveGraph, links: Sequence[LinkName], feeds: Assessment | None
) -> tuple[LinkName, ...]:
    unknown = {links[place] for place in np.flatnonzero(graph.find(links)[2] == NONE).tolist()}
    keys: dict[frozenset[str], list[str]] = {}
    for found in links_between(graph, [link[:2] for link in unknown]) if unknown else ():
        keys.setdefault(frozenset(found[:2]), []).append(found.key)
    idle = feeds.idle if feeds else {}
    ports = feeds.ports(feeds.pairs_at({link[0] for link in unknown})) if feeds else {}
    by_port = {link: _by_port(link, keys, ports, idle) for link in unknown}
    links = [by_port.get(link, link) for link in links]
    unknown = {
        each for each in by_port.values() if each[2] not in keys.get(frozenset(each[:2]), ())
    }
    absent = {*idle, *((u, v, "") for u, v, _ in idle if frozenset((u, v)) not in keys)}
    links = [each for each in links if each not in unknown or _ordered(each) not in absent]
    return tuple(
        _only(link, keys.get(frozenset(link[:2]), [])) if link in unknown else link
        for link in links
    )


def _by_port(
    link: LinkName,
    keys: Mapping[frozenset[str], list[str]],
    ports: Mapping[LinkName, Mapping[str, str]],
    idle: Mapping[LinkName, Mapping[str, str]],
) -> LinkName:
    """The link with its own key, if it was named by a port."""
    ends = _ordered(link)[:2]
    rows = {key: ports.get((*ends, key), {}) for key in keys.get(frozenset(ends), ())}
    rows |= {name[2]: row for name, row in idle.items() if name[:2] == ends}
    key = key_by_port(link, rows)
    return link if key is None else (*link[:2], key)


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
