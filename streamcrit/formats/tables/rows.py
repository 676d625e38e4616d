"""Lines of delimited text to rows of cells, without the comments and the blank lines."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.text import zones
from streamcrit.formats.text.decoding import LINE_CHARS

Row = Sequence[str]

SPACES = " "
# Markdown, PowerShell and SQL shells put rules into their tables, and psql a count below.
_NO_ROW = r"[#%]|//|```|(?=[-=+|:])(?=.*(?:---|===))[-=+|:,; \t]+$|\(\d+ rows?\)[ \t]*$"
COMMENT = re.compile(rf"\s*+(?:{_NO_ROW})")

_ANY_COMMENT = re.compile(rf"\n[ \t]*+(?=[-=+|:#%/`(])(?:{_NO_ROW})", re.MULTILINE)
_DELIMITERS = "\t;|,"
_QUOTED = re.compile(r'"[^"]*"|\{(?:.*\}|(.*))')
_DECIMAL_COMMA = re.compile(r"\S\s+\S+\s+(?:\S+\s+)*?[\d:T-]*\d,\d+Z?(?:\s|$)")
# Between spaces, one cell may also be: quoted text, a date and its time, or networkx's attributes.
_SPACED = (
    r'"((?:[^"]|"")*)"(?![^ \t])|(#(?:[ \t].*)?$)'
    r"|(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]\d\d?:\d\d[^ \t]*(?: [AP]M\b)?(?: [+-]\d\d:?\d\d\b)?"
    rf"(?: (?:UTC|GMT|{zones.NAME})(?![^ \t]))?"
    r"|%s[^ \t]+)"
)
_SPACED_CELL, _SPACED_OR_ATTRIBUTES = re.compile(_SPACED % ""), re.compile(_SPACED % r"\{.*\}$|")
_QUOTED_LINES = 100
_SAMPLE_CHARS = 1000


class Rows(NamedTuple):
    """Some rows, and the line on which each begins."""

    lines: Sequence[int]
    cells: list[list[str]]


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. Raises ValueError if a quote stays open."""
    if separator == SPACES:
        pattern = _SPACED_OR_ATTRIBUTES if line.rstrip().endswith("}") else _SPACED_CELL
        found = [each for each in pattern.findall(line.strip()) if not each[1]]
        if any(plain.startswith('"') for _, _, plain in found):
            raise ValueError("a quote is not closed")
        return [plain or quoted.replace('""', '"') for quoted, _, plain in found]
    if '"' not in line:
        return line.split(separator)
    # Spaces after a closing quote would make a strict reader stop.
    for text in (line, re.sub(f'" +(?={re.escape(separator)}|$)', '"', line)):
        with suppress(csv.Error):
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    raise ValueError("a quote is not closed, or text follows it")


def separators(lines: Sequence[str]) -> list[str]:
    """The separators that `lines` could have, the likeliest first."""
    bare = [_QUOTED.sub(lambda found: found[1] or "x", line) for line in lines]
    shares = {each: sum(each in line for line in bare) / len(bare) for each in _DELIMITERS}
    if all(_DECIMAL_COMMA.search(line[:_SAMPLE_CHARS]) for line in bare if "," in line):
        shares[","] /= 4
    # Tabs may only be there to line up what spaces separate as well.
    spaced = _evenness([len(line.split()) for line in bare])
    if shares["\t"] and _evenness([line.count("\t") for line in bare]) < spaced:
        shares["\t"] /= 4
    shares[SPACES] = 0.5
    return sorted((each for each in shares if shares[each]), key=lambda each: -shares[each])


def split_rows(
    blocks: Iterator[tuple[int, list[str]]], separator: str, reading: Reading
) -> Iterator[Rows]:
    for first, lines in blocks:
        cells = _split_at_once(lines, separator)
        if cells is None:
            yield _split_each(deque(enumerate(lines, first)), blocks, separator, reading)
        else:
            yield Rows(range(first, first + len(lines)), cells)


def _evenness(widths: list[int]) -> int:
    return max(Counter(widths).values())


def _split_at_once(lines: list[str], separator: str) -> list[list[str]] | None:
    """The cells of lines that are all plain rows, or else None."""
    text = "\n" + "\n".join(lines)
    if _ANY_COMMENT.search(text):
        return None
    if separator == SPACES:
        plain = text.isascii() and not any(mark in text for mark in '"#{\v\f\x1c\x1d\x1e\x1f')
        dated = ":" in text and re.search(r":(?:(?<=\d \d\d:)|(?<=\d \d:)|\d\d [A-Z])", text)
        return list(map(str.split, lines)) if plain and not dated else None
    try:
        cells = list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return cells if len(cells) == len(lines) else None


def _split_each(
    waiting: deque[tuple[int, str]],
    blocks: Iterator[tuple[int, list[str]]],
    separator: str,
    reading: Reading,
) -> Rows:
    numbers, cells = [], []
    while waiting:
        number, line = waiting.popleft()
        if COMMENT.match(line):
            reading.tally.skipped += 1
            if separator != SPACES and re.match(rf"[#%]\w\S*{re.escape(separator)}", line):
                text = "taken for a comment; put a name that begins with # or % in quotes"
                reading.note("comment", number, text)
            continue
        try:
            cells.append(_split_on(line, waiting, blocks, separator))
            numbers.append(number)
        except ValueError as error:
            reading.reject(number, error)
    return Rows(numbers, cells)


def _split_on(
    line: str,
    waiting: deque[tuple[int, str]],
    blocks: Iterator[tuple[int, list[str]]],
    separator: str,
) -> list[str]:
    """Split a row whose quoted cell may go on over the next lines, and take those lines."""
    for taken in range(_QUOTED_LINES):
        try:
            cells = split(line, separator)
        except ValueError:
            if separator == SPACES or len(line) > LINE_CHARS or not _can_close(line, separator):
                raise
        else:
            for _ in range(taken):
                waiting.popleft()
            return cells
        if taken == len(waiting):
            first, more = next(blocks, (0, []))
            if not more:
                break
            waiting.extend(enumerate(more, first))
        line += "\n" + waiting[taken][1]
    raise ValueError("a quote is not closed")


def _can_close(line: str, separator: str) -> bool:
    with suppress(ValueError):
        return bool(split(line + '"', separator))
    return False
