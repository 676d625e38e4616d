"""LLDP and CDP neighbour tables in JSON, as NAPALM and ntc-templates give them.

NAPALM's table maps each local port to its neighbours, and that of ntc-templates is a list of rows.
Neither names its device: --node does, or else the document maps each device to its table.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.entries import Entry, Observation, convert, present, report
from streamcrit.formats.monitoring.lldp import node_of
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
_ABSENT = ("", "-", "n/a", "none", "null", "not advertised", "- not advertised")
_PORT_NAME = re.compile(r"[a-z][a-z-]* ?\d[\d/.:]*|(?:\d+/)+\d+|en[ops]\w+", re.IGNORECASE)
_MAC = re.compile(r"(?:[\da-f]{2}[:. -]?){6}", re.IGNORECASE)
# NX-OS sends its serial number after its name.
_SERIAL = re.compile(r"(?<=.)\([A-Z\d]{6,}\)$")


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, document in JsonStream(texts, reading).values():
        reports = []
        for device, table in _tables(_unwrapped(document), line, reading):
            try:
                reports.append(_report(device, table, reading))
            except BadValue as error:
                reading.leave_out(line, f"the table of {show(device)}: {error}")
        if not reports:
            raise reading.error(line, "it lists no neighbours, so nothing was changed")
        # A device's table may have been left out after the last report was made.
        yield [*reports, report(reading, "neighbors", [])] if _is_untold(reading) else reports


def _is_untold(reading: Reading) -> bool:
    return reading.tally.bad > reading.tally.reported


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
        return any(isinstance(row, dict) and _first(_folded(row), _LOCAL_PORT) for row in value)
    return isinstance(value, dict)


def _report(device: str, table: Any, reading: Reading) -> Event:
    node, table = field("its name", cells.name, device), _unwrapped(table)
    if isinstance(table, dict) and all(isinstance(each, list) for each in table.values()):
        table = [
            row | {_LOCAL_PORT[0]: port} if isinstance(row, dict) else row
            for port, rows in table.items()
            for row in rows
        ]
    if not isinstance(table, list):
        raise BadValue(f"it is no table of neighbours, but {show(table)}")
    seen = convert(table, f"{show(node)}, neighbour", partial(_neighbour, node, reading), reading)
    if not seen:
        # So is the table of a command that failed, or of output that its template does not fit.
        raise BadValue("it is empty")
    return report(reading, "neighbors", seen, evidence="neighbor", full=True, observer=node)


def _neighbour(node: str, reading: Reading, row: Entry) -> Observation:
    row = _folded(row)
    name = node_of(_device(_first(row, _NAME)), _device(_first(row, _CHASSIS)), reading)
    return present(
        u=node,
        u_port=field("the local port", cells.name, _first(row, _LOCAL_PORT)),
        v=field("the neighbour's name", cells.name, name),
        v_port=field("the neighbour's port", cells.text, _far_port(row)),
    )


def _device(text: str) -> str:
    """Each vendor spells a MAC address in its own way, and this is lldpd's."""
    if _MAC.fullmatch(text) and not text.isalnum():
        return ":".join(re.findall(r"\w\w", text.lower()))
    return _SERIAL.sub("", text)


def _far_port(row: Entry) -> str:
    """What the neighbour calls its port. Where its id is a number, a description may say."""
    texts = (_first(row, [key]) for key in (*_PORT, *_DESCRIPTION))
    names = (text for text in texts if _PORT_NAME.fullmatch(text) and not _MAC.fullmatch(text))
    identifier = _first(row, _PORT)
    if _MAC.fullmatch(identifier):
        return next(names, "")
    return next(names, identifier) if identifier.isdigit() or not identifier else identifier


def _folded(row: Entry) -> Entry:
    return {key.lower(): value for key, value in row.items()}


def _first(row: Entry, keys: Iterable[str]) -> str:
    texts = (_text(row.get(key)).strip('"\0 \t\r\n') for key in keys)
    return next((text for text in texts if text.lower() not in _ABSENT), "")


def _text(value: Any) -> str:
    """A template gives a list where the device wraps a long text over several lines."""
    parts = value if isinstance(value, list) else [value]
    return "".join(str(part) for part in parts if type(part) in (str, int))
