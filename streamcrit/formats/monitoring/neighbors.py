"""LLDP and CDP neighbour tables in JSON, as NAPALM and ntc-templates give them.

NAPALM's table maps each local port to its neighbours, and that of ntc-templates is a list of rows.
Neither names its device: --node does, or else the document maps each device to its table.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field, lower_keys
from streamcrit.formats.monitoring import chassis
from streamcrit.formats.monitoring.entries import Entry, Observation, convert, present, report
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

_FAR_KEY = r'"(?:neighbor(?:_name|_interface)?|destination_host)"\s*:'
_NEAR_KEY = r'"local_(?:interface|port)"\s*:'
# What shows a JSON text to be one of these: a port's list of neighbours, or a row's two keys.
SIGN = (
    r'"\s*:\s*\[\s*\{\s*(?:"hostname"[^{}]{0,400}"port"|"port"[^{}]{0,400}"hostname")\s*:'
    r'|"remote_system_name"\s*:'
    rf"|(?i:{_FAR_KEY}[^{{}}]{{0,2000}}{_NEAR_KEY}|{_NEAR_KEY}[^{{}}]{{0,2000}}{_FAR_KEY})"
)

# The keys of each part of a row, best first. They vary with the vendor and the library's version.
_LOCAL_PORT = ("local_interface", "local_port")
_NAME = ("hostname", "remote_system_name", "neighbor_name", "neighbor", "destination_host")
_CHASSIS = ("remote_chassis_id", "chassis_id")
_PORT = ("port", "remote_port", "neighbor_port_id", "neighbor_interface")
_DESCRIPTION = (
    "remote_port_description",
    "neighbor_port_description",
    "neighbor_interface_description",
)
# The key under which the getter's name puts NAPALM's table.
_GETTER = re.compile(r"(?:get_|napalm_)?lldp_neighbors(?:_detail)?")
_PORT_NAME = re.compile(r"[a-z][a-z-]* ?\d[\d/.:]*|(?:\d+/)+\d+|en[ops]\w+", re.IGNORECASE)
_MAC = re.compile(r"(?:[\da-f]{2}[:. -]?){6}", re.IGNORECASE)
# NX-OS sends its serial number after its name.
_SERIAL = re.compile(r"(?<=.)\([A-Z\d]{6,}\)$")


class _Neighbour(NamedTuple):
    port: str
    name: str
    chassis: str
    far_port: str


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, document in JsonStream(texts, reading).values():
        tables: dict[str, list[_Neighbour]] = {}
        for device, table in _tables(_unwrapped(document), line, reading):
            try:
                node = field("its name", cells.name, device)
                tables[node] = _neighbours(node, _unwrapped(table), reading)
            except BadValue as error:
                reading.leave_out(line, f"the table of {show(device)}: {error}")
        if not tables:
            raise reading.error(line, "it lists no neighbours, so nothing was changed")
        _compare_names(tables, reading)
        yield [_report(node, tables, reading) for node in tables]


def _tables(document: Any, line: int, reading: Reading) -> Iterable[tuple[str, Any]]:
    if isinstance(document, dict) and any(map(_is_table, map(_unwrapped, document.values()))):
        return document.items()
    if not reading.options.node:
        raise reading.error(line, "the table does not name its device; give --node NAME")
    return [(reading.options.node, document)]


def _unwrapped(value: Any) -> Any:
    """The table among the answers of NAPALM's getters. The detailed one has the better names."""
    if isinstance(value, dict) and (getters := list(filter(_GETTER.fullmatch, value))):
        return value[max(getters, key=len)]
    return value


def _is_table(value: Any) -> bool:
    """As opposed to the list of one port's neighbours."""
    if isinstance(value, list):
        return any(isinstance(row, dict) and _first(lower_keys(row), _LOCAL_PORT) for row in value)
    return isinstance(value, dict)


def _neighbours(node: str, table: Any, reading: Reading) -> list[_Neighbour]:
    if isinstance(table, dict) and all(isinstance(each, list) for each in table.values()):
        table = [
            row | {_LOCAL_PORT[0]: port} if isinstance(row, dict) else row
            for port, rows in table.items()
            for row in rows
        ]
    if not isinstance(table, list):
        raise BadValue(f"it is no table of neighbours, but {show(table)}")
    seen = convert(table, f"{show(node)}, neighbour", _neighbour, reading)
    if not seen:
        # So is the table of a command that failed, or of output that its template does not fit.
        raise BadValue("it is empty")
    return seen


def _neighbour(row: Entry) -> _Neighbour:
    row = lower_keys(row)
    name, identifier = device_name(_first(row, _NAME)), device_name(_first(row, _CHASSIS))
    field("the neighbour's name", cells.name, name or identifier)
    return _Neighbour(
        field("the local port", cells.name, _first(row, _LOCAL_PORT)),
        cells.text(name),
        field("the chassis id", cells.text, identifier),
        field("the neighbour's port", cells.text, _far_port(row)),
    )


def _compare_names(tables: dict[str, list[_Neighbour]], reading: Reading) -> None:
    """Two chassis of one name on one port are a device and its replacement, so they pass."""
    places: defaultdict[str, dict[str, set[tuple[str, str]]]] = defaultdict(dict)
    for node, neighbours in tables.items():
        for each in neighbours:
            # CDP has the name again in place of a chassis id.
            if each.chassis.partition(".")[0] not in ("", each.name.partition(".")[0]):
                places[each.name].setdefault(each.chassis, set()).add((node, each.port))
    for name, seen in places.items():
        if len(seen) > 1 and not set.intersection(*seen.values()):
            if name not in tables:
                chassis.share(name, reading)
                continue
            text = f"{show(name)} has several chassis ids, and counts as one device"
            reading.note(f"ids {name}", None, f"{text}; if it is several, give the ids --aliases")


def _report(node: str, tables: dict[str, list[_Neighbour]], reading: Reading) -> Event:
    seen: list[Observation] = []
    for each in tables[node]:
        # A device with a table of its own has been given that name, however common it is.
        known = each.name in tables and reading.node_name(each.chassis) == each.chassis
        far = each.name if known else chassis.node_of(each.name, each.chassis, reading)
        seen.append(present(u=node, u_port=each.port, v=far, v_port=each.far_port))
    return report(reading, "neighbors", seen, evidence="neighbor", full=True, observer=node)


def device_name(text: str) -> str:
    """Each vendor spells a MAC address in its own way, and this is lldpd's."""
    if _MAC.fullmatch(text) and not text.isalnum():
        return ":".join(re.findall(r"\w\w", text.lower()))
    return _SERIAL.sub("", text)


def port_name(identifier: str, others: Iterable[str]) -> str:
    """What a neighbour calls its port. Where its id is a number, a description may say."""
    names = (text for text in others if _PORT_NAME.fullmatch(text) and not _MAC.fullmatch(text))
    if _MAC.fullmatch(identifier):
        return next(names, "")
    return next(names, identifier) if identifier.isdigit() or not identifier else identifier


def _far_port(row: Entry) -> str:
    return port_name(_first(row, _PORT), (_first(row, [key]) for key in (*_PORT, *_DESCRIPTION)))


def _first(row: Entry, keys: Iterable[str]) -> str:
    texts = (_text(row.get(key)).strip('"\0 \t\r\n') for key in keys)
    return next((text for text in texts if not chassis.is_absent(text)), "")


def _text(value: Any) -> str:
    """A template gives a list where the device wraps a long text over several lines."""
    parts = value if isinstance(value, list) else [value]
    return "".join(str(part) for part in parts if type(part) in (str, int))
