"""What one device's tables say: who it is, its ports' states, and whom it hears."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Address
from typing import NamedTuple

from streamcrit.formats.monitoring.neighbors import port_name
from streamcrit.formats.monitoring.snmp import mib
from streamcrit.formats.monitoring.snmp.ports import Ports
from streamcrit.formats.monitoring.snmp.scope import IPAddress
from streamcrit.formats.text.ports import reduce_port

_PORT_IS_MAC = 3
# The bits of LLDP's capabilities, and those of CDP's.
_BRIDGE, _WLAN, _ROUTER, _PHONE, _STATION = 0x20, 0x10, 0x08, 0x04, 0x01
_CDP_ROUTER, _CDP_SWITCH, _CDP_PHONE = 0x01, 0x08, 0x80
# On a LAN, two routers that are not designated stay in the state two-way, 4.
_OSPF_WORKS = (4, 8)


class Neighbour(NamedTuple):
    """`name` is empty where it is no text. An endpoint is a phone, an access point or a host."""

    port: str
    name: str
    chassis: str
    far_port: str
    far_port_id: bytes
    addresses: tuple[IPAddress, ...]
    is_endpoint: bool


class Adjacency(NamedTuple):
    """`port` and `address` are empty where the tables do not tell."""

    row: str
    port: str
    address: str
    router: str
    far_address: str
    works: bool


@dataclass(eq=False)
class View:
    """`protocols` are those whose tables the agent serves, and `remarks` are for the log."""

    name: str
    chassis: str
    router_id: str
    addresses: list[IPAddress]
    protocols: frozenset[str]
    states: dict[str, str]
    neighbours: list[Neighbour]
    adjacencies: list[Adjacency]
    remarks: list[str]
    ports: Ports

    @cached_property
    def ports_by_id(self) -> dict[bytes, str]:
        return self.ports.by_lldp_id()


def own_name(tables: mib.Tables) -> str:
    """That which its neighbours see, if it differs from sysName."""
    names = (mib.text(mib.scalar(tables, oid)) for oid in (mib.LOCAL_NAME, mib.SYS_NAME))
    return next(filter(None, names), "")


def protocols(tables: mib.Tables) -> frozenset[str]:
    return frozenset(
        name
        for name, (sign, listing, _) in mib.PROTOCOLS.items()
        if tables.get(sign) or tables.get(listing)
    )


def read_view(tables: mib.Tables) -> View:
    ports, remarks = Ports(tables), []
    if any(mib.is_binary(mib.scalar(tables, oid)) for oid in (mib.LOCAL_NAME, mib.SYS_NAME)):
        remarks.append("its name is not text in UTF-8, and is not used; --aliases can name it")
    if not protocols(tables) & {"lldp", "cdp"}:
        remarks.append(
            "it shows no table of LLDP or CDP, so its cables are known only from their other ends; "
            "turn LLDP on, and let its SNMP view include 1.0.8802"
        )
    if not (states := ports.states()):
        remarks.append("it shows no port's state; let its SNMP view include 1.3.6.1.2.1")
    listed = [*_lldp(tables, ports, remarks), *_cdp(tables, ports)]
    addresses = [
        *map(mib.address, tables.get(mib.IP_PORT, {})),
        *map(mib.indexed_address, tables.get(mib.IP_ANY_PORT, {})),
    ]
    return View(
        name=own_name(tables),
        chassis=mib.identifier(
            mib.scalar(tables, mib.LOCAL_CHASSIS), mib.scalar(tables, mib.LOCAL_CHASSIS_TYPE)
        ),
        router_id=str(mib.address(mib.scalar(tables, mib.ROUTER_ID)) or ""),
        addresses=[each for each in dict.fromkeys(addresses) if each and not each.is_link_local],
        protocols=protocols(tables),
        states=states,
        neighbours=_merged([each for each in listed if each.name or each.chassis]),
        adjacencies=list(_ospf(tables, ports)),
        remarks=remarks,
        ports=ports,
    )


def same_name(one: str, other: str) -> bool:
    """Whether they differ only in case, or in that one lacks its domain."""
    short, long = sorted((one.lower(), other.lower()), key=len)
    return bool(short) and (long == short or long.startswith(f"{short}."))


def _lldp(tables: mib.Tables, ports: Ports, remarks: list[str]) -> Iterator[Neighbour]:
    columns = [
        mib.untimed(tables.get(oid, {}))
        for oid in (
            *(mib.LLDP_CHASSIS_TYPE, mib.LLDP_NAME, mib.LLDP_ROLES),
            *(mib.LLDP_PORT_TYPE, mib.LLDP_PORT, mib.LLDP_PORT_DESCR),
        )
    ]
    addresses: defaultdict[str, list[IPAddress]] = defaultdict(list)
    for index in mib.untimed(tables.get(mib.LLDP_ADDRESS, {})):
        *row, rest = index.split(".", 2)
        if address := mib.indexed_address(rest):
            addresses[".".join(row)].append(address)
    for index, chassis in mib.untimed(tables.get(mib.LLDP_CHASSIS, {})).items():
        kind, name, roles, port_kind, far, description = (each.get(index) for each in columns)
        port = ports.of_lldp(index.partition(".")[0])
        if mib.is_binary(name):
            remarks.append(
                f"the name of its neighbour on {port} is not text in UTF-8, so that goes by its "
                "chassis id; --aliases can name it"
            )
        far_id = "" if port_kind == _PORT_IS_MAC else mib.text(far)
        yield Neighbour(
            port,
            mib.text(name),
            mib.identifier(chassis, kind),
            port_name(far_id, [mib.text(description)]),
            mib.octets(far).rstrip(b"\0"),
            tuple(addresses[index]),
            _is_lldp_endpoint(int.from_bytes(mib.octets(roles)[:1])),
        )


def _is_lldp_endpoint(roles: int) -> bool:
    """Phones and access points also call themselves bridges."""
    is_host = roles & _STATION and not roles & _BRIDGE
    return bool(roles & _PHONE or ((roles & _WLAN or is_host) and not roles & _ROUTER))


def _cdp(tables: mib.Tables, ports: Ports) -> Iterator[Neighbour]:
    oids = mib.CDP_ADDRESS, mib.CDP_PORT, mib.CDP_PLATFORM, mib.CDP_ROLES
    for index, device in tables.get(mib.CDP_DEVICE, {}).items():
        packed, far, platform, roles = (tables.get(oid, {}).get(index) for oid in oids)
        number, name = index.partition(".")[0], mib.identifier(device)
        address = mib.address(packed)
        # Some agents spell the capabilities out, and those are not read.
        bits = 0 if mib.text(roles) else int.from_bytes(mib.octets(roles)[:4])
        forwards = bits & (_CDP_ROUTER | _CDP_SWITCH) or not bits
        yield Neighbour(
            ports.names.get(number, number),
            "" if mib.is_binary(device) else name,
            name if mib.is_binary(device) else "",
            port_name(mib.text(far), []),
            b"",
            (address,) if address else (),
            bool(bits & _CDP_PHONE or not forwards or "AIR-" in mib.text(platform)),
        )


def _merged(listed: list[Neighbour]) -> list[Neighbour]:
    """Each neighbour of a port once, though LLDP and CDP may both list it."""
    on_port: defaultdict[str, list[Neighbour]] = defaultdict(list)
    for new in listed:
        known = on_port[new.port]
        # A port with more neighbours than this is not searched, which would take too long.
        for place, old in enumerate(known[:256]):
            if _is_same(old, new):
                known[place] = old._replace(
                    name=old.name or new.name,
                    far_port=old.far_port or new.far_port,
                    addresses=tuple(dict.fromkeys(old.addresses + new.addresses)),
                )
                break
        else:
            known.append(new)
    return [each for known in on_port.values() for each in known]


def _is_same(old: Neighbour, new: Neighbour) -> bool:
    ports = {reduce_port(each.far_port) for each in (old, new) if each.far_port}
    if old.chassis and new.chassis:
        return old.chassis == new.chassis and len(ports) < 2
    if len(ports) > 1 and bool(old.chassis) == bool(new.chassis):
        return False
    shares_address = len(ports) < 2 and not set(old.addresses).isdisjoint(new.addresses)
    named = any(same_name(name, new.name) for name in (old.name, old.chassis))
    return named or (shares_address and bool(old.chassis))


def _ospf(tables: mib.Tables, ports: Ports) -> Iterator[Adjacency]:
    subnets = []
    for text, number in tables.get(mib.IP_PORT, {}).items():
        own, mask = mib.address(text), mib.address(tables.get(mib.IP_MASK, {}).get(text))
        if own and mask:
            subnets.append((int(mask), int(own), text, str(number)))
    subnets.sort(reverse=True)
    for index, state in tables.get(mib.OSPF_STATE, {}).items():
        text, _, unnumbered = index.rpartition(".")
        far, router = mib.address(text), mib.address(tables.get(mib.OSPF_ROUTER, {}).get(index))
        if isinstance(far, IPv4Address) and router:
            near = (each[2:] for each in subnets if not (each[1] ^ int(far)) & each[0])
            address, number = next(near, ("", "")) if unnumbered == "0" else ("", unnumbered)
            port = ports.names.get(number, "")
            yield Adjacency(index, port, address, str(router), text, state in _OSPF_WORKS)
