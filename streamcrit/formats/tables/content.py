"""What the cells of a row or a column plainly hold, whatever their heading."""

import re
from collections.abc import Callable, Sequence

from streamcrit.formats.tables.rows import Row
from streamcrit.formats.text import cells, times

_OPS = {"up", "down", "node_up", "node_down", "remove", "describe", "tick"}
_PORT_NAME = re.compile(
    r"(?:e|eth?|ethernet|en[ops]|em|swp|gi|gig|ge|te|xe|fa|fo|hu|po|ae|bond|port|ether|sfp|\w{1,20}ethernet)"
    r"[- ]?\d[\w/.:]{0,40}|\d+(?:/\d+)+",
    re.IGNORECASE,
)
_ARROWS = {"--", "->", "-->", "<->", "<-->", "=>", "<=>", "→", "↔"}


def column_of(rows: Sequence[Row], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row) and row[place].strip()]


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def last_filled(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell.strip()), default=0)


def is_port(cell: str) -> bool:
    return _PORT_NAME.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    return cells.is_number(cell) or times.is_date(cell) or cell.strip().lower() in _OPS


def column_kind(column: Row) -> str:
    """What a column plainly holds, but for the odd bad row: "op", "t", "filler" or ""."""
    tests: dict[str, Callable[[str], bool]] = {
        "op": lambda cell: cell.strip().lower() in _OPS,
        "t": lambda cell: times.is_date(cell) or _is_unix_time(cell),
        # networkx's attributes, or an arrow between the ends.
        "filler": lambda cell: cell.startswith("{") or cell.strip() in _ARROWS,
    }
    sample = column[:50]
    for kind, test in tests.items():
        misfits = [cell for cell in sample if not test(cell)]
        if 2 * len(misfits) < len(sample) and not any(map(cells.is_number, misfits)):
            return kind if not all(map(_is_line_rate, sample)) else ""
    return ""


def _is_unix_time(cell: str) -> bool:
    if not cells.is_number(cell):
        return False
    number = cells.number(cell, decimal_comma=True)
    return any(3e8 < number / per < 4.2e9 for per in (1, 1e3, 1e6, 1e9))


def _is_line_rate(cell: str) -> bool:
    """1000000000 is a gigabit sooner than a second in 2001."""
    return bool(re.fullmatch(r"(?:1|2|25|4)0+(?:\.0)?", cell.strip()))
