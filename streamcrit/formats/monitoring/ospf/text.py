"""The lines of `show ip ospf database` in Cisco's shape, and of Junos's `show ospf database`.

IOS, IOS XR, NX-OS, Arista and FRR all have Cisco's shape, each with its own spelling:

    OSPF Router with ID (192.0.2.1) (Process ID 1)
        Router Link States (Area 0)
      LS age: 7
      LS Type: Router Links
      Link State ID: 192.0.2.2
      Number of Links: 1
        Link connected to: another Router (point-to-point)
         (Link ID) Neighboring Router ID: 192.0.2.1
         (Link Data) Router Interface address: 10.0.0.2

Junos marks the entries of the router that was asked with a star:

        OSPF database, Area 0.0.0.0
    Router  *192.0.2.1  192.0.2.1  0x80000004  7  0x22 0x7e38  36
      bits 0x0, link count 1
      id 192.0.2.2, data 10.0.0.1, Type PointToPoint (1)
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import terminal
from streamcrit.formats.monitoring.linkstate.database import area_id
from streamcrit.formats.monitoring.terminal import Break, Ending, Line

ROUTER, NETWORK = "router", "network"
SIGN = re.compile(r"OSPF Router with ID ?\(\d|OSPF database, Area \d")

_CISCO = re.compile(r"OSPF Router with ID ?\(([\d.]+)\)(.*)")
_JUNOS = re.compile(r"OSPF database, Area (\S+)")
_OTHER_HEADING = re.compile(r"OSPF(?:v?3 | AS SCOPE)")
_FRR_SCOPE = re.compile(r"(VRF Name|OSPF Instance): (\S+)")
_CISCO_SCOPES = (r"VRF ([^\s)]+)", r"(?:Process|Instance) ID ([^\s,)]+)")
_JUNOS_SCOPES = (r"\blogical-system (\S+)", r"\binstance (\S+)")
_AREA = re.compile(r"Link States \(Area ([^)]+)\)")
_AGE = re.compile(r"LS age: (?:MAXAGE ?\()?(\d{1,9})", re.IGNORECASE)
_JUNOS_ENTRY = re.compile(
    r"(\w+) (\*?)([\d.]+) [\d.]+ 0x\w+ (\d{1,9})\*? 0x\w+ 0x\w+ (\d{1,9})", re.ASCII
)
_JUNOS_COUNT = re.compile(r"bits 0x([\da-f]+), link count (\d{1,9})")
_JUNOS_LINK = re.compile(r"id (\S+), data (\S+), Type (\w+) \(")
# Either shape's, with or without a colon.
_FIELD = re.compile(
    r"(ls type|link state id|length|number of links|(?:network )?mask|attached router"
    r"|link connected to|\(link id\)|\(link data\)|number of|tos 0) ?:? ?(.*)"
)
# A network's entry has so many bytes, and four for each router.
_NETWORK_BYTES = 24


@dataclass
class Lsa:
    """An entry as it is printed. Each of its `links` is a type, an id and the link's data."""

    area: str
    age: int
    kind: str = ""
    id: str = ""
    # How many links, or attached routers, it says that it has.
    count: int | None = None
    links: list[tuple[str, str, str]] = field(default_factory=list)
    mask: str = ""
    attached: list[str] = field(default_factory=list)
    # Whether it is of an area border router. Not every vendor says.
    border: bool | None = None
    unreachable: bool = False
    # The text ends in the id of its last attached router.
    torn: bool = False


@dataclass
class Output(terminal.Output):
    # The VRF and the process, where the text names them.
    scopes: tuple[str, ...] = ()
    asked: set[str] = field(default_factory=set)
    lsas: list[Lsa] = field(default_factory=list)
    areas: set[str] = field(default_factory=set)
    after_prompt: bool = False


def outputs(texts: Iterable[str], reading: Reading) -> Iterator[Output]:
    """Their routers and networks. A table that only lists the entries has no parts."""
    for output in terminal.outputs(_Reader(), texts, reading):
        output.lsas = [lsa for lsa in output.lsas if lsa.kind in (ROUTER, NETWORK)]
        output.parts = {
            lsa.kind for lsa in output.lsas if lsa.mask or (lsa.kind == ROUTER and lsa.links)
        } | {ROUTER for lsa in output.lsas if lsa.count == 0}
        yield output


class _Reader:
    def __init__(self) -> None:
        self.output: Output | None = None
        self._prompt = Break(Ending.NOTHING)
        self._frr_scopes: dict[str, str] = {}
        self._area = ""
        self._lsa = Lsa("", 0)
        self._link: list[str] = []

    def read(self, line: Line | Break) -> None:
        if isinstance(line, Break):
            self.output, self._prompt = None, line
        elif not self._read_heading(line) and self.output:
            self._read_cisco(line.text, self.output)
            self._read_junos(line.text, self.output)
            if found := _FIELD.match(line.text.lower()):
                self._read_field(found[1], found[2], line)

    def _read_heading(self, line: Line) -> bool:
        if found := _FRR_SCOPE.match(line.text):
            self._frr_scopes[found[1]] = found[2]
        elif found := _CISCO.search(line.text):
            frr = [self._frr_scopes.pop(key, "") for key in ("VRF Name", "OSPF Instance")]
            self._begin(line, [*frr, *_scopes(_CISCO_SCOPES, found[2])], found[1])
        elif found := _JUNOS.match(line.text):
            area, output = area_id(found[1]), self.output
            if not output or area in output.areas:
                output = self._begin(line, _scopes(_JUNOS_SCOPES, self._prompt.command))
            self._area = area
            output.areas.add(area)
        elif found := _OTHER_HEADING.match(line.text):
            self.output = None
        return bool(found)

    def _begin(self, line: Line, scopes: list[str], *asked: str) -> Output:
        named = tuple(scope for scope in scopes if scope not in ("", "default"))
        host = self._prompt.host
        self._area, self._lsa = "", Lsa("", 0)
        self.output = Output(
            (host, named, asked), line.number, scopes=named, asked={*asked}, after_prompt=bool(host)
        )
        return self.output

    def _read_cisco(self, text: str, output: Output) -> None:
        if found := _AREA.search(text):
            self._area = area_id(found[1])
        elif found := _AGE.match(text):
            # IOS says so on the line before.
            unreachable = self._lsa.kind == "unreachable"
            self._lsa = Lsa(self._area, int(found[1]), unreachable=unreachable)
            output.lsas.append(self._lsa)
        elif text.startswith("Adv Router is not-reachable"):
            self._lsa = Lsa("", 0, "unreachable")
        elif text.lower() == "area border router" or (text.startswith("Flags:") and "ABR" in text):
            self._lsa.border = True

    def _read_junos(self, text: str, output: Output) -> None:
        if found := _JUNOS_ENTRY.match(text):
            kind, own, name, age, length = found.groups()
            self._lsa = Lsa(self._area, int(age), kind.lower(), name)
            self._take_length(length)
            output.lsas.append(self._lsa)
            output.asked |= {name} if own and self._lsa.kind == ROUTER else set()
        elif found := _JUNOS_COUNT.match(text):
            self._lsa.border, self._lsa.count = bool(int(found[1], 16) & 1), int(found[2])
        elif found := _JUNOS_LINK.match(text):
            self._lsa.links.append((found[3].lower(), found[1], found[2]))

    def _read_field(self, name: str, value: str, line: Line) -> None:
        lsa, words = self._lsa, value.split() or [""]
        if name == "ls type":
            lsa.kind = re.split(r" links|-lsa", value)[0]
        elif name == "link state id":
            lsa.id = words[0].partition("(")[0]
        elif name == "length":
            self._take_length(words[0])
        elif name == "number of links" and line.whole:
            lsa.count = _number(words[0])
        elif name.endswith("mask"):
            lsa.mask = words[0].lstrip("/")
        elif name == "attached router":
            lsa.attached.append(words[0])
            lsa.torn = not line.whole
        elif name == "link connected to":
            self._link = [value]
        elif name.startswith("(link"):
            self._link.append(words[-1])
        elif len(self._link) == 3:
            # Only the line of metrics shows that the link's data is not cut short.
            kind, to, data = self._link
            lsa.links.append((kind, to, data))
            self._link = []

    def _take_length(self, text: str) -> None:
        if self._lsa.kind == NETWORK and (length := _number(text)):
            self._lsa.count = (length - _NETWORK_BYTES) // 4


def _scopes(patterns: Iterable[str], text: str) -> list[str]:
    return [found[1] for pattern in patterns if (found := re.search(pattern, text))]


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 10 else None
