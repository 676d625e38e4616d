"""What a router's log message says about an adjacency, a port or a restart.

Only reaching Full, Up or Established is up, and only leaving it is down.
"""

import ipaddress
import re
from typing import NamedTuple

from streamcrit.formats.monitoring.entries import Observation, present
from streamcrit.protocol.values import BadValue


class Message(NamedTuple):
    """It begins at `start` of its line. `said` lacks `u`, and is None for a restart.

    A restart is that of the program for one `protocol`, or else of the whole router. It is only
    `possible` where a program has read its configuration, which it also does at a reload.
    """

    start: int
    said: Observation | None
    protocol: str | None = None
    possible: bool = False


_PEER = r"(?P<peer>[^\s,()%]+)"
_PORT = r"(?P<port>[^\s,]+)"
_FROM_TO = r"from (?P<old>[\w-]+) to (?P<new>[\w-]+)"
_UP_DOWN = r"(?P<new>up|down)\b"
_ADJACENCIES = {
    "ospf": (
        # Cisco IOS and IOS XR; NX-OS
        rf"Nbr {_PEER} on {_PORT} .*?{_FROM_TO}",
        rf"Nbr {_PEER} on {_PORT} went (?P<new>\w+)",
        # Junos
        rf"OSPF neighbor {_PEER} \((?:realm \S+ )?(?P<port>[^\s)]+).*? state changed {_FROM_TO}",
        # Arista
        rf"NGB {_PEER}, interface {_PORT} adjacency (?P<new>\w+)(?:.*state was: (?P<old>\w+))?",
        # FRR and Quagga
        rf"AdjChg: Nbr {_PEER}(?:, NbrIP (?P<far>[\d.]+))?.*?(?: on (?:[\d.]+%)?|%)"
        r"(?P<port>\S+?)(?::(?P<near>\d+(?:\.\d+){3}))?: (?P<old>[\w-]+) -> (?P<new>[\w-]+)",
        # BIRD
        rf"Neighbor {_PEER} on {_PORT} changed state {_FROM_TO}",
        # Brocade
        rf"nbr state changed, .*nbr addr (?P<far>[^\s,]+), nbr rid {_PEER}, state (?P<new>[\w-]+)",
        # Huawei, which names a neighbour by its address; Comware
        r"NeighborAddress=(?P<peer>(?P<far>[\d.]+)),.*NeighborPreviousState=(?P<old>[\w-]+),"
        r" ?NeighborCurrentState=(?P<new>[\w-]+)",
        rf"_NBR_CHG:.* Neighbor {_PEER} ?\((?P<port>[^\s)]+)\).*? {_FROM_TO}",
    ),
    "isis": (
        # FRR; Cisco IOS and IOS XR; NX-OS
        rf"Adjacency to {_PEER} \((?P<port>[^\s)]+)\).*? changed {_FROM_TO}",
        rf"Adjacency to {_PEER} \((?P<port>[^\s)]+)\)(?: \(\S+\))?(?: topology \S.*?)? {_UP_DOWN}",
        rf"adj(?:acency)? (?:L\S+ )?{_PEER} over {_PORT} - (?P<new>\w+)",
        # Junos
        rf"IS-IS (?P<new>new|lost) \S+ adjacency to {_PEER} on {_PORT}",
        # Arista
        rf"Neighbor State Change for SystemID {_PEER} on {_PORT} to (?P<new>\w+)",
        # Comware
        rf"adjacency {_PEER} \((?P<port>[^\s)]+)\), state changed? to:? (?P<new>\w+)",
    ),
    "bgp": (
        # FRR, which adds the peer's own name; Cisco. Both mark a dynamic peer with a star.
        rf"ADJCHANGE: neighbor \*?{_PEER}(?:\((?P<name>[^\s)]+)\))? in vrf (?P<vrf>\S+) {_UP_DOWN}",
        rf"ADJCHANGE(?:_DETAIL)? ?:.*?neighbor \*?{_PEER}(?:\((?P<name>[^\s)]+)\))?.*? {_UP_DOWN}",
        # Junos
        r"BGP peer (?P<peer>[^\s+]+).*? changed state " + _FROM_TO,
        # Arista
        rf"peer {_PEER} .*?old state (?P<old>\w+) event \S+ new state (?P<new>\w+)",
        # Brocade
        rf"BGP: Peer (?:\(VRF: \S+\) )?{_PEER} {_UP_DOWN}",
        # Huawei; Comware
        rf"status of the peer {_PEER} changed {_FROM_TO}",
        rf"BGP_STATE_CHANGED:.* {_PEER} +state (?:has|is) changed {_FROM_TO}",
    ),
}
_PORTS = (
    # Cisco IOS and IOS XR, and Arista; NX-OS
    rf"Interface {_PORT}(?: \(.*\))?, changed state to (?:administratively )?(?P<new>\w+)",
    rf"IF_\w+: (?:%\$.*?%\$ )?Interface {_PORT}(?:,? .*?)? is {_UP_DOWN}",
    # Junos
    rf"SNMP_TRAP_LINK_(?P<new>up|down).*ifName {_PORT}",
    # Huawei, twice; Comware
    rf"Interface {_PORT} has turned into {_UP_DOWN}",
    rf"\(ifName={_PORT}, AdminStatus=\w+, OperStatus={_UP_DOWN}",
    rf"_UPDOWN:.* state on (?:the interface )?{_PORT} changed to {_UP_DOWN}",
    # Brocade; SONiC; Linux
    rf"System: Interface (?P<port>[a-z]+ [\d/:]+), state {_UP_DOWN}",
    rf"Set operation status {_UP_DOWN} to host interface {_PORT}",
    rf"kernel:.* (?P<port>(?!NIC )[^\s:]+):? (?:NIC )?Link is {_UP_DOWN}",
)
_PATTERNS = {
    "adjacency": [
        (protocol, re.compile(pattern, re.IGNORECASE))
        for protocol, patterns in _ADJACENCIES.items()
        for pattern in patterns
    ],
    "port": [("", re.compile(pattern, re.IGNORECASE)) for pattern in _PORTS],
}
# What only a message of each kind has. Any other line is of no interest.
_SIGNS = {
    "adjacency": (
        r"(?<!_SESSION-5-)ADJCH|AdjChg|_ADJACENCY_|OSPF\S*NBR(?:UP|DOWN|STATE)|ISIS_ADJ(?:UP|DOWN)"
        r"|nbr state changed|BGP_NEIGHBOR_STATE_CHANGED|BGP: Peer .* (?:UP|DOWN)"
        r"|OSPF/\d/NBR_(?:CHANGE_E|CHG_DOWN)\b|BGP/\d/(?:STATE_CHG_UPDOWN|BGP_STATE_CHANGED)\b"
        r"|(?:OSPF(?:V3)?|ISIS)/\d/\w+_NBR_CHG:|Neighbor [\d.]+ on \S+ changed state"
    ),
    "port": (
        r"LINK-\d-(?:UPDOWN|CHANGED)|LINEPROTO-\d-UPDOWN|ETHPORT-\d-IF_(?:UP\b|DOWN)"
        r"|SNMP_TRAP_LINK_|System: Interface [a-z]+ [\d/:]+, state"
        r"|IF(?:NET|PDT)/\d/(?:IF_STATE|linkDown_(?:active|clear)|(?:PHY|LINK)_UPDOWN)"
        r"|setHostIntfsOperStatus: Set|kernel:.*\w:? Link is (?:Up|Down)"
    ),
    "restart": (
        r"SYS-5-(?:RESTART|RELOAD|SYSTEM_RESTARTED) ?:"
        r"|\b(?P<program>ospf6?|isis|bgp)d \S+ starting: "
    ),
    # FRR says "starting" before it has read where to log, so syslog gets only this.
    "configured": r"Configuration Read in Took",
}
_SIGN = re.compile("|".join(f"(?P<{kind}>{sign})" for kind, sign in _SIGNS.items()))
# Most lines of a log have none of these, and looking for them is many times quicker.
_HINT = re.compile(
    r"ADJ|AdjChg|NBR|nbr st|BGP|LIN[KE]|IF[_N]|System: |setHost|Link is|SYS-5|starting|Took"
    r"|changed state"
)
_PROTOCOL = re.compile(r"OSPF|BGP|IS-?IS|ospf|bgp|isis")
_CHANGE = (
    re.compile(r"neighbou?r|nbr|peer|adjacency", re.IGNORECASE),
    re.compile(r"state.?change|change[ds]? (?:state|from|to)", re.IGNORECASE),
    re.compile(r"\b(?:full|established|up|down)\b", re.IGNORECASE),
)
# These only add to a message that is read.
_DETAILS = re.compile(r"_REASON\b")
_UP = {"full", "up", "established", "new"}
# Where a message does not say which state was left, these count as leaving the good one.
_DOWN = {"down", "dropped", "lost", "deleted"}
_OSPF_V3 = re.compile(r"OSPF(?:6:|[vV]?3[-_])|ospf6d\b|ospfv3\[|realm ipv6|Nbr \S+ on [\d.]+%")
_SYSTEM_ID = re.compile(r"[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}(?:\.\d\d)?", re.IGNORECASE)


def find(line: str) -> Message | None:
    """None for a line that tells of no change. Raises `BadValue` for one that seems to."""
    if not (_HINT.search(line) and (sign := _SIGN.search(line))):
        return None
    if sign["restart"]:
        return Message(sign.start(), None, sign["program"])
    if sign["configured"]:
        program = re.search(r"\b(ospf6?|isis|bgp)d(?:-\d+)?\b", line[: sign.start()])
        return Message(sign.start(), None, program[1], possible=True) if program else None
    kind = "port" if sign["port"] else "adjacency"
    matches = ((protocol, pattern.search(line)) for protocol, pattern in _PATTERNS[kind])
    protocol, found = next((each for each in matches if each[1]), ("", None))
    if not found:
        raise BadValue(f"a message of an unknown form: {line[sign.start() :][:120]}")
    parts = {name: text for name, text in found.groupdict().items() if text}
    new, old = parts["new"].lower(), parts.get("old", "").lower()
    if new not in _UP and not (old in _UP if old else new in _DOWN):
        return None
    if kind == "port":
        said = {"evidence": "port", "u_port": parts["port"]}
    elif protocol == "bgp":
        said = _session(parts)
    else:
        said = _adjacency("ospf6" if _OSPF_V3.search(line) else protocol, parts)
    said["state"] = "up" if new in _UP else "down"
    return Message(min(sign.start(), found.start()), said)


def is_unknown_change(line: str) -> bool:
    """Whether a line seems to tell of a routing neighbour, in a form that `find` does not know."""
    if not (_PROTOCOL.search(line) and all(each.search(line) for each in _CHANGE)):
        return False
    return not (_SIGN.search(line) or _DETAILS.search(line))


def is_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _adjacency(protocol: str, parts: dict[str, str]) -> Observation:
    port, near = parts.get("port"), parts.get("near")
    if port and port[0].isdigit() and is_address(port):
        port, near = None, port
    # A system id gives way to the host name, which the same router logs once it has learnt it.
    guess = {"guess": True} if protocol == "isis" and _SYSTEM_ID.fullmatch(parts["peer"]) else {}
    said = present(v=parts["peer"], u_port=port, u_address=near, v_address=parts.get("far"))
    return {"evidence": "adjacency", "protocol": protocol, **said, **guess}


def _session(parts: dict[str, str]) -> Observation:
    """Without `v`, the peer is known only by the port that it is on."""
    peer, name = parts["peer"], parts.get("name", "Unknown")
    # A peer's name may be in the line that brings it up, and not in that which takes it down.
    said = {"evidence": "bgp", "protocol": "bgp", "id": f"{peer} {parts.get('vrf', '')}".strip()}
    said |= {} if name == "Unknown" else {"v": name}
    if is_address(peer):
        return {"v": peer, **said, "v_address": peer, "protocol": "bgp6" if ":" in peer else "bgp"}
    if "name" in parts or "vrf" in parts:
        return said | {"u_port": peer}
    return said | {"v": peer}
