"""Excel workbooks, whose cells are turned into the text that a CSV file would have."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import IO, Any

from streamcrit.formats import unread
from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.tables.delimited import parse_rows
from streamcrit.formats.tables.header import find_header
from streamcrit.formats.tables.rows import Rows
from streamcrit.formats.tables.schema import SAMPLE_ROWS, infer_schema
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

_SHEET_ROWS = 1 << 20
# Columns beyond these are packed together, so that a cell far to the right costs no more.
_NEAR_COLUMNS = 256
# openpyxl holds whole what is no sheet, and any one tag or text. Excel's cells end at 32,767
# characters, and its files unpack to some ten times their size.
_TEXT_BYTES, _SMALL_BYTES, _MOST_RATIO = 1 << 20, 16 << 20, 100


def parse(file: IO[bytes], reading: Reading) -> Iterator[list[Event]]:
    for rows in sheets(file, reading):
        yield from parse_rows(rows, reading)


def sheets(file: IO[bytes], reading: Reading) -> Iterator[Iterator[Rows]]:
    """The rows of one sheet, or of a list of nodes and then a list of links."""
    try:
        import openpyxl
    except ImportError:
        cause = "reading a workbook needs openpyxl; install streamcrit with its xlsx extra"
        raise reading.error(None, cause) from None
    with _damage_named(reading):
        _check_sizes(file, reading)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    with closing(book):
        chosen = _choose(book.worksheets, reading)
        if shares_columns := len(chosen) > 1 and reading.roles_found is None:
            reading.roles_found = set()
        for sheet in chosen:
            yield _rows(sheet, reading)
        if shares_columns:
            reading.check_roles_found()


@contextmanager
def _damage_named(reading: Reading) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FormatError:
        raise
    # openpyxl passes on whatever its zip and XML readers raise.
    except Exception as error:
        raise reading.error(None, f"it is no xlsx workbook, or a damaged one: {error}") from None


def _check_sizes(file: IO[bytes], reading: Reading) -> None:
    packed = file.seek(0, io.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        if cause := unread.archive(archive.namelist()):
            raise reading.error(None, cause)
        size = sum(member.file_size for member in archive.infolist())
        if size > max(_SMALL_BYTES, _MOST_RATIO * packed):
            cause = f"it unpacks to over {_MOST_RATIO} times its size; save the sheet as CSV"
            raise reading.error(None, cause)
        for name in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
            with archive.open(name) as member:
                while len(block := member.read(_TEXT_BYTES)) == _TEXT_BYTES:
                    if b"<" not in block:
                        cause = f"a text in {show(name)} is longer than {_TEXT_BYTES} bytes"
                        raise reading.error(None, cause)


def _choose(sheets: list[Any], reading: Reading) -> list[Any]:
    """One sheet, or a list of nodes and a list of links."""
    options, names = reading.options, ", ".join(show(sheet.title) for sheet in sheets)
    if options.sheet is not None:
        for sheet in sheets:
            if sheet.title.casefold() == options.sheet.casefold():
                return [sheet]
        raise reading.error(None, f"there is no sheet {show(options.sheet)}, only {names}")
    quiet = Reading(reading.name, ReadOptions())
    heads = {sheet: next(_rows(sheet, quiet), Rows([], [])) for sheet in sheets}
    filled = [sheet for sheet, rows in heads.items() if any(map(any, rows.cells))]
    if len(filled) < 2:
        return filled
    listed = {sheet: _listed(heads[sheet], options) for sheet in filled}
    nodes, links = ([each for each in filled if listed[each] == role] for role in ("node", "v"))
    if len(nodes) == len(links) == 1:
        both = f"{show(nodes[0].title)} and {show(links[0].title)}"
        reading.note("sheet", None, f"read the nodes and links of {both}; --sheet picks one sheet")
        return nodes + links
    headed = [sheet for sheet in filled if find_header(heads[sheet].cells, options) is not None]
    if len(headed) != 1:
        raise reading.error(None, f"it has the sheets {names}; choose one with --sheet")
    reading.note("sheet", None, f"read the sheet {show(headed[0].title)}; --sheet picks another")
    return headed


def _listed(head: Rows, options: ReadOptions) -> str | None:
    """What the header of a sheet says that it lists: "node", "v" for links, or else None."""
    try:
        schema = infer_schema(head, Reading("", replace(options, warn=None), roles_found=set()))
    except FormatError:
        return None
    return None if not schema.header else "node" if "node" in schema.places else "v"


def _rows(sheet: Any, reading: Reading) -> Iterator[Rows]:
    rows = _filled_rows(sheet, reading)
    while True:
        with _damage_named(reading):
            some = dict(itertools.islice(rows, SAMPLE_ROWS))
        if not some:
            return
        yield Rows(list(some), list(some.values()))


def _filled_rows(sheet: Any, reading: Reading) -> Iterator[tuple[int, list[str]]]:
    from openpyxl.cell.read_only import EMPTY_CELL

    # Some programs state a wrong size, and openpyxl would believe it.
    sheet.reset_dimensions()
    places = {column: column - 1 for column in range(1, _NEAR_COLUMNS + 1)}
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > _SHEET_ROWS:
            raise reading.error(line, f"a sheet has at most {_SHEET_ROWS} rows")
        stored = [cell for cell in row if cell is not EMPTY_CELL]
        texts = {
            places.setdefault(cell.column, len(places)): text
            for cell in stored
            if (text := _text(cell)) or cell.column <= _NEAR_COLUMNS
        }
        is_comment = texts.get(0, "").startswith("# ")
        for error in (cell.value for cell in stored if cell.data_type == "e" and not is_comment):
            reading.note("errors", line, f"a cell with an error ({show(error)}) counts as empty")
        if is_comment or not any(texts.values()):
            reading.tally.skipped += 1
        else:
            yield line, [texts.get(place, "") for place in range(max(texts) + 1)]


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
