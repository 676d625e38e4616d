"""NetBox's CSV export of cables, and the table from which it imports them.

Both list single cables, so `patching` finds the way through the panels. The export does not say
what kind a port is, so power, console and management ports are known by their names.
"""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.netbox.inventory import (
    End,
    Link,
    inventory,
    is_lane,
    risk,
    tell_skipped,
    unique_names,
)
from streamcrit.formats.monitoring.netbox.patching import Cable, Device, Path, Plant, Port
from streamcrit.formats.tables.cabling import NO_TRAFFIC_KINDS
from streamcrit.formats.tables.rows import split_rows
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import line_blocks
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

_HEADING = re.compile(
    r'(?:^|[,;\t|])[" ]*(?:termination a|side_a_type)[" ]*(?:$|[,;\t|])', re.IGNORECASE
)
# The export's headings for those of a table to import.
_IMPORTED = {
    f"side_{side}_{field}": f"{heading} {side}"
    for side in "ab"
    for field, heading in (("name", "termination"), ("device", "device"), ("site", "site"))
}
_PANEL_PORTS = {"dcim.frontport": "Front ", "dcim.rearport": "Rear "}
_NEEDED = ("termination a", "termination b", "device a", "device b", "status")
_CIRCUIT = re.compile(r"(.+): Termination ([AZ])", re.DOTALL)
_NO_TRAFFIC = re.compile(
    r"(?:psu?|pwr|pem|power|outlet|inlet|con|console|aux|tty[a-z]*"
    r"|mgmt(?:eth)?|management|fxp|me|idrac|ilo|ipmi|bmc)(?![a-z])",
    re.IGNORECASE,
)
# NetBox joins the ports of a breakout with a bare comma. One within a name has a space after it.
_JOINT = re.compile(r",(?! )")
_MOST_PORTS = 64


def is_export(line: str) -> bool:
    """Whether this is the header of NetBox's full export, its default one, or a table to import.

    A table of other columns may be the user's own, with no power cables or panels in it.
    """
    folded = line.casefold()
    is_default = folded.startswith("id") and "label" in folded and "device" not in folded
    is_known = is_default or "last updated" in folded or "side_b_type" in folded
    return is_known and bool(_HEADING.search(line))


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    cables = []
    skipped: defaultdict[str, list[str]] = defaultdict(list)
    for line, row in _rows(texts, reading):
        try:
            cable = Cable(_ports(row, "a"), _ports(row, "b"), _is_connected(row, line, reading))
        except BadValue as error:
            reading.reject(line, error)
            continue
        ports = (*cable.a, *cable.b)
        kinds = {row.get(each, "").casefold() for each in ("type", "side_a_type", "side_b_type")}
        if kinds & NO_TRAFFIC_KINDS or any(map(_carries_no_traffic, ports)):
            skipped["it is for power, a console or management"].append(f"the cable on line {line}")
        else:
            cables.append(cable)
    devices = dict.fromkeys(port.device for each in cables for port in (*each.a, *each.b))
    names = unique_names(
        {each: [each.name, f"{each.name} ({each.site})"] for each in devices if each}
    )
    if renamed := [name for device, name in names.items() if name != device.name]:
        text = f"devices of one name at several sites are nodes apart, such as {show(renamed[0])}"
        reading.note("namesakes", None, text)
    try:
        paths, dead_ends = Plant(cables).paths()
    except BadValue as error:
        raise reading.error(None, error) from None
    if dead_ends:
        ends = [f"{names[port.device]} {port.name}" for port in dead_ends if port.device]
        skipped["the export does not show where the path ends"] = ends
    tell_skipped(reading, skipped)
    if any(path.panels for path in paths):
        reading.note("panels", None, "the way through patch panels was told from their port names")
    text = "the export shows no offline circuit or disabled port, so those count as working"
    reading.note("export", None, f"{text}; NetBox's API shows them")
    nodes = {names[each]: {"risks": [risk("site", each.site)]} for each in names if each.site}
    yield inventory(reading, _lanes([_link(path, names) for path in paths], reading), nodes)


def _lanes(links: list[Link], reading: Reading) -> list[Link]:
    """Without the links between ports that only share a cable."""
    ends = [((link.u, link.u_port), (link.v, link.v_port)) for link in links]
    facing: defaultdict[End, list[End]] = defaultdict(list)
    for near, far in ends:
        facing[near].append(far)
        facing[far].append(near)
    return [
        link
        for link, (near, far) in zip(links, ends, strict=True)
        if is_lane(near, facing[far], far, facing[near], reading)
    ]


def _rows(texts: Iterable[str], reading: Reading) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by their headings in lower case."""
    blocks = line_blocks(texts, reading)
    header = next(filter(None, itertools.starmap(_from_header, blocks)), None)
    if header is None:
        cause = "it has no column Termination A, so it is not NetBox's export of cables in English"
        raise reading.error(None, cause)
    first, lines = header
    separator = reading.options.separator or max(",;\t|", key=lines[0].count)
    headings = None
    for chunk in split_rows(itertools.chain([header], blocks), separator, reading):
        for line, row in zip(*chunk, strict=True):
            if headings is None:
                headings = _headings(row, first, reading)
            elif not "".join(row).strip() or _folded(row) == headings:
                continue
            elif len(row) < len(headings) or "".join(row[len(headings) :]).strip():
                reading.reject(line, f"{len(row)} cells where {len(headings)} are expected")
            else:
                yield line, dict(zip(headings, row, strict=False))


def _from_header(first: int, lines: list[str]) -> tuple[int, list[str]] | None:
    at = next((at for at, line in enumerate(lines) if _HEADING.search(line)), None)
    return None if at is None else (first + at, lines[at:])


def _headings(row: list[str], line: int, reading: Reading) -> list[str]:
    headings = _folded(row)
    if missing := [each.title() for each in _NEEDED if each not in headings]:
        advice = 'in NetBox, export the cables with "All Data"'
        raise reading.error(line, f"it has no column {missing[0]}; {advice}")
    return headings


def _folded(row: list[str]) -> list[str]:
    headings = [cell.strip("\ufeff \t\xa0").casefold() for cell in row]
    while headings and not headings[-1]:
        headings.pop()
    return [_IMPORTED.get(heading, heading) for heading in headings]


def _is_connected(row: Mapping[str, str], line: int, reading: Reading) -> bool:
    status = field("Status", cells.name, row["status"])
    if status.casefold() not in ("connected", "planned", "decommissioning"):
        reading.note("status", line, f"only Connected cables work, and this is {show(status)}")
    return status.casefold() == "connected"


def _ports(row: Mapping[str, str], side: str) -> tuple[Port, ...]:
    ports, devices, sites = (
        [field(f"{column} {side}".title(), cells.text, each) for each in _JOINT.split(cell)]
        for column in ("termination", "device", "site")
        for cell in [row.get(f"{column} {side}", "")]
    )
    if ports == [""]:
        return ()
    if len(ports) > _MOST_PORTS or not all(ports):
        raise BadValue(f"Termination {side.upper()} must be 1 to {_MOST_PORTS} names")
    kind = _PANEL_PORTS.get(row.get(f"side_{side}_type", "").casefold(), "")
    ports = [kind + name for name in ports]
    if len(ports) == 1 and len(devices) > 1:
        devices = [field("Device", cells.text, ",".join(devices))]
    if len(sites) != len(devices):
        sites = [",".join(dict.fromkeys(sites))] * len(devices)
    owners = [Device(*each) if each[0] else None for each in zip(devices, sites, strict=True)]
    if len(owners) == len(ports):
        return tuple(map(_port, owners, ports))
    # Older exports name each device once. That is clear if all of them have the same ports.
    if set(Counter(ports).values()) != {len(owners)}:
        raise BadValue(f"it does not say which of {show(devices)} has which of {show(ports)}")
    return tuple(_port(owner, name) for owner in owners for name in dict.fromkeys(ports))


def _port(device: Device | None, name: str) -> Port:
    if not device and (found := _CIRCUIT.fullmatch(name)):
        return Port(None, found[2], circuit=found[1])
    return Port(device, name)


def _carries_no_traffic(port: Port) -> bool:
    # What belongs neither to a device nor to a circuit is a power feed.
    return bool(_NO_TRAFFIC.match(port.name)) if port.device else not port.circuit


def _link(path: Path, names: Mapping[Device, str]) -> Link:
    (u, u_port), (v, v_port) = path.ends
    risks = {risk("circuit", each) for each in path.circuits}
    risks |= {risk("panel", names[each]) for each in path.panels}
    risks |= {risk("site", each.site) for each in path.panels if each.site not in (u.site, v.site)}
    return Link(names[u], u_port, names[v], v_port, path.connected, frozenset(risks))
