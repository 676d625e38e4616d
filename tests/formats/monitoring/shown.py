"""Link-state databases as each vendor's routers print them."""

import json
from ipaddress import IPv4Network
from pathlib import Path
from typing import NamedTuple

ROUTERS, NETWORKS = (
    json.loads(line)[part]["areas"]
    for line, part in zip(
        (Path(__file__).parent / "databases/frr.json").read_text().splitlines(),
        ("routerLinkStates", "networkLinkStates"),
        strict=True,
    )
)
OSPF_HEADINGS = {
    "frr": "OSPF Router with ID (192.0.2.1)",
    "ios": "OSPF Router with ID (192.0.2.1) (Process ID 7)",
    "xr": "OSPF Router with ID (192.0.2.1) (Process ID core, VRF red)",
    "nxos": "OSPF Router with ID (192.0.2.1) (Process ID 7 VRF default)",
    "arista": "OSPF Router with ID(192.0.2.1) (Instance ID 7) (VRF default)",
}
_POINT = {"nxos": "a Router (point-to-point)", "arista": "a Point-to-point Network"}


def _links(entry):
    for link in entry["routerLinks"].values():
        kind = next(w for w in ("Stub", "Transit", "point") if w in link["linkType"])
        to = link.get("neighborRouterId") or link.get("designatedRouterAddress")
        data = link.get("routerInterfaceAddress") or link["networkMask"]
        yield kind, to or link["networkAddress"], data


def _attached(entry):
    return list(entry.get("attchedRouters") or entry["attachedRouters"])


def _mask(entry):
    return IPv4Network((0, entry["networkMask"])).netmask


def cisco_ospf(vendor):
    """The outputs for the routers and for the networks of databases/frr.json."""
    routers, networks = [OSPF_HEADINGS[vendor]], [OSPF_HEADINGS[vendor]]

    def begin(lines, kind, name):
        lines += ["", "  LS Age: 5" if vendor == "arista" else "  LS age: 5"]
        lines += [
            f"  LS Type: {kind.lower()}-LSA" if vendor == "frr" else f"  LS Type: {kind} Links"
        ]
        lines += [f"  Link State ID: {name}"]

    for area, entries in ROUTERS.items():
        number = area[-1] if vendor in ("ios", "xr") else area
        routers += [f"    Router Link States (Area {number})"]
        networks += [f"    Net Link States (Area {number})"]
        for entry in entries:
            begin(routers, "Router", entry["advertisingRouter"])
            routers += [f"  Number of Links: {len(entry['routerLinks'])}"]
            for kind, to, data in _links(entry):
                point = _POINT.get(vendor, "another Router (point-to-point)")
                label = "" if vendor == "arista" else "Router Interface address:"
                routers += [
                    f"    Link connected to: {point if kind == 'point' else f'a {kind} Network'}",
                    f"     (Link ID) Neighboring Router ID: {to}",
                    f"     (Link Data) {label} {data}",
                    "       TOS 0 Metrics: 10",
                ]
        for entry in NETWORKS.get(area, ()):
            begin(networks, "Network", f"{entry['linkStateId']} (address of Designated Router)")
            mask = _mask(entry) if vendor == "arista" else f"/{entry['networkMask']}"
            networks += [f"  Length: {24 + 4 * len(_attached(entry))}", f"  Network Mask: {mask}"]
            networks += [f"        Attached Router: {name}" for name in _attached(entry)]
    return "\n".join([*routers, ""]), "\n".join([*networks, ""])


def junos_ospf():
    lines = []
    for area, entries in ROUTERS.items():
        lines += [
            "",
            f"    OSPF database, Area {area}",
            " Type  ID  Adv Rtr  Seq  Age  Opt  Cksum  Len",
        ]
        for entry in entries:
            name = entry["advertisingRouter"]
            own = name == "192.0.2.1"
            lines += [
                f"Router  {'*' if own else ' '}{name}  {name}  0x80000004  5  0x22 0x7e38  48"
            ]
            lines += [f"  bits 0x{own:d}, link count {len(entry['routerLinks'])}"]
            for kind, to, data in _links(entry):
                lines += [
                    f"  id {to}, data {data}, Type {kind.replace('point', 'PointToPoint')} (1)"
                ]
        for entry in NETWORKS.get(area, ()):
            length = 24 + 4 * len(_attached(entry))
            lines += [
                f"Network  {entry['linkStateId']}  192.0.2.4  0x80000001  5  0x22 0x89  {length}"
            ]
            lines += [f"  mask {_mask(entry)}"]
            lines += [f"  attached router {name}" for name in _attached(entry)]
        lines += [
            "Summary *10.9.0.0  192.0.2.1  0x80000001  5  0x22 0x89  28",
            "  mask 255.255.0.0",
        ]
    return "\n".join([*lines, ""])


class Lsp(NamedTuple):
    """Routers go by their numbers: `id` is as `1.00-00`, and `lists` as `2.00 3.01`."""

    id: str
    lists: str = ""
    prefixes: str = ""
    overloaded: bool = False
    purged: bool = False
    metric: int = 10


ISIS_VENDORS = ("frr", "ios", "xr", "nxos")
_LEVEL = {
    "frr": "IS-IS Level-{} link-state database:\nLSP ID  PduLen  SeqNumber  Chksum  Holdtime",
    "ios": "IS-IS Level-{} Link State Database:\nLSPID  LSP Seq Num  LSP Checksum  LSP Holdtime",
    "xr": "IS-IS core (Level-{}) Link State Database\nLSPID  LSP Seq Num  LSP Checksum",
    "nxos": "IS-IS Level-{} Link State Database\n  LSPID  Seq Number  Checksum  Lifetime  A/P/O/T",
}
_PROCESS = {
    "frr": "Area core:",
    "ios": "Tag core:",
    "xr": "Tue Mar  4 10:00:00.000 UTC",
    "nxos": "IS-IS Process: core LSP database VRF: default",
}
_LSP = {
    "frr": "{} {}  99  0x00000007  0x38a5  {}  {}/0/{:d}",
    "ios": "{} {} 0x00000007  0x38A5  {}  {}/0/{:d}",
    "xr": "{} {} 0x00000007  0x38a5  {} /1200  {}/0/{:d}",
    "nxos": "  {} {} 0x00000007  0x38A5  {}  {}/0/{:d}/3",
}
_PURGED = {"frr": "(42)", "ios": "0 (42)", "xr": "0", "nxos": "0"}
_NEIGHBOR = {
    "frr": "  Extended Reachability: {0} (Metric: {1})\n  IS Reachability: {0} (Metric: {1})",
    "ios": "  Metric: {1}  IS-Extended {0}\n  Metric: {1}  IS (MT-IPv6) {0}",
    "xr": "  Metric: {1}  IS-Extended {0}\n  Metric: {1}  MT (IPv6 Unicast) IS-Extended {0}",
    "nxos": "    Extended IS   :  {0}  Metric : {1}",
}
_PREFIX = {
    "frr": "  Extended IP Reachability: {} (Metric: 10)",
    "ios": "  Metric: 10  IP {}",
    "xr": "  Metric: 10  IP-Extended {}",
    "nxos": "    Extended IP   :  {}  Metric : 10  (U)",
}
_COUNT = {
    "frr": "    {1} LSPs",
    "xr": " Total Level-{0} LSP count: {1}  Local Level-{0} LSP count: 1",
}


def isis(vendor, levels, asked=1, name="r{}"):
    """The outputs for the database, which has the LSPs of each level, and for the host names."""
    lines, numbers = [_PROCESS[vendor]], set()
    for level, lsps in sorted(levels.items()):
        lines += [_LEVEL[vendor].format(level)]
        for lsp in lsps:
            number, _, rest = lsp.id.partition(".")
            numbers.add(number)
            label, star = f"{name.format(number)[:14]}.{rest}", "*" * (number == str(asked))
            lifetime = _PURGED[vendor] if lsp.purged else 1100
            attached = int(level == 1 and bool(star) and 2 in levels)
            lines += [_LSP[vendor].format(label, star, lifetime, attached, lsp.overloaded)]
            if rest == "00-00" and not lsp.purged:
                lines += ["  Area Address: 49.0001", f"  Hostname: {name.format(number)}"]
                lines += [f"  Router ID: 192.0.2.{number}"]
            for far, lan in (each.split(".") for each in lsp.lists.split()):
                system = f"0000.0000.{far:0>4}" if vendor == "frr" else name.format(far)
                lines += [_NEIGHBOR[vendor].format(f"{system}.{lan}", lsp.metric)]
            lines += map(_PREFIX[vendor].format, lsp.prefixes.split())
        lines += [_COUNT.get(vendor, "").format(level, len(lsps))]
    table = ["Level  System ID      Dynamic Hostname"]
    for number in sorted(numbers, key=lambda number: (number == str(asked), number)):
        mark = "     *" if number == str(asked) else "2     "
        table += [f"{mark} 0000.0000.{number:0>4} {name.format(number)}"]
    return "\n".join([*lines, ""]), "\n".join([*table, ""])


def logged(*outputs, host="r1"):
    """As a terminal saves them, with a pager's marks."""
    lines = ["User Access Verification", "", f"{host}>enable"]
    for output in outputs:
        lines += [f"{host}#show the database"]
        for number, line in enumerate(output.splitlines(), 1):
            lines += [
                " --More-- " + "\b" * 9 + " " * 8 + "\b" * 9 + line if number % 9 == 0 else line
            ]
    return "\r\n".join([*lines, f"{host}#"]) + "\r\n"
