"""A networkx graph as events."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import EVENT_FIELDS, Event
from streamcrit.protocol.values import BadValue, show

# Common words, which a graph may use for something else.
_OPTIONAL = ("root", "weight", "risks")


def events_of(graph: Any) -> list[Event]:
    names: dict[str, object] = {}
    events: list[Event] = []
    for node, data in graph.nodes(data=True):
        if str(node) in names:
            message = f"nodes {show(names[str(node)])} and {show(node)} have the same name"
            raise RequestError("bad_request", message)
        names[str(node)] = node
        label = None if data.get("label") is None else str(data["label"])
        pos = None if data.get("pos") is None else list(data["pos"])[:2]
        given = {"label": label, "pos": pos, "root": _root(data), "weight": data.get("weight")}
        events.append({"op": "node_up", "u": str(node), **given, "risks": _risks(data)})
    options = {"keys": True} if graph.is_multigraph() else {}
    for u, v, *keys, data in graph.edges(data=True, **options):
        given = {"key": "".join(map(str, keys)), "p": data.get("p"), "risks": _risks(data)}
        events.append({"op": "up", "u": str(u), "v": str(v), **given})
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
                EVENT_FIELDS[name](event[name])
        except BadValue as error:
            place = " - ".join(show(event[end]) for end in "uv" if end in event)
            return f"at {place} it {error}"
    return None


def _root(data: Mapping[str, Any]) -> Any:
    root = data.get("root")
    return bool(root) if isinstance(root, Hashable) and root in (0, 1) else root


def _risks(data: Mapping[str, Any]) -> Any:
    """networkx users also write one risk as a plain name, and several as a set."""
    risks = data.get("risks")
    if isinstance(risks, str):
        return [risks] if risks else []
    return list(risks) if isinstance(risks, set | frozenset) else risks
