"""The neighbours that lldpd sees, from `lldpcli -f json` or `json0`, shown or watched.

As in lldpd, a neighbour is known by the local port, its chassis id and its port id. `json0` wraps
everything in lists; `json` drops lists of one and turns names into keys. `_named` and `_value` read
both.
"""

import platform
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.chassis import node_of, share
from streamcrit.formats.monitoring.entries import (
    Entry,
    Observation,
    convert,
    present,
    report,
    shortened,
)
from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

_STATES = {"lldp": "up", "lldp-added": "up", "lldp-updated": "up", "lldp-deleted": "down"}
_AGE = re.compile(r"(\d{1,9}) days?, (\d\d):(\d\d):(\d\d)")


class _Neighbour(NamedTuple):
    port: str
    chassis: str
    port_id: str
    name: str
    far_port: str
    age: int
    addresses: list[str]


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    return Translator(reading).parse(texts)


class Translator:
    """Keeps what one output of lldpcli says for the sake of the next: the hosts' names."""

    def __init__(self, reading: Reading) -> None:
        # Of the last list: the age of its oldest entry, and the seconds between lldpd's packets.
        self.oldest, self.interval = 0, 30.0
        self._reading = reading
        self._host = reading.options.node
        # The ports of each chassis with each name.
        self._ports: defaultdict[str, dict[str, set[str]]] = defaultdict(dict)

    def parse(self, texts: Iterable[str]) -> Iterator[list[Event]]:
        for line, document in JsonStream(texts, self._reading).values():
            top = _one(document)
            chassis = _one(top.get("lldp_loc_chassis", top)).get("local-chassis")
            if chassis and not self._reading.options.node:
                self._host = node_of(*_chassis(_one(chassis).get("chassis")), self._reading)
            if settings := _one(_one(top.get("configuration")).get("config")):
                delay = _value(settings.get("tx-delay"))
                self.interval = float(delay) if delay.isdecimal() else self.interval
            kinds = [key for key in top if key in _STATES]
            if not (kinds or chassis or settings):
                cause = 'it has no key "lldp", so it is not the output of lldpcli'
                raise self._reading.error(line, cause)
            yield [self._report(kind, top[kind]) for kind in kinds]

    def _report(self, kind: str, body: Any) -> Event:
        reading, host, full = self._reading, self._local_host(), kind == "lldp"
        interfaces = [
            {**interface, "name": name}
            for each in _many(body)
            for name, interface in _named(_one(each).get("interface"), "chassis")
        ]
        neighbours = convert(interfaces, "neighbour", _neighbour, reading)
        if full:
            self._ports.clear()
            self.oldest = max((each.age for each in neighbours), default=0)
        self._compare_names(neighbours, gone=_STATES[kind] == "down")
        return report(
            reading,
            "lldp",
            [self._observation(host, each, _STATES[kind]) for each in neighbours],
            source=f"lldp:{host}",
            # Under one --source for several hosts, no host is the feed's own.
            node=None if reading.options.source else host,
            evidence="neighbor",
            context=self._devices(neighbours) or None if _STATES[kind] == "up" else None,
            full=full or None,
            # Several hosts may report under one --source.
            observer=host if full and reading.options.source else None,
        )

    def _local_host(self) -> str:
        if not self._host:
            self._host = platform.node()
            text = f"taken as the view of this machine, {show(self._host)}; --node names another"
            self._reading.note("node", None, text)
        try:
            return self._reading.node_name(field("the local host's name", cells.name, self._host))
        except BadValue as error:
            raise self._reading.error(None, error) from None

    def _compare_names(self, neighbours: list[_Neighbour], *, gone: bool) -> None:
        """Two chassis of one name on one port are a device and its replacement, so they pass."""
        for each in neighbours:
            ports = self._ports[each.name].setdefault(each.chassis, set())
            (ports.discard if gone else ports.add)(each.port)
        for name in {each.name for each in neighbours}:
            seen = [ports for chassis, ports in self._ports[name].items() if chassis and ports]
            if len(seen) > 1 and not set.intersection(*seen):
                share(name, self._reading)

    def _devices(self, neighbours: list[_Neighbour]) -> list[Observation]:
        """Each chassis with its id and its management addresses."""
        found = {}
        for seen in filter(attrgetter("chassis"), neighbours):
            node = node_of(seen.name, seen.chassis, self._reading)
            if names := sorted({seen.chassis, *seen.addresses} - {node}):
                own = {"u": node, "evidence": "device", "id": seen.chassis}
                found[seen.chassis] = own | {"names": names}
        return list(found.values())

    def _observation(self, host: str, seen: _Neighbour, state: str) -> Observation:
        return present(
            u=host,
            u_port=seen.port,
            v=node_of(seen.name, seen.chassis, self._reading),
            v_port=seen.far_port,
            state=state,
            id=shortened(f"{seen.port} {seen.chassis or seen.name} {seen.port_id}"),
        )


def _neighbour(interface: Entry) -> _Neighbour:
    name, chassis = _chassis(interface.get("chassis"))
    field("the chassis name or id", cells.name, name or chassis)
    port, age = _one(interface.get("port")), _AGE.fullmatch(_value(interface.get("age")))
    days, hours, minutes, seconds = map(int, age.groups()) if age else (0, 0, 0, 0)
    return _Neighbour(
        field("the interface's name", cells.name, interface["name"]),
        field("the chassis id", cells.text, chassis),
        _value(port.get("id")),
        cells.text(name),
        field("the neighbour's port", cells.text, _port_name(port)),
        ((days * 24 + hours) * 60 + minutes) * 60 + seconds,
        _addresses(interface.get("chassis")),
    )


def _chassis(chassis: Any) -> tuple[str, str]:
    """Its name and its id. Either may be empty."""
    for name, body in _named(chassis, "id"):
        return name.strip(), _value(body.get("id"))
    return "", ""


def _addresses(chassis: Any) -> list[str]:
    given = (each for _, body in _named(chassis, "id") for each in _many(body.get("mgmt-ip")))
    return [address for each in given if is_address(address := _value(each))]


def _port_name(port: Entry) -> str:
    """What the neighbour itself calls the port. By default lldpd sends that as the description."""
    identifier = _value(port.get("id"))
    if _one(port.get("id")).get("type") == "mac":
        return _value(port.get("descr"))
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
