"""Checks for the values in requests and events.

A check takes a value as it was decoded and returns it in normal form, or raises `BadValue` with a
text that reads on from the field's name: "must be at least 1, got 0".
"""

import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from numbers import Integral, Real
from typing import Any

from streamcrit.protocol.errors import RequestError

NAME_BYTES = 256
# Far beyond any real time, and small enough that no integral overflows.
MAX_SECONDS = 1e18
MAX_WEIGHT = 1e15
MAX_RISKS = 64

Check = Callable[[Any], Any]


class BadValue(ValueError):
    """A value is not of the kind its field takes."""


def show(value: object) -> str:
    """Quote a value for a message: short, on one line, with control characters escaped."""
    if value is None:
        return "null"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge integer"
    return reprlib.repr(value)


def show_time(time: float) -> str:
    """A time for a message: exactly, so that it can be asked for, and as a date if it is one."""
    exact = repr(time).removesuffix(".0")
    if not 1e8 <= time <= 2e11:
        return exact
    return f"{exact} ({datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%SZ})"


def some_of(names: Sequence[str], last: str = "and") -> str:
    """The first few names, for a sentence."""
    listed = [*names[:3], f"{len(names) - 3:,} more"] if len(names) > 4 else names
    return f" {last} ".join(filter(None, (", ".join(listed[:-1]), *listed[-1:])))


def refuse(expected: str, value: object) -> BadValue:
    return BadValue(f"must be {expected}, got {show(value)}")


def check_field(name: str, check: Check, value: Any) -> Any:
    try:
        return check(value)
    except BadValue as error:
        raise RequestError("bad_request", f"{name} {error}", name) from None


def unknown_field(op: str, given: object, known: tuple[str, ...]) -> RequestError:
    takes = f"it takes {', '.join(known)}" if known else "it takes none"
    name = given[:64] if isinstance(given, str) and given.isprintable() else None
    return RequestError("bad_request", f"{op} has no field {show(given)}; {takes}", name)


def text(value: Any) -> str:
    """Up to 256 bytes of text. An integer stands for its decimal digits."""
    if not isinstance(value, str):
        if not _is(value, Integral) or abs(int(value)) >= 10**NAME_BYTES:
            raise refuse("a string or an integer", value)
        value = str(value)
    try:
        size = len(value.encode())
    except UnicodeEncodeError:
        raise refuse("valid Unicode", value) from None
    if size > NAME_BYTES:
        raise BadValue(f"must be at most {NAME_BYTES} bytes, got {size}")
    return str(value)


def name(value: Any) -> str:
    if found := text(value):
        return found
    raise BadValue("must not be empty")


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise refuse("true or false", value)
    return value


def integer(least: int, most: int = 2**63 - 1) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if not _is(value, Integral):
            raise refuse("an integer", value)
        _check_range(value, least, most)
        return int(value)

    return check


def number(least: float, most: float, *, above: bool = False) -> Callable[[Any], float]:
    """A number from `least` to `most`; with `above`, `least` itself is out."""

    def check(value: Any) -> float:
        if not _is(value, Real) or value != value or value in (math.inf, -math.inf):
            raise refuse("a finite number", value)
        if above and value <= least:
            raise refuse(f"above {least:g}", value)
        _check_range(value, least, most)
        return float(value)

    return check


def one_of(*choices: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise refuse(f"one of {', '.join(choices)}", value)
        return value

    return check


def list_of(item: Check, length: int | None = None) -> Callable[[Any], tuple[Any, ...]]:
    def check(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or length not in (None, len(value)):
            raise refuse("a list" if length is None else f"a list of {length} values", value)
        items = []
        for index, each in enumerate(value):
            try:
                items.append(item(each))
            except BadValue as error:
                raise BadValue(f"item {index} {error}") from None
        return tuple(items)

    return check


def link(value: Any) -> tuple[str, str, str]:
    """A link, as `{u, v, key?}` or `[u, v, key?]`."""
    if isinstance(value, Mapping) and {"u", "v"} <= value.keys() <= {"u", "v", "key"}:
        value = (value["u"], value["v"], value.get("key"))
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise refuse("a link: {u, v, key?} or [u, v, key?]", value)
    key = value[2] if len(value) == 3 else None
    return name(value[0]), name(value[1]), "" if key is None else text(key)


def new_link(value: Any) -> tuple[str, str, float, tuple[str, ...]]:
    """A link to be built: `{u, v, cost?, risks?}`, or what `link` takes. A key plays no part."""
    more: dict[str, Any] = {"cost": 1.0, "risks": ()}
    if isinstance(value, Mapping):
        if not {"u", "v"} <= value.keys() <= {"u", "v", "key", *more}:
            raise refuse("a link: {u, v, cost?, risks?} or [u, v]", value)
        for field, check in (("cost", number(1e-18, 1e18)), ("risks", risks)):
            try:
                more[field] = more[field] if value.get(field) is None else check(value[field])
            except BadValue as error:
                raise BadValue(f"{field} {error}") from None
        value = (value["u"], value["v"])
    u, v, _ = link(value)
    if u == v:
        raise refuse("a link between two different nodes", value)
    return u, v, more["cost"], more["risks"]


def risks(value: Any) -> tuple[str, ...]:
    """The names of the risks of one node or link, sorted and without repeats."""
    if isinstance(value, list | tuple) and len(value) > MAX_RISKS:
        raise BadValue(f"must have at most {MAX_RISKS} names, got {len(value)}")
    return tuple(sorted(set(list_of(name)(value))))


weight = number(0, MAX_WEIGHT)


def period(value: Any) -> tuple[float, float]:
    """A pair of times, the earlier first."""
    start, end = list_of(instant, 2)(value)
    if start > end:
        raise refuse("a start and then an end", value)
    return start, end


probability = number(0, 1)
instant = number(0, MAX_SECONDS)
duration = number(0, MAX_SECONDS, above=True)
position = list_of(number(-1e300, 1e300), 2)


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _check_range(value: Any, least: float, most: float) -> None:
    if value < least:
        raise refuse(f"at least {least}", value)
    if value > most:
        raise refuse(f"at most {most}", value)


def link_fields(link: tuple[str, str, str]) -> dict[str, Any]:
    """A link as a reply names it."""
    u, v, key = link
    return {"u": u, "v": v, "key": key}
