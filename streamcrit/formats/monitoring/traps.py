"""SNMP linkDown and linkUp traps as snmptrapd logs them, with or without MIBs.

A trap is a line with its time and sender, in version 1 a line with its type, and a line with its
variables. Syslog joins these into one.

A device may number its ports anew when it restarts, so no table of indexes can be trusted. A trap
that gives only an ifIndex is counted as not understood, and changes nothing.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring import log_headers
from streamcrit.formats.monitoring.entries import Lines, convert_lines, parse_log, report
from streamcrit.formats.text import cells
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

SOURCE = "traps"

_HEADER = re.compile(
    r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d (?P<host>\S{1,255}) "
    r"(?:\[(?P<agent>[\d.]{7,15})\] \(via |(?:\S{1,200} )?\[)"
    r"[A-Z]{3,7}(?:/IPv6)?: \[(?P<sender>[^\]\s]{1,64})\]"
)

# snmptrapd begins an OID with the last name that its MIBs have for it.
_OIDS = {
    "iso": "1",
    "mib-2": "1.3.6.1.2.1",
    "ifIndex": "1.3.6.1.2.1.2.2.1.1",
    "ifDescr": "1.3.6.1.2.1.2.2.1.2",
    "ifOperStatus": "1.3.6.1.2.1.2.2.1.8",
    "ifName": "1.3.6.1.2.1.31.1.1.1.1",
    "snmpModules": "1.3.6.1.6.3",
    "snmpTrapOID": "1.3.6.1.6.3.1.1.4.1",
    "snmpTraps": "1.3.6.1.6.3.1.1.5",
    "linkDown": "1.3.6.1.6.3.1.1.5.3",
    "linkUp": "1.3.6.1.6.3.1.1.5.4",
    "snmpTrapAddress": "1.3.6.1.6.3.18.1.3",
}
_NAMES = {oid: name for name, oid in _OIDS.items()}
_STATES = {"linkDown": "down", "linkUp": "up"}
# The values of ifOperStatus in which a port carries nothing, as numbers and as names. Dormant (5)
# is not among them, since some firewalls say that of a working tunnel.
_NOT_WORKING = re.compile(r"[2367]|(?:down|testing|notPresent|lowerLayerDown)(?:\(\d\))?")
_TYPE = re.compile(r" (?:Link (Down|Up)|Start|Failure|Loss|Specific) Trap \(")
_LINK_TRAP = re.compile(
    r"(?:::link(?:Down|Up)|\.3\.6\.1\.6\.3\.1\.1\.5\.[34])(?![\w.])| Link (?:Down|Up) Trap \("
)
_VARIABLE = re.compile(r"(?P<oid>[\w.:-]+\.\d+) (?:= )?(?:(?P<type>[\w-]+): )?(?P<value>.*)")
# A tab as it is, as rsyslog writes it, and as journalctl shows it.
_TAB = re.compile(r"\t|#011| {8}")
_TAG = re.compile(r"^.{0,200}? snmptrapd(?:\[\d+\])?: ")
_OPEN_STRING = re.compile(r'\S+ (?:= )?(?:STRING: )?"(?>[^"\\]|\\.)*+')
_MOST_CHARS = 8192
_NO_ADDRESS = (None, "0.0.0.0")
# From so many bytes on, snmptrapd continues a string in hexadecimal on another line.
_HEX_LINE = 16

# For each variable's name, its values by their instances.
_Variables = dict[str, dict[str, str]]


@dataclass
class _Trap:
    """`kind` is known before the variables only in version 1.

    `begun` holds its variables so far, while a string among them goes on in the next line.
    """

    t: float | None
    host: str | None
    address: str
    kind: str | None = None
    begun: str = ""


def is_log(lines: list[str]) -> bool:
    """Whether these first lines of a text are snmptrapd's. A log that it shares is a syslog."""
    own = [line for line in lines if _HEADER.match(line) or line.startswith("NET-SNMP version ")]
    return bool(own) or (bool(lines) and all(map(_TAG.match, lines[:20])))


def mentions_link_trap(line: str) -> bool:
    return bool(_LINK_TRAP.search(line))


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    return parse_log(texts, "traps", TrapLog().translate, reading)


class TrapLog:
    """It keeps a trap of which only the first lines have come."""

    def __init__(self) -> None:
        self._open: _Trap | None = None

    def translate(self, lines: Lines, reading: Reading, now: float) -> list[Event]:
        """The reports with their logged times."""
        parts = ((number, part) for number, line in lines for part in line.split("#012"))
        return convert_lines(parts, SOURCE, partial(self._read, reading, now), reading, now)

    def _read(self, reading: Reading, now: float, line: str) -> list[Event]:
        trap, self._open = self._open, None
        if (header := _HEADER.search(line, 0, 1000)) and not _TAB.search(line, 0, header.start()):
            self._open = _begun(header, reading, now)
            if trap and trap.kind != "other":
                raise BadValue(f"a trap of {show(trap.address)} is cut off")
            return []
        if not trap:
            if mentions_link_trap(line):
                raise BadValue("a trap lacks its first line; snmptrapd's own format is needed")
            return []
        line = trap.begun + _TAG.sub("", line)
        if len(line) < _MOST_CHARS and _OPEN_STRING.fullmatch(_TAB.split(line)[-1]):
            trap.begun, self._open = f"{line} ", trap
            return []
        if not trap.kind and not _variables(line).get("snmpTrapOID"):
            if kind := _TYPE.search(line):
                trap.kind = f"link{kind[1]}" if kind[1] else "other"
            self._open = trap
            return []
        return _report(trap, _variables(line), reading)


def _begun(header: re.Match[str], reading: Reading, now: float) -> _Trap:
    t = log_headers.parse(header.string[: header.start("host")], now, reading.options.timezone).t
    # In version 1 the host is the agent that the trap names, and that may be none.
    if header["agent"] == "0.0.0.0":
        return _Trap(t, None, header["sender"])
    host = header["host"] if re.fullmatch(r"[\w.-]+", header["host"]) else None
    return _Trap(t, host, header["agent"] or header["sender"].removeprefix("::ffff:"))


def _variables(line: str) -> _Variables:
    variables: _Variables = {}
    for part in _TAB.split(line):
        if found := _VARIABLE.fullmatch(part.strip()):
            oid, _, instance = _numeric(found["oid"]).rpartition(".")
            if oid in _NAMES:
                value = _text(found["value"], found["type"])
                variables.setdefault(_NAMES[oid], {}).setdefault(instance, value)
    return variables


def _numeric(oid: str) -> str:
    parts = oid.rpartition(":")[2].strip(".").split(".")
    last = max((at for at, part in enumerate(parts) if not part.isdigit()), default=None)
    if last is not None:
        parts[: last + 1] = [_OIDS.get(parts[last], "?")]
    return ".".join(parts)


def _text(value: str, kind: str | None) -> str:
    """A string that is not whole is given up."""
    if kind == "Hex-STRING":
        with suppress(ValueError):
            data = bytes.fromhex(value)
            return data.rstrip(b"\0").decode() if len(data) < _HEX_LINE else ""
        return ""
    if value.startswith('"'):
        return re.sub(r"\\(.)", r"\1", value[1:-1]) if value.endswith('"') else ""
    return value


def _report(trap: _Trap, variables: _Variables, reading: Reading) -> list[Event]:
    kind = trap.kind or _NAMES.get(_numeric(_only(variables, "snmpTrapOID") or ""))
    if kind not in _STATES:
        reading.tally.skipped += 1
        return []
    node = field("the sender", cells.name, _node(trap, variables, reading))
    index = _only(variables, "ifIndex")
    for name in ("ifName", "ifDescr"):
        if port := _of_port(variables, name, index):
            break
    else:
        about = f"only ifIndex {show(index)}" if index else "no port"
        advice = "have the device send ifName or ifDescr, or poll its ports with Prometheus"
        raise BadValue(f"a {kind} of {show(reading.node_name(node))} names {about}; {advice}")
    # A linkUp says only that the port has left `down`. A linkDown may give the state before it.
    failed = _NOT_WORKING.fullmatch(_of_port(variables, "ifOperStatus", index) or "")
    state = "down" if failed else _STATES[kind]
    said = {"u": node, "u_port": field(name, cells.name, port), "state": state}
    reading.tally.used += 1
    return [report(reading, "traps", [said], source=SOURCE, evidence="port", t=trap.t)]


def _node(trap: _Trap, variables: _Variables, reading: Reading) -> str:
    """A trap that was forwarded says where it came from. An alias beats a name from the DNS."""
    origin = _only(variables, "snmpTrapAddress")
    if origin not in (*_NO_ADDRESS, trap.address):
        return str(origin)
    has_alias = reading.node_name(trap.address) != trap.address
    return trap.address if has_alias else trap.host or trap.address


def _of_port(variables: _Variables, name: str, index: str | None) -> str | None:
    values = variables.get(name, {})
    return values.get(index) or values.get("0") if index else _only(variables, name)


def _only(variables: _Variables, name: str) -> str | None:
    found = list(variables.get(name, {}).values())
    return found[0] if len(found) == 1 else None
