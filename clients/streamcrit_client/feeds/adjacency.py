"""A router's log line to the change of an OSPF, IS-IS or BGP adjacency.

Only reaching Full, Up or Established is up, and only leaving it is down.
"""

import re
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from streamcrit.formats.graphs.elements import field
from streamcrit.formats.text import cells
from streamcrit.formats.text.times import MONTHS
from streamcrit.protocol.values import BadValue

LINE_CHARS = 2048


class Change(NamedTuple):
    """`port` is what the reporter tells its adjacencies to one peer apart by."""

    host: str
    peer: str
    protocol: str
    port: str
    up: bool
    t: float | None


_PEER = r"(?P<peer>[^\s,()%]+)"
_PORT = r"(?P<port>[^\s,]+)"
_FROM_TO = r"from (?P<old>[\w-]+) to (?P<new>[\w-]+)"
_MESSAGES = {
    "ospf": (
        # Cisco IOS and IOS XR; NX-OS
        rf"Nbr {_PEER} on {_PORT} .*?{_FROM_TO}",
        rf"Nbr {_PEER} on {_PORT} went (?P<new>\w+)",
        # Junos
        rf"OSPF neighbor {_PEER} \((?:realm \S+ )?(?P<port>[^\s)]+).*? state changed {_FROM_TO}",
        # Arista
        rf"NGB {_PEER}, interface {_PORT} adjacency (?P<new>\w+)(?:.*state was: (?P<old>\w+))?",
        # FRR and Quagga
        rf"AdjChg: Nbr {_PEER}.*?(?: on |%){_PORT}: (?P<old>[\w-]+) -> (?P<new>[\w-]+)",
        # Brocade
        rf"nbr state changed, .*nbr addr {_PORT}, nbr rid {_PEER}, state (?P<new>[\w-]+)",
    ),
    "isis": (
        # FRR; Cisco IOS and IOS XR; NX-OS
        rf"Adjacency to {_PEER} \((?P<port>[^\s)]+)\).*? changed {_FROM_TO}",
        rf"Adjacency to {_PEER} \((?P<port>[^\s)]+)\)(?: \(\S+\))?"
        r"(?: topology \S.*?)? (?P<new>up|down)",
        rf"adj(?:acency)? (?:L\S+ )?{_PEER} over {_PORT} - (?P<new>\w+)",
        # Junos
        rf"IS-IS (?P<new>new|lost) \S+ adjacency to {_PEER} on {_PORT}",
        # Arista
        rf"Neighbor State Change for SystemID {_PEER} on {_PORT} to (?P<new>\w+)",
    ),
    "bgp": (
        # Cisco and FRR, which adds the peer's own name
        rf"ADJCHANGE ?:.*?neighbor {_PEER}(?:\((?P<name>[^\s)]+)\))?.*? (?P<new>up|down)\b",
        # Junos
        r"BGP peer (?P<peer>[^\s+]+).*? changed state " + _FROM_TO,
        # Arista
        rf"peer {_PEER} .*?old state (?P<old>\w+) event \S+ new state (?P<new>\w+)",
        # Brocade
        rf"BGP: Peer (?:\(VRF: \S+\) )?{_PEER} (?P<new>up|down)\b",
    ),
}
_PATTERNS = [
    (protocol, re.compile(pattern, re.IGNORECASE))
    for protocol, patterns in _MESSAGES.items()
    for pattern in patterns
]
# What only a message about an adjacency has. Any other line is of no interest.
_SIGN = re.compile(
    r"ADJCH|AdjChg|_ADJACENCY_|OSPF\S*NBR(?:UP|DOWN|STATE)|ISIS_ADJ(?:UP|DOWN)|nbr state changed"
    r"|BGP_NEIGHBOR_STATE_CHANGED|BGP: Peer .* (?:UP|DOWN)"
)
_UP = {"full", "up", "established", "new"}
# Where a message does not say which state was left, these count as leaving the good one.
_DOWN = {"down", "dropped", "lost"}

_STAMP = re.compile(
    rf"(?:(?P<year>\d{{4}})[-/ ])?(?P<month>(?i:{'|'.join(MONTHS)})|(?<=\d{{4}}[-/])\d\d?)"
    r"[-/ ]+(?P<day>\d\d?)(?: (?P<later_year>\d{4}))?[T ]+(?P<clock>\d\d:\d\d:\d\d(?:\.\d+)?)"
    r"(?P<zone>Z|[+-]\d\d:?\d\d| UTC\b| GMT\b)?(?: [A-Z]{3,4}(?=:))?"
)
_NAME = r"(?P<host>[^\W_][\w.:-]*?)"
# Cisco puts its own name after the message's number, and before its time or its card.
_CISCO_HOST = re.compile(rf"(?:^|[> ])(?:\d+: )+(?!\d+: ){_NAME}(?:: | (?=\w+/\w+/))")
_LEADING_HOST = re.compile(rf"(?:<\d+>)?(?!\d+:? ){_NAME}:? ")
_HOST_AFTER_TIME = re.compile(
    rf" +(?:<\S+> )?(?!(?i:ospf|bgp|isis|rib|rpd)\w?\w?:|\d+: ){_NAME}:? "
)


def parse(line: str, now: float, zone: tzinfo | None, sender: str | None) -> Change | None:
    """None for a line that changes no adjacency. Raises `BadValue` for one that seems to.

    `sender` stands in where the line names no host. Without a `zone`, times are local.
    """
    line = line[:LINE_CHARS]
    if not (sign := _SIGN.search(line)):
        return None
    matches = ((protocol, pattern.search(line)) for protocol, pattern in _PATTERNS)
    protocol, found = next((each for each in matches if each[1]), ("", None))
    if not found:
        raise BadValue(f"an adjacency message of an unknown form: {line[sign.start() :][:120]}")
    parts = found.groupdict()
    new, old = parts["new"].lower(), (parts.get("old") or "").lower()
    if new not in _UP and not (old in _UP if old else new in _DOWN):
        return None
    header = line[: line.rfind(" ", 0, min(sign.start(), found.start())) + 1]
    stamp = _STAMP.search(header)
    if not (host := _host(header, stamp) or sender):
        raise BadValue("the line does not name its router; give --node")
    peer = parts["name"] if parts.get("name") not in (None, "Unknown") else parts["peer"]
    if protocol == "bgp" and ":" in parts["peer"]:
        protocol = "bgp6"
    return Change(
        field("the router's name", cells.name, host),
        field("the neighbour's name", cells.name, peer),
        protocol,
        parts.get("port") or parts["peer"],
        new in _UP,
        _time(stamp, now, zone) if stamp else None,
    )


def _host(header: str, stamp: re.Match[str] | None) -> str | None:
    found = (
        _CISCO_HOST.search(header)
        or _LEADING_HOST.match(header[: stamp.start()] if stamp else header)
        or (stamp and _HOST_AFTER_TIME.match(header, stamp.end()))
    )
    return found["host"] if found else None


def _time(stamp: re.Match[str], now: float, zone: tzinfo | None) -> float | None:
    """A time without a year is the latest such time that is not more than a day ahead."""
    month = (
        int(stamp["month"])
        if stamp["month"].isdigit()
        else MONTHS.index(stamp["month"].lower()) + 1
    )
    offset = (stamp["zone"] or "").replace(" UTC", "Z").replace(" GMT", "Z")
    stated = stamp["year"] or stamp["later_year"]
    this_year = datetime.fromtimestamp(now, UTC).year
    for year in [int(stated)] if stated else range(this_year + 1, this_year - 8, -1):
        try:
            text = f"{year:04}-{month:02}-{int(stamp['day']):02}T{stamp['clock']}{offset}"
            moment = datetime.fromisoformat(text)
            t = moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except (ValueError, OverflowError, OSError):
            continue
        if stated or t <= now + 86400:
            return max(t, 0.0)
    return None
