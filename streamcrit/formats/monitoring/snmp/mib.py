"""The objects that are read from a device, and how their values are spelled."""

import re
from collections.abc import Iterable, Mapping
from ipaddress import ip_address

from streamcrit.formats.monitoring.chassis import is_absent
from streamcrit.formats.monitoring.neighbors import device_name
from streamcrit.formats.monitoring.snmp.scope import IPAddress
from streamcrit.formats.text import cells
from streamcrit.protocol.values import NAME_BYTES, BadValue

# By the OID of a column, its values by their index. A scalar is a column with the index "0".
# An agent may give any type of value for any object.
Column = Mapping[str, object]
Tables = Mapping[str, Column]

_MIB_2, _LLDP, _CDP = "1.3.6.1.2.1", "1.0.8802.1.1.2.1", "1.3.6.1.4.1.9.9.23.1"

UPTIME, SYS_NAME = f"{_MIB_2}.1.3", f"{_MIB_2}.1.5"
IF_DESCR, IF_MAC, IF_STATUS = (f"{_MIB_2}.2.2.1.{number}" for number in (2, 6, 8))
IF_NAME = f"{_MIB_2}.31.1.1.1.1"
BRIDGE_PORT = f"{_MIB_2}.17.1.4.1.2"
IP_PORT, IP_MASK = (f"{_MIB_2}.4.20.1.{number}" for number in (2, 3))
# The newer table, which also has IPv6.
IP_ANY_PORT = f"{_MIB_2}.4.34.1.3"

LOCAL_CHASSIS_TYPE, LOCAL_CHASSIS, LOCAL_NAME = (f"{_LLDP}.3.{number}" for number in (1, 2, 3))
LOCAL_PORT, LOCAL_PORT_DESCR = (f"{_LLDP}.3.7.1.{number}" for number in (3, 4))
LLDP_CHASSIS_TYPE, LLDP_CHASSIS, LLDP_PORT_TYPE, LLDP_PORT, LLDP_PORT_DESCR, LLDP_NAME = (
    f"{_LLDP}.4.1.1.{number}" for number in range(4, 10)
)
LLDP_ROLES = f"{_LLDP}.4.1.1.12"
LLDP_ADDRESS = f"{_LLDP}.4.2.1.3"

CDP_RUNS = f"{_CDP}.3.1"
CDP_ADDRESS, CDP_DEVICE, CDP_PORT, CDP_PLATFORM, CDP_ROLES = (
    f"{_CDP}.2.1.1.{number}" for number in (4, 6, 7, 8, 9)
)

ROUTER_ID = f"{_MIB_2}.14.1.1"
OSPF_ROUTER, OSPF_STATE = (f"{_MIB_2}.14.10.1.{number}" for number in (3, 6))

SCALARS = (UPTIME, SYS_NAME, LOCAL_CHASSIS_TYPE, LOCAL_CHASSIS, LOCAL_NAME, CDP_RUNS, ROUTER_ID)
# Columns that are read seldom. Each protocol's are read only if it has neighbours.
DEVICE_COLUMNS = (IF_DESCR, IF_NAME, IP_PORT, IP_MASK, IP_ANY_PORT)
_LLDP_COLUMNS = (
    *(IF_MAC, BRIDGE_PORT, LOCAL_PORT, LOCAL_PORT_DESCR, LLDP_CHASSIS_TYPE, LLDP_PORT_TYPE),
    *(LLDP_PORT, LLDP_PORT_DESCR, LLDP_NAME, LLDP_ROLES, LLDP_ADDRESS),
)
# For each protocol: a scalar that shows it to run, the column that lists its neighbours, and more.
PROTOCOLS: Mapping[str, tuple[str, str, tuple[str, ...]]] = {
    "lldp": (LOCAL_CHASSIS, LLDP_CHASSIS, _LLDP_COLUMNS),
    "cdp": (CDP_RUNS, CDP_DEVICE, (CDP_ADDRESS, CDP_PORT, CDP_PLATFORM, CDP_ROLES)),
    "ospf": (ROUTER_ID, OSPF_STATE, (OSPF_ROUTER,)),
}
_TIMED = (LLDP_CHASSIS_TYPE, LLDP_PORT_TYPE, LLDP_PORT, LLDP_PORT_DESCR, LLDP_NAME, LLDP_ROLES)
# For a column, another that is read before it and has the same rows.
LISTING_OF = {
    **dict.fromkeys((IF_DESCR, IF_NAME, IF_MAC), IF_STATUS),
    **dict.fromkeys(_TIMED, LLDP_CHASSIS),
    **dict.fromkeys(PROTOCOLS["cdp"][2], CDP_DEVICE),
    OSPF_ROUTER: OSPF_STATE,
}
COLUMNS = (
    *SCALARS,
    IF_STATUS,
    *DEVICE_COLUMNS,
    *(column for _, listing, more in PROTOCOLS.values() for column in (listing, *more)),
)

_CHASSIS_IS_MAC, _CHASSIS_IS_ADDRESS = 4, 5
_MAC_BYTES = 6
_OCTETS = re.compile(r"\d{1,3}(?:\.\d{1,3})*", re.ASCII)


def scalar(tables: Tables, oid: str) -> object:
    return tables.get(oid, {}).get("0")


def untimed(column: Column) -> dict[str, object]:
    """A column of LLDP's neighbours. Its index starts with a time, which may change at any read."""
    return {index.partition(".")[2]: value for index, value in column.items()}


def lacking(oid: str, column: Column, indexes: Iterable[str]) -> list[str]:
    """Those of these rows that the column of this OID does not have."""
    rows = [index for index in indexes if index not in column]
    if rows and oid in (*_TIMED, LLDP_CHASSIS, LLDP_ADDRESS):
        present = untimed(column)
        return [index for index in rows if index.partition(".")[2] not in present]
    return rows


def octets(value: object) -> bytes:
    return value if isinstance(value, bytes) else b""


def text(value: object) -> str:
    """Empty if it is absent or is no text. Agents pad with NUL bytes."""
    try:
        found = cells.text(octets(value).rstrip(b"\0").decode())
    except (UnicodeError, BadValue):
        return ""
    return found if found.isprintable() and not is_absent(found) else ""


def is_binary(value: object) -> bool:
    raw = octets(value).rstrip(b"\0").strip()
    return not text(value) and not is_absent(raw.decode("latin-1"))


def identifier(value: object, kind: object = None) -> str:
    """A chassis id or a device id, spelled as lldpd does. `kind` is LLDP's subtype."""
    raw = octets(value)
    if kind == _CHASSIS_IS_ADDRESS and (found := address(raw[1:])):
        return str(found)
    if (kind == _CHASSIS_IS_MAC and len(raw) == _MAC_BYTES) or is_binary(raw):
        return raw[: NAME_BYTES // 3].hex(":") if any(raw) else ""
    return device_name(text(raw))


def address(value: object) -> IPAddress | None:
    """From its bytes, or its text."""
    try:
        found = ip_address(value) if isinstance(value, bytes | str) else None
    except ValueError:
        return None
    return None if found is None or found.is_unspecified else found


def indexed_address(index: str) -> IPAddress | None:
    """From the end of an index: a family, a length, which some agents omit, and the bytes."""
    numbers = list(map(int, index.split("."))) if _OCTETS.fullmatch(index) else [0]
    size = {1: 4, 2: 16}.get(numbers[0])
    if size and numbers[1:-size] in ([], [size]) and len(numbers) > size and max(numbers) < 256:
        return address(bytes(numbers[-size:]))
    return None
