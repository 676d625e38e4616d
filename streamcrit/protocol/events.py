"""The events that `ingest` takes, and the fields of each."""

from collections.abc import Mapping
from typing import Any

from streamcrit.protocol import values
from streamcrit.protocol.attributes import ATTRIBUTES, LINK_ONLY, NODE_ONLY, OF_BOTH, OF_NODES
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.reports import check_report
from streamcrit.protocol.values import Check, check_field, show, unknown_field
from streamcrit.protocol.windows import check_window

Event = dict[str, Any]

EVENT_FIELDS: Mapping[str, Check] = {
    "u": values.name,
    "v": values.name,
    "key": values.text,
    "to": values.name,
    "t": values.instant,
    "ttl": values.duration,
    **{name: row.check for name, row in ATTRIBUTES.items()},
}
# For each event op, the fields it needs and those it may have besides. With `v`, an event is
# about a link, and otherwise about a node.
EVENT_OPS: Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "up": (("u", "v"), ("key", "t", *LINK_ONLY, "ttl", *OF_BOTH)),
    "down": (("u", "v"), ("key", "t")),
    "node_up": (("u",), ("t", *OF_NODES)),
    "node_down": (("u",), ("t",)),
    "remove": (("u",), ("v", "key", "t")),
    "rename": (("u", "to"), ("t",)),
    "describe": (("u",), ("v", "key", *LINK_ONLY, "t", *OF_NODES)),
    "tick": (("t",), ()),
}
# These do not fit into columns.
CHECKED_APART: Mapping[str, Check] = {"report": check_report, "maintenance": check_window}


def check_event(event: object) -> Event:
    """Return one event in normal form, without its null fields."""
    if not isinstance(event, Mapping):
        raise RequestError("bad_request", f"an event must be a map, got {show(event)}")
    op = check_field("op", values.one_of(*EVENT_OPS, *CHECKED_APART), event.get("op"))
    if op in CHECKED_APART:
        CHECKED_APART[op](event)
        return dict(event)
    needed, optional = EVENT_OPS[op]
    checked: Event = {"op": op}
    for name, value in event.items():
        if name == "op" or (value is None and name in EVENT_FIELDS):
            continue
        if name not in needed and name not in optional:
            raise unknown_field(op, name, needed + optional)
        checked[name] = check_field(name, EVENT_FIELDS[name], value)
    for name in needed:
        if name not in checked:
            raise RequestError("bad_request", f"{op} needs {name}", name)
    if checked.get("key") and "v" not in checked:
        raise RequestError("bad_request", "key names a link, so it needs v", "key")
    for name in filter(checked.__contains__, NODE_ONLY if "v" in checked else LINK_ONLY):
        cause = "a node, so it takes no v" if "v" in checked else "a link, so it needs v"
        raise RequestError("bad_request", f"{name} describes {cause}", name)
    return checked
