"""The neighbours that lldpd sees, from `lldpcli -f json` or `json0`, shown or watched.

A cable's key is its two ports, so both ends report the same link. `json0` wraps everything in
lists; `json` drops lists of one and turns names into keys. `_named` and `_value` read both.
"""

import functools
import platform
from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.mesh import Entry, Survey, convert
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

_OPS = {"lldp": "up", "lldp-added": "up", "lldp-updated": "up", "lldp-deleted": "down"}


def parse(texts: Iterable[str], reading: Reading) -> Iterator[Survey]:
    host = reading.options.node
    for line, document in JsonStream(texts, reading).values():
        top = _one(document)
        chassis = _one(top.get("lldp_loc_chassis", top)).get("local-chassis")
        if not chassis and not top.keys() & _OPS.keys():
            raise reading.error(line, 'it has no key "lldp", so it is not the output of lldpcli')
        host = host or _chassis_name(_one(chassis).get("chassis"))
        for kind in (key for key in top if key in _OPS):
            reporter = _reporter(host, reading)
            interfaces = [
                {**body, "name": name}
                for report in _many(top[kind])
                for name, body in _named(_one(report).get("interface"), "chassis")
            ]
            to_event = functools.partial(_cable, _OPS[kind], reporter, reading)
            links = convert(interfaces, "neighbour", to_event, reading)
            yield Survey(links, complete=kind == "lldp", reporter=reporter)


def _reporter(host: str | None, reading: Reading) -> str:
    if not host:
        host = platform.node()
        text = f"taken as the view of this machine, {show(host)}; --node names another"
        reading.note("node", None, text)
    try:
        return reading.node_name(field("the local host's name", cells.name, host))
    except ValueError as error:
        raise reading.error(None, error) from None


def _cable(op: str, host: str, reading: Reading, interface: Entry) -> Event:
    near = field("the interface's name", cells.name, interface["name"])
    name = field("the chassis name or id", cells.name, _chassis_name(interface.get("chassis")))
    neighbour = reading.node_name(name)
    key = cells.cable_key(host, near, neighbour, _port_name(_one(interface.get("port"))))
    return {"op": op, "u": host, "v": neighbour, "key": field("the ports", cells.text, key)}


def _chassis_name(chassis: Any) -> str | None:
    for name, body in _named(chassis, "id"):
        return name or _value(body.get("id")) or None
    return None


def _port_name(port: Entry) -> str:
    """What the neighbour itself calls the port. By default lldpd sends that as the description."""
    identifier = _value(port.get("id"))
    if _one(port.get("id")).get("type") == "mac":
        return _value(port.get("descr")) or identifier
    return identifier or _value(port.get("descr"))


def _named(value: Any, member: str) -> Iterator[tuple[str, Entry]]:
    """Things that have `member`, each with its name or ""."""
    for item in map(_one, _many(value)):
        # A thing may itself be named like the member.
        if member in item and member not in _one(item[member]):
            yield _value(item.get("name")), item
        else:
            yield from ((name, _one(body)) for name, body in item.items())


def _many(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _one(value: Any) -> Entry:
    first = next(iter(_many(value)), None)
    return first if isinstance(first, dict) else {}


def _value(value: Any) -> str:
    first = next(iter(_many(value)), None)
    plain = first.get("value") if isinstance(first, dict) else first
    return str(plain).strip() if isinstance(plain, str | int) else ""
