"""Cells with known roles to checked events, for tables and JSON Lines alike.

`events` converts whole columns at once and only ever accepts. At the least doubt the caller goes
through the rows with `row`, which names the fault.
"""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any
from unicodedata import normalize

from streamcrit.formats.context import Reading
from streamcrit.formats.export.escapes import split_names, unescape_cell
from streamcrit.formats.tables.roles import PORTS
from streamcrit.formats.text import cells
from streamcrit.formats.text.times import CLOCK, Times
from streamcrit.protocol import attributes, values
from streamcrit.protocol.events import EVENT_OPS, Event
from streamcrit.protocol.values import BadValue

_TIME_OF_DAY = re.compile(CLOCK, re.IGNORECASE)
_BY_COLUMN = {"u", "v", "op", "t", "key", "ttl", "x", "y", *attributes.ATTRIBUTES}


class EventBuilder:
    """`titles` are the user's words for the roles, for messages.

    A link without a key is the pair's only link. With `blank_is_key` the links of a table have
    keys, so one that is listed without is a link of its own; a failure still needs no key.
    """

    def __init__(
        self,
        reading: Reading,
        titles: Mapping[str, str],
        unit: str | None = None,
        *,
        decimal_comma: bool = False,
        exported: bool = False,
        blank_is_key: bool = False,
    ) -> None:
        self.titles = {"u": "the first node", "v": "the second node", "t": "the time", **titles}
        self.times = Times(reading, unit, decimal_comma=decimal_comma)
        self._exported = exported
        self._reading = reading
        self._risk_spellings: dict[str, str] = {}
        self._blank_is_key = blank_is_key
        self._kept_while_down = [name for name in attributes.OF_LINKS if exported or name != "p"]
        text, names = (_exact, _exact_risks) if exported else (cells.text, self._risks)
        self._checks = cells.attribute_checks(decimal_comma=decimal_comma, text=text, names=names)
        self._checks |= {"u": text, "v": text, "key": text, "op": cells.state}
        self._checks |= dict.fromkeys(PORTS, cells.text)

    def row(self, fields: Mapping[str, Any], line: int) -> list[Event]:
        """Raises `BadValue` with the whole cause."""
        given = {role: cell for role, cell in fields.items() if not _is_blank(cell)}
        if "op" in fields and "op" not in given:
            raise BadValue(f"{self._title('op')} is missing")
        op = self._checked("op", given.get("op", "up"), line)
        if "node" in fields:
            op = {"up": "node_up", "down": "node_down"}.get(op, op)
            if "op" not in fields and fields.keys() & attributes.BEYOND_APPEARANCE:
                op = "describe"
            given["u"] = given.get("node")
        if "date" in given:
            given["t"] = _joined(given["date"], given.get("t"))
        if "x" in given and "y" in given:
            given["pos"] = given["x"], given["y"]
        for role in attributes.NODE_ONLY if "v" in given else attributes.LINK_ONLY:
            given.pop(role, None)
        event = self._event(op, given, fields, line)
        if (
            self._blank_is_key
            and "v" in event
            and "key" not in event
            and _is_planned(given.get("op"))
        ):
            text = (
                "left out a planned cable that has no ports or key to tell it from one that works"
            )
            self._reading.note("planned", line, text)
            return []
        # What goes down carries no attributes, so they follow it.
        kept = {"down": self._kept_while_down, "node_down": attributes.OF_NODES}.get(op, ())
        more = {role: self._checked(role, given[role], line) for role in kept if role in given}
        return [event, event | more | {"op": "describe"}] if more else [event]

    def _event(
        self, op: str, given: Mapping[str, Any], fields: Mapping[str, Any], line: int
    ) -> Event:
        needed, optional = EVENT_OPS[op]
        if "v" in given and "v" not in needed + optional:
            raise BadValue(f"{op} takes no second node")
        event = {"op": op}
        for role in needed + optional:
            if (
                given.get(role) is not None
                and (value := self._checked(role, given[role], line)) != ""
            ):
                event[role] = value
            elif role in needed:
                raise BadValue(f"{self._title(role)} is missing")
        if "key" in event and "v" not in event:
            raise BadValue(f"{self._title('key')} names a link, so it needs a second node")
        if "v" in event and "key" not in event:
            if given.keys() & PORTS:
                event["key"] = self._cable_key(event, given, line)
            elif self._has_blank_key(op, fields.get("key")):
                event["key"] = ""
        return event

    def _risks(self, cell: Any) -> tuple[str, ...]:
        """One duct under two spellings would look like two that fail apart."""
        for name in (names := cells.risks(cell)):
            letters = re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", normalize("NFKC", name).casefold())
            if (other := self._risk_spellings.setdefault(letters, name)) != name:
                text = f"the risks {values.show(other)} and {values.show(name)} count as two"
                self._reading.note("risks", None, f"{text}; if they are one, spell them alike")
        return names

    def _cable_key(self, event: Event, given: Mapping[str, Any], line: int) -> Any:
        near, far = (self._checked(role, given.get(role, ""), line) for role in PORTS)
        if not (near and far):
            text = "a cable has only one of its ports; if its other end lists it too, it needs both"
            self._reading.note("one port", line, text)
        u, v = (self._reading.node_name(event[end]) for end in "uv")
        return self._checked("key", cells.cable_key(u, near, v, far), line)

    def _has_blank_key(self, op: str, key: Any) -> bool:
        if not self._blank_is_key:
            return bool(key == "")
        return op == "up" or self._exported

    def events(self, columns: Mapping[str, Sequence[Any]]) -> list[Event] | None:
        """The events of rows that all bring a link up or down, or else None."""
        if not {"u", "v"} <= columns.keys() <= _BY_COLUMN:
            return None
        try:
            return self._link_events(columns)
        except (BadValue, TypeError):
            return None

    def _link_events(self, columns: Mapping[str, Sequence[Any]]) -> list[Event] | None:
        us, vs = (
            list(map(_exact, columns[end])) if self._exported else cells.texts(columns[end])
            for end in "uv"
        )
        states = {cell: cells.state(cell) for cell in set(columns.get("op", ()))}
        if not (all(us) and all(vs) and set(states.values()) <= {"up", "down"}):
            return None
        ops = map(states.__getitem__, columns["op"]) if states else itertools.repeat("up")
        if "t" in columns:
            rows = zip(ops, us, vs, self.times.column(columns["t"]), strict=False)
            events: list[Event] = [{"op": op, "u": u, "v": v, "t": t} for op, u, v, t in rows]
        else:
            events = [{"op": op, "u": u, "v": v} for op, u, v in zip(ops, us, vs, strict=False)]
        for role in ("key", *attributes.LINK_ONLY, "ttl", *attributes.OF_BOTH):
            column = columns.get(role, ())
            if bool in set(map(type, column)):
                return None
            known = {cell: self._checks[role](cell) for cell in set(column) if not _is_blank(cell)}
            for event, cell in zip(events, column if known else (), strict=False):
                if known.get(cell, "") == "":
                    continue
                if role == "key" or event["op"] == "up":
                    event[role] = known[cell]
                elif role in self._kept_while_down:
                    return None
        if "key" in columns:
            if any(map(_is_planned, states)):
                return None
            for event, key in zip(events, columns["key"], strict=True):
                if "key" not in event and self._has_blank_key(event["op"], key):
                    event["key"] = ""
        return events

    def _checked(self, role: str, cell: Any, line: int) -> Any:
        try:
            return self.times.parse(cell, line) if role == "t" else self._checks[role](cell)
        except BadValue as error:
            raise BadValue(f"{self._title(role)} {error}") from None

    def _title(self, role: str) -> str:
        return self.titles.get(role) or role


def _is_blank(cell: Any) -> bool:
    return cell is None or cell == "" or (isinstance(cell, str) and not cell.strip(" \t"))


def _is_planned(state: Any) -> bool:
    return str(state).strip().lower() in cells.PLANNED


def _exact(cell: str) -> str:
    return values.text(unescape_cell(cell))


def _exact_risks(cell: str) -> tuple[str, ...]:
    return values.risks(split_names(cell.removeprefix("'")))


def _joined(date: Any, time: Any) -> Any:
    """A date and a time of day may have a column each."""
    if time is None:
        return date
    if isinstance(time, str) and isinstance(date, str) and _TIME_OF_DAY.match(time.strip()):
        return f"{date.strip().removesuffix('T00:00:00')} {time.strip()}"
    return time
