"""The separator of a table without a header, whose lines hold several signs that could be one.

The right one shows in the names: those of the first column come up in the second as well.
"""

from collections.abc import Mapping, Sequence

from streamcrit.formats.tables.content import column_kind, column_of, is_value
from streamcrit.formats.tables.rows import SPACES, Row
from streamcrit.protocol.values import show


def choose(splits: Mapping[str, Sequence[Row]]) -> str:
    """`splits` has the rows under each separator, the likeliest first. Raises ValueError."""
    likeliest, rows = next(iter(splits.items()))
    even = [each for each, cells in splits.items() if _width(cells) > 1]
    if _names_recur(rows) or likeliest not in even:
        return likeliest
    for other in (each for each in splits if each != likeliest):
        if (
            other in even
            and _names_recur(splits[other])
            and not _cuts_names(splits[other], likeliest)
        ):
            return other
        both = f"{_name(likeliest)} and {_name(other)}"
        if _splits_further(rows, other):
            raise ValueError(
                f"both {both} seem to separate its cells, as in {show(likeliest.join(rows[0]))}; "
                "use one of them throughout, or put the names in quotes and add a header"
            )
        if other in even and _could_be_in_names(likeliest, rows, splits[other]):
            raise ValueError(f"both {both} could separate its cells; choose with --separator")
    return likeliest


def _width(rows: Sequence[Row]) -> int:
    """The number of cells in each row, or 0 if they differ."""
    return len(rows[0]) if len(set(map(len, rows))) == 1 else 0


def _names_recur(rows: Sequence[Row]) -> bool:
    links = [(row[0].strip(), row[1].strip()) for row in rows if len(row) > 1]
    return not {u for u, v in links if u != v}.isdisjoint(v for u, v in links if u != v)


def _cuts_names(rows: Sequence[Row], sign: str) -> bool:
    """Whether the ends are only the first words of what stands before `sign`."""
    return not any(sign in cell for row in rows for cell in row[:2])


def _splits_further(rows: Sequence[Row], sign: str) -> bool:
    """Whether the two ends of every row hold further cells, as in `a,b 1 0`."""
    at = None if sign == SPACES else sign
    ends = [(row[0].strip().split(at), row[1].strip().split(at)) for row in rows]
    if all(len(u) == 2 and len(v) == 1 and is_value(v[0]) for u, v in ends):
        return sign != SPACES or _names_recur([u for u, _ in ends])
    if not all(len(u) == 1 and v[1:] and all(map(is_value, v[1:])) for u, v in ends):
        return False
    return (
        all(len(v) > 2 for _, v in ends)
        or column_kind([v[1] for _, v in ends]) != ""
        or _names_recur([u + v for u, v in ends])
    )


def _could_be_in_names(sign: str, rows: Sequence[Row], others: Sequence[Row]) -> bool:
    """Whether `sign` gives a third column of nothing known, and is in both ends otherwise."""
    if len(rows[0]) < 3 or column_kind(column_of(rows, 2)):
        return False
    return len(others[0]) > 2 and all(sign in cell[1:-1] for row in others for cell in row[:2])


def _name(separator: str) -> str:
    return {SPACES: "spaces", "\t": "tabs"}.get(separator, repr(separator))
