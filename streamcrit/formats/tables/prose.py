"""Tells a log or prose from a table, so that its words never become nodes.

The checks raise ValueError.
"""

import re
from collections import Counter
from collections.abc import Sequence

from streamcrit.formats.context import ReadOptions
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.rows import Row
from streamcrit.formats.text import times
from streamcrit.protocol.values import show

_SAMPLE_ROWS, _SAMPLE_CELLS, _SAMPLE_CHARS = 200, 20, 300
_WORD = re.compile(r"(?<!\S)[^\W\dA-Z_]{2,}[.,;:!?]?(?!\S)")
# A time of day or a tag among other words, a tag by itself, or a setting.
_LOGGED = re.compile(
    r"(?<!\S)\d\d?:\d\d:\d\d\S* +\S|[\w\]]: +\S|[\w\]]:$|^\[.*\]$|^\[\d+/\w+/|^=$|\w = \S"
)
_MARKS = (".", ",", "!", "?", ":")
_LEVELS = {"DEBUG", "INFO", "NOTICE", "WARN", "WARNING", "ERROR", "CRITICAL", "FATAL"}
_FILLERS = {"is", "link", "interface", "port", "went"}


def is_possible(options: ReadOptions) -> bool:
    """Whether the user has left open that the text is a table."""
    return options.format is None and options.header is None and not options.columns


def check_words(header: Row, rows: Sequence[Row]) -> None:
    """Of text that was split at spaces, from its header on. A table's rows are equally long."""
    rows = rows[:_SAMPLE_ROWS]
    sentences = [row for row in rows if len(row) > 3 and _is_sentence(" ".join(row))]
    alike = max(Counter(map(len, rows)).values()) / len(rows)
    known = [name for name in header if roles.meaning(name) or roles.port_side(name) is not None]
    if 2 * len(known) > len(header):
        is_prose = alike < 0.5 and 4 * len(sentences) > len(rows)
    else:
        punctuated = sum(any(word.endswith(_MARKS) for word in row) for row in sentences)
        is_prose = 2 * punctuated >= len(rows) or (alike < 0.7 and 10 * len(sentences) > len(rows))
    if is_prose:
        raise _no_table(" ".join(sentences[0]))


def check_names(rows: Sequence[Row]) -> None:
    """Of cells that are about to be taken for names."""
    rows = [
        [cell.strip()[:_SAMPLE_CHARS] for cell in row[:_SAMPLE_CELLS]]
        for row in rows[:_SAMPLE_ROWS]
    ]
    odd = [row for row in rows if any(map(_is_no_name, row))]
    if 2 * len(odd) > len(rows):
        raise _no_table(" ".join(odd[0]))


def _is_no_name(cell: str) -> bool:
    if cell.startswith("{") or times.is_date(cell):
        return False
    return cell in _LEVELS or cell in _FILLERS or _is_sentence(cell) or bool(_LOGGED.search(cell))


def _is_sentence(text: str) -> bool:
    return len(text.split()) > 3 and sum(map(str.islower, _WORD.findall(text))) > 2


def _no_table(line: str) -> ValueError:
    return ValueError(
        f"it looks like prose, settings or a log ({show(line)}), and no table of links; "
        "if it is in a format that streamcrit reads, name that with --format"
    )
