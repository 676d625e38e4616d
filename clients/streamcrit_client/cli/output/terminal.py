"""Values and tables as plain text for people. Whatever goes in comes out safe for a terminal."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

NAMES_IN_A_LINE = 10
# Part of the spelling of Persian and Indic words, and of emoji.
_JOINERS = "\u200c\u200d"
# Smaller times are shown as they are: they count from a replay's start, not from 1970.
_EARLIEST_DATE = 100_000_000
_LATEST_DATE = 253_402_300_799
_UNITS = (("d", 86_400), ("h", 3600), ("m", 60), ("s", 1))


def safe(text: object) -> str:
    """`text` on one line, with whatever a terminal would act on or hide written as an escape."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(
        each if each.isprintable() or each in _JOINERS else each.encode("unicode_escape").decode()
        for each in plain
    )


def warn(message: object) -> None:
    """Write one line to standard error."""
    print(f"streamcrit: {safe(message)}", file=sys.stderr, flush=True)


def write(lines: Iterable[str]) -> None:
    """Write results, and notice a closed pipe or a full disk now rather than at exit."""
    sys.stdout.writelines(f"{line}\n" for line in lines)
    sys.stdout.flush()


def write_json(message: Mapping[str, Any]) -> None:
    write([json.dumps(message)])


def shown(value: object) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.{_decimals([value])}f}"
        case list() | tuple():
            return ", ".join(map(shown, value))
    return safe(value)


def moment(seconds: float) -> str:
    if not _EARLIEST_DATE <= seconds <= _LATEST_DATE:
        return f"{seconds:.12g}"
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def duration(seconds: float) -> str:
    """In the two largest units, such as "3d 4h"."""
    if seconds < 60:
        return f"{seconds:.3g}s"
    parts: list[str] = []
    left = round(seconds)
    for name, size in _UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count:,}{name}" if count else "")
    return " ".join(parts[:2]).strip()


def age(then: float, now: float) -> str:
    return duration(round(max(now - then, 0)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_names(names: Sequence[str], total: int | None = None, most: int = NAMES_IN_A_LINE) -> str:
    """The first few of `names`, which may themselves be the first of a greater `total`."""
    more = (total or len(names)) - most
    return shown(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def unlisted(listed: int, count: int, noun: str) -> Iterator[str]:
    """A last line for a list that --top has cut short."""
    if listed < count:
        yield f"\nThese are {listed:,} of {counted(count, noun)}; see --top."


def share(part: float, whole: float, decimals: int = 1) -> str:
    """A percentage that is 0% or 100% only if it is so exactly."""
    if part in (0, whole):
        return "100%" if part else "0%"
    least = 10.0 ** -(decimals + 2)
    return f"{min(max(part / whole, least), 1 - least):.{decimals}%}"


def facts(pairs: Iterable[tuple[str, object]]) -> Iterator[str]:
    """One name and value a line."""
    listed = [(safe(name), shown(value)) for name, value in pairs]
    width = max((len(name) for name, _ in listed), default=0)
    return (f"{name:<{width}}  {value}".rstrip() for name, value in listed)


def table(rows: Sequence[Mapping[str, Any]], *names: str, ranked: bool = False) -> Iterator[str]:
    """The fields `names` of each row under a header, with numbers to the right."""
    columns = [_column(name.replace("_", " "), [row.get(name) for row in rows]) for name in names]
    if ranked:
        columns.insert(0, _column("#", range(1, len(rows) + 1)))
    return ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def _column(title: str, values: Sequence[Any]) -> list[str]:
    kinds = set(map(type, values)) - {type(None)}
    decimals = _decimals([value for value in values if isinstance(value, float)])
    cells = [title]
    cells += (f"{each:,.{decimals}f}" if type(each) is float else shown(each) for each in values)
    widths = list(map(_width, cells))
    widest = max(widths)
    gaps = (" " * (widest - width) for width in widths)
    if kinds and kinds <= {int, float}:
        return [gap + cell for gap, cell in zip(gaps, cells, strict=True)]
    return [cell + gap for gap, cell in zip(gaps, cells, strict=True)]


def _decimals(values: Sequence[float]) -> int:
    """Enough decimals for four digits of the largest value, and none for whole numbers."""
    if all(value.is_integer() for value in values):
        return 0
    exponent = f"{max(map(abs, values)):e}".partition("e")[2]
    return min(max(3 - int(exponent or 0), 1), 12)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    encoding = sys.stdout.encoding
    return cell_len(text.encode(encoding, "backslashreplace").decode(encoding))
