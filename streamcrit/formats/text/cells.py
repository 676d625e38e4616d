"""Names, states and numbers as people type them.

Each function takes text or a JSON value, and raises `BadValue` with a text that reads on from the
field's name.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import partial
from typing import Any

from streamcrit.protocol import values
from streamcrit.protocol.attributes import ATTRIBUTES, Attribute
from streamcrit.protocol.values import NAME_BYTES, BadValue, Check, refuse

# What an inventory calls a cable that is not there yet.
PLANNED = ("planned", "staged")
STATES = {
    **dict.fromkeys(("up", "1", "true", "yes", "on", "online", "active"), "up"),
    **dict.fromkeys(("down", "0", "-1", "false", "no", "off", "offline"), "down"),
    **dict.fromkeys(("add", "added", "+", "connected"), "up"),
    **dict.fromkeys(("inactive", "failed", "-", "disconnected"), "down"),
    **dict.fromkeys(("installed", "enabled", "in_service"), "up"),
    **dict.fromkeys((*PLANNED, "decommissioning", "decommissioned", "retired"), "down"),
    **dict.fromkeys(("disabled", "out_of_service"), "down"),
    **{op: op for op in ("node_up", "node_down", "remove", "describe", "tick")},
}

FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "x", "✓", "✔"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "-"), False),
}

_NO_RISK = {"", "-", "\u2013", "\u2014", "?", "n/a", "none", "null", "unknown"}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
# Pasted text has these, and nobody sees them.
_INVISIBLE = str.maketrans("\xa0\u2007\u202f", "   ", "\xad\u200b\u200e\u200f\u2060\ufeff")
_GROUPED = re.compile(r"\d{1,3}(?:([,.])\d{3}(?:\1\d{3})+|(?:[ ']\d{3})+)")
_GROUPED_DECIMAL = re.compile(r"([1-9]\d{0,2}([,. '])\d{3}(?:\2\d{3})*)(?!\2)[,.](\d+)")
_POINT_OR_GROUP = re.compile(r"[1-9]\d{0,2},\d{3}")


def text(value: Any) -> str:
    """As typed, but for surrounding spaces, invisible differences and Unicode composition."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, str):
        value = value.strip()
        if not value.isascii():
            check_bytes(value)
            value = unicodedata.normalize("NFC", value.translate(_INVISIBLE).strip())
    return values.text(value)


def check_bytes(value: str) -> None:
    if _STRAY_BYTE.search(value):
        raise BadValue("holds a byte that is not valid in the file's encoding; see --encoding")


def name(value: Any) -> str:
    if value is None or not (found := text(value)):
        raise BadValue("is missing")
    return found


def texts(column: Sequence[Any]) -> Sequence[str]:
    """`text` of each, with no Python for each where all are short and ASCII."""
    try:
        plain = "".join(column).isascii() and max(map(len, column)) <= NAME_BYTES
    except TypeError:
        plain = False
    return list(map(str.strip if plain else text, column))


def state(value: Any) -> str:
    """The event op that a cell stands for."""
    word = unicodedata.normalize("NFKC", str(value)).strip().lower().replace(" ", "_")
    if op := STATES.get(f"{number(word, decimal_comma=True):g}" if is_number(word) else word):
        return op
    raise refuse("up, down, 1, 0, node_up, node_down, remove, describe or tick", value)


def number(value: Any, *, decimal_comma: bool = False) -> float:
    """A number with a decimal point or comma. Only with `decimal_comma` is 1,500 not in doubt."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise refuse("a number", value)
    plain = value
    if isinstance(plain, str):
        plain = unicodedata.normalize("NFKC", plain).strip()
        if _GROUPED.fullmatch(plain):
            plain = re.sub(r"\D", "", plain)
        elif found := _GROUPED_DECIMAL.fullmatch(plain):
            plain = f"{found[1].replace(found[2], '')}.{found[3]}"
        elif not decimal_comma and _POINT_OR_GROUP.fullmatch(plain):
            whole, decimal = plain.replace(",", ""), plain.replace(",", ".")
            raise BadValue(f"{plain} could be {whole} or {decimal}; write one of these")
        plain = plain.replace(",", ".")
    try:
        return float(plain)
    except (ValueError, OverflowError):
        raise refuse("a number", value) from None


def probability(value: Any) -> float:
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return values.probability(number(value.rstrip()[:-1], decimal_comma=True) / 100)
    return values.probability(number(value))


def amount(value: Any, *, decimal_comma: bool = False) -> float:
    """A number that may well be in the thousands, so that 1.500 can be in doubt too."""
    if decimal_comma and (found := re.fullmatch(r"([1-9]\d{0,2})\.(\d{3})", str(value).strip())):
        raise BadValue(found.expand(r"\g<0> could be \1\2 or \1,\2; write one of these"))
    return number(value, decimal_comma=decimal_comma)


def position(value: Any) -> list[float]:
    if not isinstance(value, list | tuple):
        raise refuse("two numbers", value)
    return [number(each, decimal_comma=True) for each in value]


def flag(value: Any) -> bool:
    if (found := FLAGS.get(str(value).strip().lower())) is None:
        raise refuse("true or false, yes or no, 1 or 0, or x", value)
    return found


def risks(value: Any) -> tuple[str, ...]:
    """A list of names, or names between commas, semicolons, bars or line breaks."""
    names = re.split(r"[,;|\n]", value) if isinstance(value, str) else value
    names = map(text, names if isinstance(names, list | tuple) else [names])
    # A word for "none" must not become a risk that all those rows share.
    return values.risks([name for name in names if name.lower() not in _NO_RISK])


def attribute_checks(*, decimal_comma: bool = False, **own: Check) -> dict[str, Check]:
    """How to read the value of each attribute, and of `ttl`. `own` replaces that of some kinds."""
    kinds: dict[str, Check] = {
        "text": text,
        "flag": flag,
        "probability": probability,
        "names": risks,
    }
    kinds |= {"point": position, "number": partial(amount, decimal_comma=decimal_comma), **own}

    def read(row: Attribute, value: Any) -> Any:
        return row.check(kinds[row.kind](value))

    checks: dict[str, Check] = {name: partial(read, row) for name, row in ATTRIBUTES.items()}
    return checks | {"ttl": lambda cell: values.duration(number(cell, decimal_comma=decimal_comma))}


def is_number(value: str) -> bool:
    try:
        number(value, decimal_comma=True)
    except BadValue:
        return False
    # Not "nan" or "infinity", which are names.
    return not value.strip().isalpha()


def cable_key(u: str, u_port: str, v: str, v_port: str) -> str:
    """The same key from either end of a cable: its ports, in the order of the nodes' names."""
    return "|".join(port for _, port in sorted([(u, u_port), (v, v_port)]))
