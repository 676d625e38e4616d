"""A batch of events, checked and turned into columns.

Whole columns are checked at once, with no Python for each event. If that check fails, the events go
one by one through `check_event`, which names the fault or brings unusual types into normal form.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import repeat
from operator import itemgetter
from types import NoneType
from typing import Any

import numpy as np

from streamcrit.kernels.jit import Bools, Bytes, Floats, Longs
from streamcrit.kernels.texts import Texts
from streamcrit.live import apply
from streamcrit.live.risk_sets import RiskSets
from streamcrit.protocol.attributes import LINK_ONLY, NODE_ONLY
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import EVENT_FIELDS, EVENT_OPS, check_event
from streamcrit.protocol.values import NAME_BYTES, show

Columns = Mapping[str, Sequence[Any]]
LinkName = tuple[str, str, str]

# No kernel sees this op. Its number is stored in the event log.
RENAME = apply.DESCRIBE + 1
CODES = {
    "up": apply.LINK_UP,
    "down": apply.LINK_DOWN,
    "node_up": apply.NODE_UP,
    "node_down": apply.NODE_DOWN,
    "remove": apply.REMOVE,
    "tick": apply.TICK,
    "describe": apply.DESCRIBE,
    "rename": RENAME,
}
_FIELDS = {"op", *EVENT_FIELDS}
TEXTS = ("u", "v", "key")
NUMBERS = ("t", "p", "ttl", "weight")
_OBJECTS = EVENT_FIELDS.keys() - {*TEXTS, *NUMBERS, "root"}

BITS = {name: 1 << place for place, name in enumerate(EVENT_FIELDS)}


def _valid_shapes() -> Bools:
    """For each op and each set of `BITS`, whether an event may have just those fields."""
    shapes = np.arange(1 << len(BITS))
    valid = np.zeros((max(CODES.values()) + 1, len(shapes)), np.bool_)
    for op, fields in EVENT_OPS.items():
        needed, optional = (sum(BITS[name] for name in names) for names in fields)
        valid[CODES[op]] = shapes & ~optional == needed
    of_link = shapes & BITS["v"] > 0
    valid[:, ~of_link & (shapes & sum(BITS[name] for name in ("key", *LINK_ONLY)) > 0)] = False
    valid[:, of_link & (shapes & sum(BITS[name] for name in NODE_ONLY) > 0)] = False
    return valid


_VALID_SHAPES = _valid_shapes()


@dataclass(frozen=True)
class Batch:
    op: Bytes
    # Every `u`, then every `v`, then every `key`; empty where absent.
    texts: Texts
    # Those of `NUMBERS` that some event has, and `root` as 0 or 1; NaN where absent.
    numbers: dict[str, Floats]
    # The other fields, such as `label` and `risks`, by the place of each event that has some.
    objects: dict[int, dict[str, Any]]
    # The places of the events whose `key` is given as empty, rather than absent.
    blank_keys: Sequence[int] = ()

    @classmethod
    def of(cls, events: Sequence[Any] | Columns) -> "Batch":
        """Check a list of maps or a map of columns. An error names the event's index."""
        count = count_events(events)
        try:
            return _from_columns(_as_columns(events), count)
        except (ValueError, TypeError, KeyError, OverflowError):
            pass
        rows = []
        for index, event in enumerate(as_rows(events)):
            try:
                rows.append(check_event(event))
            except RequestError as error:
                raise event_error(index, error.message, error.field) from None
        for row in rows:
            if row.get("key") == "" and "v" not in row:
                del row["key"]
        return _from_columns(_as_columns(rows), count)

    @classmethod
    def naming(cls, op: int, links: Sequence[LinkName], t: float | None = None) -> "Batch":
        """One event of `op` for each of `links`, which are taken as they are."""
        texts = Texts.pack([link[part] for part in range(3) for link in links])
        numbers = {} if t is None else {"t": np.full(len(links), t)}
        return cls(np.full(len(links), op, np.uint8), texts, numbers, {})

    @classmethod
    def renaming(cls, old: str, given: dict[str, Any], t: float) -> "Batch":
        """One `rename`. If it is `learnt` from feeds, the live graph keeps no alias for it."""
        return replace(cls.naming(RENAME, [(old, "", "")], t), objects={0: given})

    def __len__(self) -> int:
        return len(self.op)

    @property
    def has_keys(self) -> bool:
        return bool(self.texts.starts[-1] > self.texts.starts[2 * len(self)])

    def renames(self) -> list[int]:
        """The places of the `rename` events."""
        return np.flatnonzero(self.op == RENAME).tolist() if self.objects else []

    def section(self, start: int, end: int) -> "Batch":
        return self if end - start == len(self) else self.take(np.arange(start, end))

    def take(self, places: Longs) -> "Batch":
        """The events at these places, in rising order."""
        texts = self.texts.take((places + len(self) * np.arange(len(TEXTS))[:, None]).ravel())
        numbers = {name: column[places] for name, column in self.numbers.items()}
        old = places.tolist() if self.objects or self.blank_keys else []
        objects = {new: self.objects[at] for new, at in enumerate(old) if at in self.objects}
        blank = set(self.blank_keys)
        blank_keys = [new for new, place in enumerate(old) if place in blank]
        return Batch(self.op[places], texts, numbers, objects, blank_keys)

    def events(self, risk_sets: RiskSets) -> apply.Events:
        """The kernels' form. Sets of risks that are new are added to `risk_sets`."""
        risks = absent = np.full(len(self), np.nan)
        named = {place: given["risks"] for place, given in self.objects.items() if "risks" in given}
        if named:
            risks = absent.copy()
            risks[list(named)] = list(map(risk_sets.number, named.values()))
        numbers = {name: self.numbers.get(name, absent) for name in (*NUMBERS, "root")}
        return apply.Events(self.op, self.texts.data, self.texts.starts, risks=risks, **numbers)

    def subject(self, place: int) -> tuple[str, ...]:
        """The link that an event is about, or else its node alone."""
        u, v, key = (self.texts[place + part * len(self)] for part in range(3))
        return (min(u, v), max(u, v), key) if v else (u,)

    def links(self) -> list[LinkName]:
        """Each event's `u`, `v` and `key`, with the lesser of the ends first."""
        count, texts = len(self), self.texts.tolist()
        parts = zip(texts[:count], texts[count : 2 * count], texts[2 * count :], strict=True)
        return [(u, v, key) if u < v else (v, u, key) for u, v, key in parts]


def event_error(index: int, message: str, field: str | None) -> RequestError:
    return RequestError("bad_request", f"event {index}: {message}", field, index)


def count_events(events: Sequence[Any] | Columns) -> int:
    if not isinstance(events, Mapping):
        return len(events)
    for name, column in events.items():
        if name not in _FIELDS:
            raise RequestError("bad_request", f"events have no field {show(name)}", "events")
        if not isinstance(column, list | tuple | np.ndarray):
            message = f"column {name} must be a list, got {show(column)}"
            raise RequestError("bad_request", message, name)
    lengths = {name: len(column) for name, column in events.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise RequestError("bad_request", f"columns must be equally long: {listed}", "events")
    return max(lengths.values(), default=0)


def as_rows(events: Sequence[Any] | Columns) -> Iterator[Any]:
    if not isinstance(events, Mapping):
        return iter(events)
    return (dict(zip(events, row, strict=True)) for row in zip(*events.values(), strict=True))


def _as_columns(events: Sequence[Any] | Columns) -> Columns:
    if isinstance(events, Mapping):
        return {
            name: column.tolist() if isinstance(column, np.ndarray) else column
            for name, column in events.items()
        }
    if set(map(type, events)) - {dict}:
        raise TypeError
    # Mostly all events have the fields of the first, which is quicker to try than to find out.
    if events and events[0].keys() <= _FIELDS and len(set(map(len, events))) == 1:
        with suppress(KeyError):
            return {name: list(map(itemgetter(name), events)) for name in events[0]}
    names: set[str] = set().union(*events)
    if not names <= _FIELDS:
        raise KeyError
    return {name: list(map(dict.get, events, repeat(name))) for name in names}


def _from_columns(columns: Columns, count: int) -> Batch:
    ops = bytearray(map(CODES.__getitem__, columns["op"] if count else ()))
    op = np.frombuffer(ops, np.uint8)
    given: dict[str, Bools | bool] = {}

    parts = {}
    for name in TEXTS:
        parts[name], given[name] = _texts(columns.get(name), count)
    texts = Texts.concatenate(list(parts.values()))

    numbers = {}
    for name in columns.keys() & NUMBERS:
        numbers[name], given[name] = _numbers(columns[name], {float, int})
    if "root" in columns:
        numbers["root"], given["root"] = _numbers(columns["root"], {bool})

    objects: dict[int, dict[str, Any]] = {}
    for name in columns.keys() & _OBJECTS:
        given[name] = _given(columns[name])
        for place in np.flatnonzero(given[name]).tolist():
            objects.setdefault(place, {})[name] = EVENT_FIELDS[name](columns[name][place])

    batch = Batch(op, texts, numbers, objects, blank_keys(texts, given["key"]))
    check_shapes(batch, given)
    return batch


def blank_keys(texts: Texts, given: Bools | bool) -> list[int]:
    if not np.any(given):
        return []
    places: list[int] = np.flatnonzero(given & (texts.lengths.reshape(3, -1)[2] == 0)).tolist()
    return places


def check_shapes(batch: Batch, given: Mapping[str, Bools | bool]) -> None:
    """Raise ValueError unless every event has the fields of its op, with values in range."""
    lengths = batch.texts.lengths.reshape(len(TEXTS), len(batch))
    empty_name = (given["u"] & (lengths[0] == 0)) | (given["v"] & (lengths[1] == 0))
    shapes = sum(present * BITS[name] for name, present in given.items())
    if lengths.max(initial=0) > NAME_BYTES or empty_name.any():
        raise ValueError
    if not _VALID_SHAPES[batch.op, shapes].all():
        raise ValueError
    for name, numbers in batch.numbers.items():
        if name in NUMBERS and len(present := numbers[given[name]]):
            EVENT_FIELDS[name](present.min())
            EVENT_FIELDS[name](present.max())


def _given(column: Sequence[Any]) -> Bools:
    return np.array([value is not None for value in column], np.bool_)


def _texts(column: Sequence[Any] | None, count: int) -> tuple[Texts, Bools | bool]:
    if column is None:
        return Texts(np.zeros(0, np.uint8), np.zeros(count + 1, np.int64)), False
    with suppress(TypeError):
        return Texts.pack(column), True
    kinds = set(map(type, column))
    if kinds <= {str, int}:
        return Texts.pack(list(map(str, column))), True
    if kinds <= {str, int, NoneType}:
        return Texts.pack(["" if value is None else str(value) for value in column]), _given(column)
    raise TypeError


def _numbers(column: Sequence[Any], allowed: set[type]) -> tuple[Floats, Bools]:
    kinds = set(map(type, column))
    if not kinds <= {*allowed, NoneType}:
        raise TypeError
    given = _given(column) if NoneType in kinds else np.ones(len(column), np.bool_)
    return np.array(column, np.float64), given
