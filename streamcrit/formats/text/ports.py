"""One spelling for each port, however a device or a monitoring system writes it."""

import functools
import re
from collections.abc import Mapping

# Each kind of port by the short name that stands for it, with its other spellings. Kinds that one
# device can have side by side stay apart, such as Comware's two kinds of aggregate.
_SPELLINGS = {
    "fa": "f fe fas fast faste fasteth fastethernet",
    "gi": "g ge gig gige gigeth gigethernet gigabiteth gigabitethernet",
    "tw": "two twogige twogigabitethernet",
    "fi": "fivegige fivegigabitethernet",
    "te": "ten tegig tengig tengige tengigeth tengigethernet tengigabiteth tengigabitethernet"
    " ten-gigabitethernet xge xgigabitethernet 10ge 10gigabitethernet",
    "twe": "tf twentyfivegig twentyfivegige twentyfivegigabitethernet tfgigabitethernet"
    " wge twenty-fivegige 25ge 25gigabitethernet",
    "fo": "fortygig fortygige fortygigabitethernet fge 40ge 40gigabitethernet",
    "fif": "fiftygig fiftygige fiftygigabitethernet 50ge",
    "hu": "hundredgig hundredgige hundredgigabitethernet hge 100ge 100gigabitethernet",
    "th": "twohundredgig twohundredgige twohundredgigabitethernet 200ge",
    "fh": "fou fourhundredgig fourhundredgige fourhundredgigabitethernet 400ge",
    "ap": "appgigabitethernet",
    "eth": "e et ethernet",
    "po": "port-channel portchannel",
    "be": "bundle-ether bundle-ethernet",
    "bagg": "bridge-aggregation",
    "ragg": "route-aggregation",
    "ma": "mg mgmt mgmteth management managementethernet",
    "mge": "m-ge m-gigabitethernet",
    "meth": "m-e m-eth m-ethernet",
    "se": "s ser serial",
    "mu": "multilink",
    "tu": "tun tunnel",
    "vl": "vlan vlanif vlan-int vlan-interface",
    "lo": "loop loopback",
}
_SHORT = {each: short for short, others in _SPELLINGS.items() for each in others.split()}
_KIND = re.compile(r"(\d*[a-z]+(?:-[a-z]+)?) ?(\d[\d/.:]*|\d+/rs?p\d/cpu\d/\d)")
# Forms that hold a port's name among other text, and that name.
_FORMS = (
    # MikroTik puts the bridge and the bond of a port before it: bridge1/ether2.
    (re.compile(r".+/((?:ether|q?sfp|combo|wlan|wifi|bond)[^/]*)"), r"\1"),
    # Comware's description: GigabitEthernet1/0/1 Interface.
    (re.compile(r"(\S+\d) interface"), r"\1"),
    # That of Nokia's SR OS: 1/1/1, 10-Gig Ethernet.
    (re.compile(r"(\d+(?:/c?\d+)+), \S+ ethernet.*"), r"\1"),
    # SR Linux has ethernet-1/1, and its kernel e1-1.
    (re.compile(r"ethernet-(\d+/[\d/.]+)"), r"eth\1"),
    (re.compile(r"e(\d+)-(\d+(?:\.\d+)?)"), r"eth\1/\2"),
)
# FRR writes an address before or after the port, and iproute2 the parent after it.
_WRAPPED = re.compile(r"(?:[\da-f.:]+%)?(.+?)(?::\d+(?:\.\d+){3}|@\w+)?", re.DOTALL)
_UNIT = re.compile(r"(.*\d)\.\d+")
# Each unit of these is a link of its own.
_VIRTUAL = ("gr-", "ip-", "lt-", "st0")
_AGGREGATE = re.compile(r"(?:bond(?:ing)?|team|lag-?|trk|ae|po|be|eth-trunk|bagg|ragg)\d")
_VLAN = re.compile(r"(?:vl|bvi|bdi|ve|irb\.|vlan\.)\d+")
# Not eth0 or em0: on a server those carry the traffic.
_MANAGEMENT = re.compile(
    r"(?:ma|mge|meth)\d[\d/]*|ma\d+/rs?p\d/cpu\d/\d|fxp0|me0|vme|re\d:mgmt-\d"
    r"|(?:mgmt|mgt|management|oobm?|out-of-band|idrac|ilo|ipmi|bmc|cimc)[ -]?\d*"
)


@functools.lru_cache(1 << 16)
def reduce_port(name: str) -> str:
    """`Gi0/1` and `GigabitEthernet0/1` give the same, as do `eth0` and `eth0:198.51.100.1`."""
    if not (wrapped := _WRAPPED.fullmatch(name.strip().lower())):
        return ""
    port = wrapped[1]
    for form, plain in _FORMS:
        if found := form.fullmatch(port):
            port = found.expand(plain)
    if kind := _KIND.fullmatch(port):
        short = _SHORT.get(kind[1], kind[1])
        # SONiC has both eth0, for management, and Ethernet0.
        if short == "eth" != kind[1] and kind[2].partition(".")[0] == "0":
            short = "ethernet"
        port = short + kind[2]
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


@functools.lru_cache(1 << 16)
def is_vlan(port: str) -> bool:
    """Whether a reduced name is that of a VLAN's own interface, which is on no one cable."""
    return _VLAN.fullmatch(port) is not None


@functools.lru_cache(1 << 16)
def is_management(port: str) -> bool:
    """Whether a name, reduced or not, is one that vendors give to a port for management alone."""
    return _MANAGEMENT.fullmatch(cabled_port(port)) is not None


def ports_of_key(key: str) -> tuple[str, str]:
    """The cabled ports in a key such as `eth0|eth3`. Any other key gives two empty names."""
    first, *rest = key.split("|")
    return (cabled_port(first), cabled_port(rest[0])) if len(rest) == 1 else ("", "")


def key_by_port(link: tuple[str, str, str], links: Mapping[str, Mapping[str, str]]) -> str | None:
    """Of a pair's `links`, by their keys, the one on the port that `link` has in place of a key.

    Each may have a `u_port`, at the lesser node, and a `v_port`. A port of the node that `link`
    names first counts before one of the other.
    """
    u, v, port = link
    for side in (u > v, u < v) if port else ():
        found = [
            key
            for key, row in links.items()
            if cabled_port(port)
            in (ports_of_key(key)[side], cabled_port(row.get("uv"[side] + "_port", "")))
        ]
        if found:
            return found[0] if len(found) == 1 and cabled_port(port) else None
    return None
