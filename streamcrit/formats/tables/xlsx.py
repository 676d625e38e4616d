"""Excel workbooks, whose cells are turned into the text that a CSV file would have."""

import datetime
import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.tables.delimited import read_table
from streamcrit.formats.tables.header import SAMPLE_ROWS, find_header
from streamcrit.formats.tables.rows import Rows
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show


def read(file: IO[bytes], reading: Reading) -> Iterator[list[Event]]:
    try:
        import openpyxl
    except ImportError:
        cause = "reading a workbook needs openpyxl; install streamcrit with its xlsx extra"
        raise reading.error(None, cause) from None
    with _damage_named(reading):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    with closing(book):
        if (sheet := _choose(book.worksheets, reading)) is not None:
            yield from read_table(_rows(sheet, reading), reading)


@contextmanager
def _damage_named(reading: Reading) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    # openpyxl passes on whatever its zip and XML readers raise.
    except Exception as error:
        raise reading.error(None, f"it is no xlsx workbook, or a damaged one: {error}") from None


def _choose(sheets: list[Any], reading: Reading) -> Any:
    options, names = reading.options, ", ".join(show(sheet.title) for sheet in sheets)
    if options.sheet is not None:
        for sheet in sheets:
            if sheet.title.casefold() == options.sheet.casefold():
                return sheet
        raise reading.error(None, f"there is no sheet {show(options.sheet)}, only {names}")
    quiet = Reading(reading.name, ReadOptions())
    heads = {sheet: next(_rows(sheet, quiet), Rows([], [])).cells for sheet in sheets}
    filled = [sheet for sheet, rows in heads.items() if any(map(any, rows))]
    if len(filled) < 2:
        return next(iter(filled), None)
    headed = [sheet for sheet in filled if find_header(heads[sheet], options) is not None]
    if len(headed) != 1:
        raise reading.error(None, f"it has the sheets {names}; choose one with --sheet")
    reading.note("sheet", None, f"read the sheet {show(headed[0].title)}; --sheet picks another")
    return headed[0]


def _rows(sheet: Any, reading: Reading) -> Iterator[Rows]:
    # Some programs state a wrong size, and openpyxl would believe it.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _damage_named(reading):
            some = list(itertools.islice(rows, SAMPLE_ROWS))
        if not some:
            return
        lines, cells = [], []
        for line, row in some:
            with _damage_named(reading):
                texts = [_text(cell) for cell in row]
            if texts and texts[0].startswith("# "):
                reading.tally.skipped += 1
                continue
            for error in (cell.value for cell in row if cell.data_type == "e"):
                reading.note(
                    "errors", line, f"a cell with an error ({show(error)}) counts as empty"
                )
            lines.append(line)
            cells.append(texts)
        yield Rows(lines, cells)


def _text(cell: Any) -> str:
    value = None if cell.data_type == "e" else cell.value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    # The number 7 in the format 000 is what the user sees as 007.
    if type(value) is int and re.fullmatch("0+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)
