"""How the CSV and GraphML exports keep any name intact and harmless.

A character that XML forbids, or that would break a line, is written `_xHHHH_`, as in Office
documents. In CSV, text that a spreadsheet would compute or turn into a number gets an apostrophe
before it. Readers undo this only in files that they know for exports.
"""

import re
from collections.abc import Sequence

NAMESPACE = "urn:streamcrit:snapshot"

_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]|_(?=x[0-9A-F]{4})")
_ESCAPED = re.compile(r"_x([0-9A-F]{4})_")
# Some spreadsheets skip leading spaces, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[-=+@'\s\uff0d\uff1d\uff0b\uff20]")
# Names that would lose digits as numbers, such as 007 or a MAC address without its colons.
_NUMERAL = re.compile(r"0[0-9]+|[0-9]{12,}|[0-9]+[eE][0-9]+")


def escape(text: str) -> str:
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def unescape(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def escape_cell(value: str | Sequence[str]) -> str:
    text = escape(value) if isinstance(value, str) else join_names(value)
    return "'" + text if _FORMULA.match(text) or _NUMERAL.fullmatch(text) else text


def unescape_cell(text: str) -> str:
    return unescape(text.removeprefix("'"))


def join_names(names: Sequence[str]) -> str:
    """A list as one escaped text."""
    return ";".join(escape(name).replace(";", "_x003B_") for name in names)


def split_names(text: str) -> list[str]:
    return [unescape(name) for name in text.split(";") if name]
