"""The column of each role, from a table's headings or else from its content.

Without a header, a column is a state or a time only where its values can be nothing else, and the
first two others are the ends. What is left open raises ValueError.
"""

import re
from collections.abc import Mapping, Sequence

from streamcrit.formats.context import ReadOptions
from streamcrit.formats.export.snapshot import NODE_COLUMNS
from streamcrit.formats.tables import roles
from streamcrit.formats.tables.content import column_kind, column_of, is_port, last_filled
from streamcrit.formats.tables.rows import Row
from streamcrit.formats.text import cells
from streamcrit.protocol.attributes import OF_NODES
from streamcrit.protocol.values import show


def by_heading(header: Row, rows: Sequence[Row], options: ReadOptions) -> dict[str, int]:
    chosen = options.headings
    places = roles.assign(header, chosen)
    spare = [place for place, name in enumerate(header) if name and place not in places.values()]
    kinds = {place: column_kind(column_of(rows, place)) for place in spare}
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
    states = column_of(rows, places["op"]) if "op" in places else ()
    if not any(state.strip().lower().startswith(("node", "describe")) for state in states):
        places = {role: at for role, at in places.items() if role not in ("root", "weight")}
        if wasted := chosen.keys() & {"root", "weight"}:
            raise ValueError(f"{min(wasted)} describes nodes, but the rows of this table are links")
    if not chosen.keys() & set(roles.PORTS):
        found = roles.find_ports(header, places)
        if not _are_flows(header, [column_of(rows, place) for place in found.values()]):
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
    return bool((places.keys() & OF_NODES) - {"pos"}) and all(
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


def by_content(rows: Sequence[Row], options: ReadOptions) -> tuple[dict[str, int], int]:
    """The column of each role, and the number of cells in a row."""
    widths = [last_filled(row) for row in rows]
    width = max(2, max(dict.fromkeys(widths), key=widths.count))
    full = [row for row, filled in zip(rows, widths, strict=True) if filled == width]
    columns = [column_of(full, place) for place in range(width)]
    kinds = [column_kind(column) for column in columns] if width > 2 else ["", ""]
    if kinds[:2] == ["t", "t"]:
        kinds[:2] = "", ""
    places: dict[str, int] = {role: kinds.index(role) for role in ("op", "t") if role in kinds}
    spare = [place for place in range(width) if place not in places.values()]
    spare = [place for place in spare if kinds[place] != "filler"]
    if len(spare) == 3 and options.time_format and "t" not in places:
        places["t"] = spare.pop()
    ports = [place for place in spare if columns[place] and all(map(is_port, columns[place]))]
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
    return places, width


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
