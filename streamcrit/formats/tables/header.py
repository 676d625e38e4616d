"""Where a table's header is, and what its columns hold, from its first rows.

A header is known by its words. Without one, a column is a state or a time only where its values
can be nothing else, and the first two others are the ends. What is left open is refused.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.export.snapshot import HEADERS, NODE_COLUMNS
from streamcrit.formats.tables import prose, roles
from streamcrit.formats.tables.rows import Rows
from streamcrit.formats.text import cells, times
from streamcrit.protocol.values import show

Row = Sequence[str]

# How many rows may stand above the header, and how many are looked at below it.
_TITLE_ROWS, SAMPLE_ROWS = 40, 1000
_MOST_COLUMNS = 1024
_OPS = {"up", "down", "node_up", "node_down", "remove", "describe", "tick"}
_PORT_NAME = re.compile(
    r"(?:e|eth?|ethernet|en[ops]|em|swp|gi|gig|ge|te|xe|fa|fo|hu|po|ae|bond|port|ether|sfp|\w{1,20}ethernet)"
    r"[- ]?\d[\w/.:]{0,40}|\d+(?:/\d+)+",
    re.IGNORECASE,
)
_ARROWS = {"--", "->", "-->", "<->", "<-->", "=>", "<=>", "→", "↔"}


@dataclass(frozen=True)
class Schema:
    """The column of each role. `skip` counts the rows down to the header, and `width` the cells."""

    places: Mapping[str, int]
    width: int
    header: Row = ()
    skip: int = 0

    @property
    def exported(self) -> bool:
        return tuple(self.header) in HEADERS


def find_header(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """The place of the row that names the columns."""
    if options.header is False:
        return None
    chosen = options.columns if isinstance(options.columns, Mapping) else {}
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        if wanted := {name.casefold() for name in chosen.values() if name}:
            if wanted <= {cell.strip().casefold() for cell in row}:
                return place
        elif len(row) <= _MOST_COLUMNS and _names_columns(row, rows[:place], rows[place + 1 :]):
            return place
    return None


def infer_schema(sample: Rows, reading: Reading, comment: Row = ()) -> Schema:
    """`sample` has no blank rows. `comment` is the cells of the comment above it, if any."""
    rows = sample.cells[:SAMPLE_ROWS]
    if _last_filled(widest := max(rows, key=_last_filled)) > _MOST_COLUMNS:
        line = sample.lines[rows.index(widest)]
        raise reading.error(line, f"a table may have at most {_MOST_COLUMNS} columns")
    options = _options_for(rows, reading)
    place = find_header(rows, options)
    if place is None and options.header:
        place = next((index for index, row in enumerate(rows) if _filled(row) > 1), 0)
    line = sample.lines[place or 0]
    if place is not None:
        header, skip = [cell.strip() for cell in rows[place]], place + 1
    elif len(comment) == len(rows[0]) and find_header([comment, *rows], options) == 0:
        header, skip = [cell.strip() for cell in comment], 0
    else:
        header, skip = [], _title_rows(rows)
        rows = rows[skip:]
        if skip:
            reading.note("title", line, "taken for a title, and not for a link")
        line = sample.lines[skip]
    try:
        if not header:
            _check_first_row(rows, options)
        if isinstance(options.columns, tuple):
            places = {role: index for index, role in enumerate(options.columns) if role}
            return Schema(places, max(len(options.columns), len(header)), header, skip)
        if not header:
            schema = replace(_by_content(rows, options), skip=skip)
            if "u_port" in schema.places:
                text = "two columns were taken for the ports of cables; --columns sets their roles"
                reading.note("ports", line, text)
            if options.header is None and _may_be_header(rows):
                reading.note("header", line, "taken for a link; give --header if it is a header")
            return schema
        schema = Schema(_by_heading(header, rows[skip:], options), len(header), header, skip)
        ends = [schema.places[end] for end in "uv" if end in schema.places]
        if prose.is_possible(options) and not all(roles.meaning(header[at]) for at in ends):
            prose.check_names([[row[at] for at in ends if at < len(row)] for row in rows[skip:]])
    except ValueError as error:
        raise reading.error(line, error) from None
    _warn_of_assumptions(schema, line, reading)
    return schema


def warn_of_ports_in_names(sample: Rows, schema: Schema, reading: Reading) -> None:
    """`core:eth1` would be a node of its own, apart from `core:eth2`."""
    rows = sample.cells[schema.skip : SAMPLE_ROWS]
    ends = [
        cell for end in "uv" if end in schema.places for cell in _column(rows, schema.places[end])
    ]
    parts = (re.split("[: ]", cell.strip(), maxsplit=1) for cell in ends)
    if ends and all(len(each) == 2 and _is_port(each[1]) for each in parts):
        text = f"{show(ends[0])} was read as one name; give devices and ports a column each"
        reading.note("ports in names", sample.lines[schema.skip], text)


def _is_port(cell: str) -> bool:
    return _PORT_NAME.fullmatch(cell.strip()) is not None


def _options_for(rows: Sequence[Row], reading: Reading) -> ReadOptions:
    """Without the headings that must be those of another table."""
    options = reading.options
    if reading.roles_found is None or not isinstance(options.columns, Mapping):
        return options
    seen = {"", *(cell.strip().casefold() for row in rows[:_TITLE_ROWS] for cell in row)}
    chosen = {role: name for role, name in options.columns.items() if name.casefold() in seen}
    reading.roles_found.update(chosen)
    return replace(options, columns=chosen)


def _heads_nodes(row: Row, others: Sequence[Row]) -> bool:
    described = {at: found for at, cell in enumerate(row) if (found := roles.meaning(cell))}
    # "switch users" could be a link, but not above numbers.
    fitting = (
        found.rank == 0
        or all(map(cells.is_number, _column(others, at)[-1:] or "?"))
        or found.role == "root"
        for at, found in described.items()
        if found.role in ("root", "weight", "risks", "label")
    )
    if not any(fitting) or (name := roles.name_column(row)) is None:
        return False
    return not any(row[name] in other for other in others if other != row)


def _names_columns(row: Row, above: Sequence[Row], below: Sequence[Row]) -> bool:
    if any(_is_value(cell) for cell in row if cell.strip().lower() != "up"):
        return False
    meanings = [found for cell in row if (found := roles.meaning(cell))]
    ranks = {found.role: found.rank for found in sorted(meanings, reverse=True)}
    named = {cell.strip().lower() for cell in row}
    # Single letters, and "up", may as well be data.
    telling = {f.role for cell in named - {"up"} if len(cell) > 1 and (f := roles.meaning(cell))}
    if telling & {"op", "t", "date", "key", "ttl"} and _filled(row) > 2:
        return len(ranks) > 1 or not above
    ports = sum(roles.port_side(cell) is not None and not _is_port(cell) for cell in row)
    if ports > 1:
        return True
    if "node" in ranks and ranks.keys() & {"v", "op", "label"}:
        return True
    if "v" not in ranks and _heads_nodes(row, [*above, *below]):
        return True
    if "v" not in ranks or not ("u" in ranks or any(map(roles.is_device, row))):
        return False
    if "up" in named and not telling & {"u", "v"}:
        return False
    if ranks["v"] == roles.NUMBERED:
        shapes = {_shape(cell) for cell in row[:2]}
        others = {_shape(cell) for other in (*above, *below) for cell in other}
        return bool(below) and not shapes & others
    if "v" in named and _filled(row) == 2:
        recurs = any({"u", "v"} & set(other) for other in (*above, *below) if other != row)
        return not recurs and not (above and all(len(cell) == 1 for cell in above[-1]))
    return True


def _title_rows(rows: Sequence[Row]) -> int:
    """How many rows at the top have just one cell, of several words."""
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        if _last_filled(row) > 1 or " " not in row[0].strip():
            return place
    return 0


def _check_first_row(rows: Sequence[Row], options: ReadOptions) -> None:
    """Refuse a first row of words above columns of numbers, times or states."""
    if isinstance(options.columns, Mapping) and any(options.columns.values()):
        wanted = ", ".join(show(name) for name in options.columns.values() if name)
        raise ValueError(f"no header has the columns {wanted} that --columns names")
    first, below = rows[0], [row for row in rows[1:] if len(row) >= len(rows[0])]
    if options.header is False or not below or _filled(first) < 2 or any(map(_is_value, first)):
        return
    if set(first) & {cell for row in below for cell in row}:
        return
    if any(all(_is_value(row[place]) for row in below) for place in range(len(first))):
        listed = ", ".join(map(show, first[:6]))
        raise ValueError(f"{listed} could be a header or a link; give --header or --no-header")


def _may_be_header(rows: Sequence[Row]) -> bool:
    """Whether the first row is words that no other row has, as a header in any language is."""
    first = {cell.strip() for cell in rows[0]} - {""}
    if len(rows) < 2 or any(letter.isdigit() for cell in first for letter in cell):
        return False
    return first.isdisjoint(cell.strip() for row in rows[1:] for cell in row)


def _by_heading(header: Row, rows: Sequence[Row], options: ReadOptions) -> dict[str, int]:
    chosen = options.columns if isinstance(options.columns, Mapping) else {}
    places = roles.assign(header, chosen)
    spare = [place for place, name in enumerate(header) if name and place not in places.values()]
    kinds = {place: _kind(_column(rows, place)) for place in spare}
    for role in ("op", "t"):
        fitting = [place for place in spare if kinds[place] == role]
        taken = role in chosen or role in places or (role == "t" and "date" in places)
        # Beside links that are all up, a date is more likely a remark than the time of an event.
        if len(fitting) == 1 and not taken and (role == "op" or "op" in places or options.ttl):
            places[role] = fitting[0]
            spare.remove(fitting[0])
    if _are_nodes(header, places, spare, chosen):
        if "node" not in places:
            places["node"] = roles.name_column(header) or 0
        names = [place for place in spare if roles.words(header[place]) == ["name"]]
        if names and places["node"] not in names and "label" not in chosen:
            places.setdefault("label", names[0])
        return places
    ports = [place for place in spare if roles.port_side(header[place]) is not None]
    if not places.keys() & {"u", "v", "node"} and len(ports) == 2:
        spare = [place for place in spare if place not in ports]
        if spare != [place - 1 for place in ports]:
            raise ValueError(
                "it names the ports of each cable, but no columns for their devices were found; "
                "export those too, or name them with --columns u=HEADING,v=HEADING"
            )
    if not places.keys() & {"u", "v", "node"} and len(spare) == 2:
        places["u"], places["v"] = spare
    if not {"u", "v"} <= places.keys():
        listed = ", ".join(show(name) for name in header[:12])
        raise ValueError(
            f"which of the columns {listed} are the ends of a link? "
            "Name them with --columns u=HEADING,v=HEADING"
        )
    states = _column(rows, places["op"]) if "op" in places else ()
    if not any(state.strip().lower().startswith(("node", "describe")) for state in states):
        places = {role: at for role, at in places.items() if role not in ("root", "weight")}
        if wasted := chosen.keys() & {"root", "weight"}:
            raise ValueError(f"{min(wasted)} describes nodes, but the rows of this table are links")
    if not chosen.keys() & set(roles.PORTS):
        found = roles.find_ports(header, places)
        if not _are_flows(header, [_column(rows, place) for place in found.values()]):
            places |= found
    return places


def _are_nodes(
    header: Row, places: Mapping[str, int], spare: Sequence[int], chosen: Mapping[str, str]
) -> bool:
    if "node" in places and ("node" in chosen or {header[at] for at in spare} <= set(NODE_COLUMNS)):
        return True
    name = places.get("node", roles.name_column(header))
    if places.keys() & {"u", "v"} or name is None:
        return False
    if places.keys() & {"root", "weight"}:
        return True
    # A link has a label and risks as well, so no other column may be there to be its second end.
    others = [at for at in spare if at != name]
    return bool(places.keys() & {"label", "risks"}) and all(
        roles.words(header[at]) == ["name"] for at in others
    )


def _are_flows(header: Row, ports: Sequence[Row]) -> bool:
    """In a log of connections, the ports are TCP's and no cables."""
    numbers = [cell.strip() for column in ports for cell in column]
    if not all(re.fullmatch("[0-9]{1,5}", cell) for cell in numbers):
        return False
    words = {word for heading in header for word in roles.words(heading)}
    return bool(words & {"protocol", "proto", "bytes", "packets"}) or any(
        int(cell) > 1023 for cell in numbers
    )


def _by_content(rows: Sequence[Row], options: ReadOptions) -> Schema:
    widths = [_last_filled(row) for row in rows]
    width = max(2, max(dict.fromkeys(widths), key=widths.count))
    full = [row for row, filled in zip(rows, widths, strict=True) if filled == width]
    columns = [_column(full, place) for place in range(width)]
    kinds = [_kind(column) for column in columns] if width > 2 else ["", ""]
    if kinds[:2] == ["t", "t"]:
        kinds[:2] = "", ""
    places: dict[str, int] = {role: kinds.index(role) for role in ("op", "t") if role in kinds}
    spare = [place for place in range(width) if place not in places.values()]
    spare = [place for place in spare if kinds[place] != "filler"]
    if len(spare) == 3 and options.time_format and "t" not in places:
        places["t"] = spare.pop()
    ports = [place for place in spare if columns[place] and all(map(_is_port, columns[place]))]
    if len(spare) == 4 and len(ports) == 2:
        places["u_port"], places["v_port"] = ports
        spare = [place for place in spare if place not in ports]
    if len(spare) < 2:
        raise ValueError("no two columns hold the ends of a link; name them with --columns")
    places["u"], places["v"], *unknown = spare
    is_square = abs(len(rows) - width) < 2 and all(map(cells.is_number, rows[-1][1:width]))
    matrix = "; for an adjacency matrix give --format matrix" if is_square else ""
    if len(unknown) > 1:
        raise ValueError(
            f"there is no header to say what its {width} columns are; add one, or give the role of "
            "each in order with --columns: u and v for the ends, u_port, v_port, key, t, "
            f"or - for none{matrix}"
        )
    if unknown:
        raise ValueError(_ambiguity(places, width, unknown[0], columns[unknown[0]]) + matrix)
    return Schema(places, width)


def _ambiguity(places: Mapping[str, int], width: int, place: int, column: Row) -> str:
    if not all(map(cells.is_number, column)):
        guesses = {"key": "a key that tells parallel links apart", "-": "a remark"}
    elif {cell.strip() for cell in column} <= cells.STATES.keys() and "op" not in places:
        guesses = {"op": "a state", "t": "a time", "-": "a weight"}
    else:
        guesses = {"t": "a time", "p": "a failure probability", "-": "a weight"}
    known = {index: role for role, index in places.items()}
    choices = ", ".join(
        "--columns "
        + ",".join((known | {place: role}).get(index, "-") for index in range(min(width, 12)))
        + f" for {what}"
        for role, what in guesses.items()
        if role not in places
    )
    if not all(map(cells.is_number, column)):
        # As in `a eth0 b`, and in Cytoscape's SIF.
        middle = known | {places["v"]: "-", place: "v"}
        choices += f", --columns {','.join(middle.get(at, '-') for at in range(min(width, 12)))}"
        choices += " for the other end"
    example = f" ({show(column[0])})" if column else ""
    return f"there is no header to say what column {place + 1}{example} is; give {choices}"


def _warn_of_assumptions(schema: Schema, line: int, reading: Reading) -> None:
    if schema.exported or reading.options.columns:
        return
    used = schema.places.values()
    if unused := [name for place, name in enumerate(schema.header) if name and place not in used]:
        listed = ", ".join(map(show, unused[:12]))
        reading.note("unused", line, f"columns not used: {listed}; --columns gives them a role")
    if "node" in schema.places and (
        unused or roles.words(schema.header[schema.places["node"]]) != ["node"]
    ):
        name = show(schema.header[schema.places["node"]])
        reading.note("nodes", line, f"read as a list of nodes, named by the column {name}")
    found = [roles.meaning(name) for name in schema.header]
    if reading.options.header is None and all(f and f.rank == roles.NUMBERED for f in found):
        reading.note("header", line, "taken for a header; give --no-header if it is a link")


def _kind(column: Row) -> str:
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


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or times.is_date(cell) or cell.strip().lower() in _OPS


def _shape(name: str) -> str:
    return re.sub(r"(?:\d+|(?<![a-z])[a-z]|(?<=[a-z])[A-Z])$", "#", name.strip()).lower()


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row) and row[place].strip()]


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _last_filled(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell.strip()), default=0)
