"""The lines of `show isis database detail` and `show isis hostname`, of FRR and of Cisco.

    IS-IS Level-2 link-state database:
    r1.00-00  *  151  0x00000007  0x38a5  1120  0/0/0
      Hostname: r1
      Extended Reachability: 0000.0000.0002.00 (Metric: 10)      FRR
      Metric: 10  IS-Extended r2.00                              IOS and IOS XR
      Extended IS : r2.00  Metric : 10                           NX-OS

An LSP's id is its system, a number that is not 00 for a LAN's pseudonode, and that of its fragment.
A star marks those of the router that was asked.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import terminal
from streamcrit.formats.monitoring.terminal import Break, Line

SYSTEM_ID = re.compile(r"[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}", re.IGNORECASE)
SIGN = re.compile(r"IS-IS (?:\S{1,80} \()?Level-([12])\)? (?i:link.state database)")
# What may stand before the sign.
START = re.compile(r"(?:Area|Tag) \S+:\s|vrf +: \S|\s*Level +System ID|IS-IS ")
WIDE, NARROW, OTHER_TOPOLOGY = "wide", "narrow", "other topology"

_PROCESS = re.compile(r"(?:Area|Tag) (\S+):$|IS-IS Process: (\S+) LSP database VRF: (\S+)")
_XR_PROCESS = re.compile(r"IS-IS (\S+) \(Level")
_LSP = re.compile(
    r"(\S+)\.([\da-f]{2})-([\da-f]{2}) ?(\*)? (?:\d+ )?0x\w+ 0x\w+ (\S+) (?:\S+ )?"
    r"([01])/[01]/([01])(?:/\d)?$",
    re.IGNORECASE,
)
_LSP_ID = re.compile(r"\S+\.[\da-f]{2}-[\da-f]{2}\*?(?: |$)", re.IGNORECASE)
_COUNT = re.compile(r"(\d{1,9}) LSPs?$|Total Level-[12] LSP count: (\d{1,9}) ")
_TABLE = re.compile(r"Level System ID Dynamic Hostname|IS-IS \S+ hostnames|IS-IS Process: .* table")
_ROW = re.compile(rf"(?:[12,]+ )?(\*)? ?({SYSTEM_ID.pattern})(\*)? (\S+)$", re.IGNORECASE)
_METRIC, _TO = r"(?P<metric>\d{1,10})", r"(?P<to>\S+)\.(?P<lan>[\da-fA-F]{2})"
_NEIGHBORS = [
    (kind, re.compile(pattern))
    for kind, pattern in (
        (WIDE, rf"Extended Reachability: {_TO} \(Metric: {_METRIC}\)"),
        (NARROW, rf"IS Reachability: {_TO} \(Metric: {_METRIC}\)"),
        (OTHER_TOPOLOGY, rf"MT Reachability: {_TO} \(Metric: {_METRIC}\)"),
        (WIDE, rf"Metric: {_METRIC} IS-Extended {_TO}$"),
        (NARROW, rf"Metric: {_METRIC} IS {_TO}$"),
        (OTHER_TOPOLOGY, rf"Metric: {_METRIC} (?:IS \(MT[^)]*\)|MT \([^)]*\) IS-Extended) {_TO}$"),
        (WIDE, rf"Extended IS ?: {_TO} Metric ?: {_METRIC}"),
    )
]
_PREFIX = r"(?P<prefix>[\da-fA-F.:]+[/ ][\d.]+)"
_PREFIXES = [
    re.compile(pattern)
    for pattern in (
        rf"(?:Extended IP|IP|(?:MT )?IPv6) Reachability: {_PREFIX} \(Metric: {_METRIC}\)",
        rf"Metric: {_METRIC} (?:MT \([^)]*\) )?IP(?:-Extended|v6)? (?:\(MT[^)]*\) )?{_PREFIX}$",
        rf"Extended IP ?: {_PREFIX} Metric ?: {_METRIC}",
    )
]
_FIELD = re.compile(
    r"(Hostname|Area Address|(?:TE )?Router ID|IP(?:v[46])? (?:Interface )?Address"
    r"|Interface IP Address|Local Interface IP Address\(es\)) ?: (\S+)"
)


@dataclass
class Neighbor:
    """A system or, if `lan` is not 0, one of its pseudonodes. `address` is that of the near end."""

    system: str
    lan: int
    metric: int
    address: str = ""


@dataclass
class Lsp:
    """Its `system` is an id, or a host name that may be cut short."""

    system: str
    lan: int
    fragment: int
    own: bool
    purged: bool
    attached: bool
    overloaded: bool
    hostname: str = ""
    areas: list[str] = field(default_factory=list)
    addresses: list[str] = field(default_factory=list)
    # By the kind of their metric. One adjacency may be listed under each kind.
    neighbors: defaultdict[str, list[Neighbor]] = field(default_factory=lambda: defaultdict(list))
    # With their metrics.
    prefixes: list[tuple[str, int]] = field(default_factory=list)


@dataclass
class Level:
    lsps: list[Lsp] = field(default_factory=list)
    # How many LSPs its closing line counts. IOS and NX-OS print none.
    count: int | None = None
    expects_count: bool = False
    # NX-OS prints the heading of a level that it is not on.
    may_be_empty: bool = False
    # The first line of an LSP that made no sense.
    garbled: str = ""


@dataclass
class Hostnames:
    """What a router has printed for `show isis hostname`, by system id."""

    names: dict[str, str] = field(default_factory=dict)
    own: set[str] = field(default_factory=set)


@dataclass
class Output(terminal.Output):
    scopes: tuple[str, ...] = ()
    levels: dict[str, Level] = field(default_factory=dict)
    # It is filled in further if the table comes later.
    hostnames: Hostnames = field(default_factory=Hostnames)


def outputs(texts: Iterable[str], reading: Reading) -> Iterator[Output]:
    """Their parts are their levels. A table that only lists the LSPs has none."""
    for output in terminal.outputs(_Reader(), texts, reading):
        lsps = (lsp for level in output.levels.values() for lsp in level.lsps)
        if any(lsp.areas or lsp.neighbors for lsp in lsps):
            output.parts = set(output.levels)
        yield output


class _Reader:
    def __init__(self) -> None:
        self.output: Output | None = None
        self._host = ""
        self._scopes: tuple[str, ...] = ()
        self._hostnames: defaultdict[str, Hostnames] = defaultdict(Hostnames)
        self._in_table = False
        self._level = Level()
        self._neighbor: Neighbor | None = None

    def read(self, line: Line | Break) -> None:
        if isinstance(line, Break):
            self.output, self._host, self._scopes, self._in_table = None, line.host, (), False
        elif _TABLE.match(line.text):
            self.output, self._in_table = None, True
        elif found := _PROCESS.match(line.text):
            self.output, self._scopes = None, _named(found.groups()[::-1])
        elif found := SIGN.match(line.text):
            self._begin_level(found[1], line)
        elif self.output:
            self._read_level(line)
        elif self._in_table and (found := _ROW.match(line.text)):
            table, system = self._hostnames[self._host], found[2].lower()
            table.own |= {system} if found[1] or found[3] else set()
            table.names |= {system: found[4]} if line.whole else {}

    def _begin_level(self, number: str, line: Line) -> None:
        xr = _XR_PROCESS.match(line.text)
        scopes = _named(xr.groups()) if xr else self._scopes
        if not self.output or self.output.scopes != scopes or number in self.output.levels:
            table = self._hostnames[self._host]
            self.output = Output((self._host, scopes), line.number, scopes=scopes, hostnames=table)
        self._level = self.output.levels[number] = Level(expects_count=bool(xr))

    def _read_level(self, line: Line) -> None:
        level, text = self._level, line.text
        if found := _LSP.match(text):
            system, lan, fragment, own, lifetime, attached, overloaded = found.groups()
            # FRR prints in brackets how long it will keep a purged LSP.
            purged = lifetime.startswith("(") or lifetime.partition("/")[0] == "0"
            bits = bool(own), purged, attached == "1", overloaded == "1"
            level.lsps.append(Lsp(system, int(lan, 16), int(fragment, 16), *bits))
            self._neighbor = None
        elif _LSP_ID.match(text):
            level.garbled = level.garbled or text
        elif found := _COUNT.match(text):
            level.count = int(found[1] or found[2])
        elif text.startswith("LSP ID PduLen"):
            level.expects_count = True
        elif text.startswith("LSPID Seq Number"):
            level.may_be_empty = True
        elif level.lsps and level.count is None and line.whole:
            self._read_detail(text, level.lsps[-1])

    def _read_detail(self, text: str, lsp: Lsp) -> None:
        if found := _FIELD.match(text):
            name, value = found.groups()
            if name == "Hostname":
                lsp.hostname = value
            elif name == "Area Address":
                lsp.areas.append(value.lower())
            elif "Interface IP" not in name:
                lsp.addresses.append(value.lower())
            elif self._neighbor:
                self._neighbor.address = value
        elif "Metric" in text:
            for kind, pattern in _NEIGHBORS:
                if found := pattern.match(text):
                    lan, metric = int(found["lan"], 16), int(found["metric"])
                    self._neighbor = Neighbor(found["to"], lan, metric)
                    lsp.neighbors[kind].append(self._neighbor)
            for pattern in _PREFIXES:
                if found := pattern.match(text):
                    lsp.prefixes.append((found["prefix"].replace(" ", "/"), int(found["metric"])))


def _named(scopes: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(scope for scope in scopes if scope and scope not in ("null", "default"))
