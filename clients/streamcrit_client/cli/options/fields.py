"""The fields of a request as options, built from the protocol's table of ops.

An option only turns text into a value. Whether the value is allowed is for the protocol to say.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

import click

from streamcrit.protocol.fields import Field, Kind
from streamcrit.protocol.ops import OPS, Request
from streamcrit_client.cli.options.moments import parse_moment
from streamcrit_client.cli.options.new_links import listed_links, typed_link

_LIST_PIECE = re.compile(r"\\[,\\]|.", re.DOTALL)


def split_names(text: str) -> list[str]:
    r"""Cut at commas. `\,` is a comma within a name and `\\` a backslash; all else is as typed."""
    names = [""]
    for piece in _LIST_PIECE.findall(text):
        if piece == ",":
            names.append("")
        else:
            names[-1] += piece[-1]
    return names


class _Parsed(click.ParamType):  # type: ignore[type-arg]  # Not generic before click 8.4.
    """Text that `parse` turns into a value, or refuses with a ValueError."""

    def __init__(self, name: str, expected: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._expected = expected
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError:
            self.fail(f"{value!r} is not {self._expected}", param, ctx)


def _link(text: str) -> list[str]:
    parts = split_names(text)
    if len(parts) not in (2, 3):
        raise ValueError
    return parts


def _names_a_file(text: str) -> bool:
    return text.startswith("@") and "," not in text


def _new_links(with_cost: bool) -> Callable[[str], Any]:
    def parse(text: str) -> list[dict[str, Any]]:
        if _names_a_file(text):
            return listed_links(text[1:])
        return [typed_link(split_names(text), with_cost)]

    return parse


def _prior(text: str) -> list[float]:
    a, b = map(float, text.split(","))
    return [a, b]


def _period(text: str) -> tuple[str, str]:
    start, end = text.split(",")
    return start, end


def _word_or(word: str, parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: text if text == word else parse(text)


_NAMES = _Parsed("NAME,...", "a list of names", split_names)
LINK = _Parsed("U,V[,KEY]", r"U,V or U,V,KEY (write \, for a comma in a name)", _link)
_ADDED = _Parsed("U,V[,RISK...]", "U,V and any risks, or @FILE", _new_links(False))
_CANDIDATE = _Parsed(
    "U,V[,COST[,RISK...]]", "U,V or U,V,COST and any risks, or @FILE", _new_links(True)
)
_KINDS = _Parsed("nodes,links,risks", "a list of words", split_names)
# Each use of such an option adds to one list.
_LISTS = (_NAMES, _ADDED, _CANDIDATE, _KINDS)
_TIME = _Parsed("TIME", "a time", str)
_PERIOD = _Parsed("FROM,TO", "two times with a comma between them", _period)
_REPEATED = (*_LISTS, _PERIOD, LINK)
_TYPES: Mapping[Kind, _Parsed] = {
    "word": _Parsed("WORD", "a word", str),
    "count": _Parsed("N", "a whole number", int),
    "number": _Parsed("NUMBER", "a number", float),
    "seconds": _Parsed("SECONDS", "a number", float),
    "km": _Parsed("KM", "a number", float),
    "time": _TIME,
    "periods": _PERIOD,
    "node": _Parsed("NAME", "a name", str),
    "nodes": _NAMES,
    "risks": _NAMES,
    "links": LINK,
    "new links": _ADDED,
    "candidates": _CANDIDATE,
    "top": _Parsed("N|all", "a whole number or all", _word_or("all", int)),
    "chance": _Parsed("P|observed", "a number or observed", _word_or("observed", float)),
    "prior": _Parsed("A,B", "two numbers, as in 2,5", _prior),
    "objective": _Parsed("pairs|service", "a word", str),
    "failures": _KINDS,
}
_HINTS = {
    _NAMES: r" Write \, for a comma in a name.",
    LINK: " Repeat it for each link.",
    _PERIOD: " Repeat it for each.",
    **dict.fromkeys((_ADDED, _CANDIDATE), " Repeat it, or give @FILE, a CSV of u,v,cost,risks."),
    _TIME: ' Such as 2025-03-04T03:00, 03:00 or "2h ago"; in UTC or --timezone.',
}


def field_options(op: str) -> list[click.Parameter]:
    return [_option(name, field) for name, field in OPS[op].fields.items()]


def take_request(op: str, options: dict[str, Any], zone: tzinfo | None = None) -> Request:
    """Remove the op's fields from a command's `options`, and return those given as a request."""
    request: Request = {"op": op}
    for name, field in OPS[op].fields.items():
        value = options.pop(name, None)
        if value is not None and value != ():
            request[name] = _value(f"--{name}", field, value, zone)
    return request


def field_from_text(name: str, field: Field, texts: Sequence[str], zone: tzinfo | None) -> Any:
    """The value of an option that is given once for each text. No file is read for it."""
    kind = _TYPES.get(field.kind)
    if len(texts) > 1 and kind not in _REPEATED:
        raise click.UsageError("it is given more than once")
    if kind is None:
        return click.BOOL.convert(texts[0] or "true", None, None)
    if kind in (_ADDED, _CANDIDATE) and any(map(_names_a_file, texts)):
        raise click.UsageError("only the command reads @FILE")
    parsed = [kind.convert(text, None, None) for text in texts]
    return _value("it", field, parsed if kind in _REPEATED else parsed[0], zone)


def _value(flag: str, field: Field, parsed: Any, zone: tzinfo | None) -> Any:
    if _TYPES.get(field.kind) in _LISTS:
        return [each for listed in parsed for each in listed]
    if field.kind == "time":
        return parse_moment(flag, parsed, zone)
    if field.kind == "periods":
        return [[parse_moment(flag, end, zone) for end in each] for each in parsed]
    return None if (field.kind, parsed) == ("top", "all") else parsed


def _option(name: str, field: Field) -> click.Option:
    word = name.replace("_", "-")
    if field.kind == "flag":
        flags = f"--{word}/--no-{word}" if field.default else f"--{word}"
        hint = " Exit with status 4 if one does." if name == "check" else ""
        return click.Option([flags], is_flag=True, default=None, help=field.help + hint)
    kind = _TYPES[field.kind]
    default = "" if isinstance(field.default, tuple | None) else f"  [default: {field.default}]"
    return click.Option(
        [f"--{word}"],
        type=kind,
        metavar=kind.name,
        multiple=kind in _REPEATED,
        required=field.required,
        help=field.help + _HINTS.get(kind, "") + default,
    )
