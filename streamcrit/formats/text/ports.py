"""One spelling for each port, however a device or a monitoring system writes it."""

import functools
import re

# Each kind of port by the short name that stands for it, with its other spellings.
_SPELLINGS = {
    "fa": "fas fasteth fastethernet",
    "gi": "gig gige gigeth gigabiteth gigabitethernet ge",
    "tw": "two twogige twogigabitethernet",
    "fi": "fivegige fivegigabitethernet",
    "te": "ten tengig tengige tengigeth tengigabiteth tengigabitethernet",
    "twe": "tf twentyfivegig twentyfivegige twentyfivegigabitethernet",
    "fo": "fortygig fortygige fortygigabitethernet",
    "hu": "hundredgig hundredgige hundredgigabitethernet",
    "fh": "fou fourhundredgig fourhundredgige fourhundredgigabitethernet",
    "eth": "e et ethernet",
    "po": "port-channel portchannel",
    "be": "bundle-ether bundle-ethernet",
    "ma": "mgmt mgmteth management",
    "se": "ser serial",
    "tu": "tun tunnel",
    "vl": "vlan",
    "lo": "loopback",
}
_SHORT = {each: short for short, others in _SPELLINGS.items() for each in others.split()}
_KIND = re.compile(r"([a-z]+(?:-[a-z]+)?) ?(\d[\d/.:]*)")
# FRR writes an address before or after the port, and iproute2 the parent after it.
_WRAPPED = re.compile(r"(?:[\da-f.:]+%)?(.+?)(?::\d+(?:\.\d+){3}|@\w+)?", re.DOTALL)
_UNIT = re.compile(r"(.*\d)\.\d+")
# Each unit of these is a link of its own.
_VIRTUAL = ("gr-", "ip-", "lt-", "st0")
_AGGREGATE = re.compile(r"(?:bond|team|lag|trk|ae|po|be|eth-trunk|bridge-aggregation)\d")
_VLAN = re.compile(r"(?:vl|vlanif|vlan-interface|bvi|bdi|ve|irb\.|vlan\.)\d+")


@functools.lru_cache(1 << 16)
def reduce_port(name: str) -> str:
    """`Gi0/1` and `GigabitEthernet0/1` give the same, as do `eth0` and `eth0:198.51.100.1`."""
    if not (wrapped := _WRAPPED.fullmatch(name.strip().lower())):
        return ""
    port = wrapped[1]
    if kind := _KIND.fullmatch(port):
        port = _SHORT.get(kind[1], kind[1]) + kind[2]
    # Junos runs its protocols on unit 0, which is the port itself.
    return port.removesuffix(".0") if port.count(".") == 1 else port


@functools.lru_cache(1 << 16)
def cabled_port(name: str) -> str:
    """The reduced name of the port that holds the cable: `Gi0/1` for the VLAN on `Gi0/1.100`."""
    port = reduce_port(name)
    unit = port.count(".") == 1 and not port.startswith(_VIRTUAL) and _UNIT.fullmatch(port)
    return unit[1] if unit else port


def is_aggregate(port: str) -> bool:
    """Whether a reduced name is that of a bond of several cables."""
    return _AGGREGATE.match(port) is not None


def is_vlan(port: str) -> bool:
    """Whether a reduced name is that of a VLAN's own interface, which is on no one cable."""
    return _VLAN.fullmatch(port) is not None


def ports_of_key(key: str) -> tuple[str, str]:
    """The cabled ports in a key such as `eth0|eth3`. Any other key gives two empty names."""
    first, *rest = key.split("|")
    return (cabled_port(first), cabled_port(rest[0])) if len(rest) == 1 else ("", "")
