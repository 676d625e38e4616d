"""A networkx graph as events."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from streamcrit.protocol.attributes import ATTRIBUTES, OF_LINKS, OF_NODES
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

# A graph may use these words for something else, so a value that does not fit is no error.
_OPTIONAL = [name for name in ATTRIBUTES if name not in ("label", "pos", "p")]


def events_of(graph: Any) -> list[Event]:
    names: dict[str, object] = {}
    events: list[Event] = []
    for node, data in graph.nodes(data=True):
        if str(node) in names:
            message = f"nodes {show(names[str(node)])} and {show(node)} have the same name"
            raise RequestError("bad_request", message)
        names[str(node)] = node
        events.append({"op": "node_up", "u": str(node), **_given(data, OF_NODES)})
    options = {"keys": True} if graph.is_multigraph() else {}
    for u, v, *keys, data in graph.edges(data=True, **options):
        key = "".join(map(str, keys))
        events.append({"op": "up", "u": str(u), "v": str(v), "key": key, **_given(data, OF_LINKS)})
    for name in _OPTIONAL:
        if fault := _first_fault(events, name):
            warnings.warn(f"the attribute {name} is ignored throughout: {fault}", stacklevel=3)
            for event in events:
                event.pop(name, None)
    return events


def _first_fault(events: list[Event], name: str) -> str | None:
    for event in events:
        try:
            if event.get(name) is not None:
                ATTRIBUTES[name].check(event[name])
        except BadValue as error:
            place = " - ".join(show(event[end]) for end in "uv" if end in event)
            return f"at {place} it {error}"
    return None


def _given(data: Mapping[str, Any], names: Sequence[str]) -> Event:
    return {name: _plain(name, data[name]) for name in names if data.get(name) is not None}


def _plain(name: str, value: Any) -> Any:
    """networkx users also write a flag as 0 or 1, one name by itself, and several as a set."""
    match ATTRIBUTES[name].kind:
        case "text":
            return str(value)
        case "point":
            return list(value)[:2]
        case "flag" if isinstance(value, Hashable) and value in (0, 1):
            return bool(value)
        case "names" if isinstance(value, str | set | frozenset):
            return [value] if isinstance(value, str) and value else list(value)
    return value
