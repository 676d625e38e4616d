"""The event `maintenance`: a window of planned work."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import BadValue, Check, check_field, show_time, unknown_field

# The most nodes, links or risks that one window names.
_MOST_NAMED = 10_000


class Window(NamedTuple):
    """It lasts from `start` until just before `end`."""

    id: str
    start: float = 0.0
    end: float = 0.0
    nodes: tuple[str, ...] = ()
    links: tuple[tuple[str, str, str], ...] = ()
    risks: tuple[str, ...] = ()
    note: str = ""
    cancel: bool = False


def _few(check: Check) -> Check:
    def checked(value: Any) -> tuple[Any, ...]:
        if isinstance(value, list | tuple) and len(value) > _MOST_NAMED:
            raise BadValue(f"must have at most {_MOST_NAMED} items, got {len(value)}")
        return values.list_of(check)(value)

    return checked


_FIELDS: Mapping[str, Check] = {
    "id": values.name,
    "from": values.instant,
    "to": values.instant,
    "nodes": _few(values.name),
    "links": _few(values.link),
    "risks": _few(values.name),
    "note": values.text,
    "cancel": values.flag,
}


def is_window(event: object) -> bool:
    return (
        isinstance(event, Mapping)
        and isinstance(op := event.get("op"), str)
        and op == "maintenance"
    )


def check_window(event: Mapping[str, Any]) -> Window:
    given = {}
    for name, value in event.items():
        if name != "op" and name not in _FIELDS:
            raise unknown_field("maintenance", name, tuple(_FIELDS))
        if name != "op" and value is not None:
            given[name] = check_field(name, _FIELDS[name], value)
    for name in ("id",) if given.get("cancel") else ("id", "from", "to"):
        if name not in given:
            raise RequestError("bad_request", f"maintenance needs {name}", name)
    if given.get("cancel"):
        return Window(given["id"], cancel=True)
    window = Window(start=given.pop("from"), end=given.pop("to"), **given)
    if window.end < window.start:
        times = f"to is {show_time(window.end)}, and from is {show_time(window.start)}"
        raise RequestError("bad_request", f"the window ends before it starts: {times}", "to")
    if not (window.nodes or window.links or window.risks):
        raise RequestError("bad_request", "maintenance needs nodes, links or risks", "nodes")
    return window
