"""The routers and pseudonodes of a level, each made of its fragments and under its full name.

An LSP goes by the first 14 characters of its host name. Cisco lists its neighbours by name too, and
FRR by their system ids.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import NamedTuple

from streamcrit.formats.monitoring.isis.text import (
    NARROW,
    OTHER_TOPOLOGY,
    SYSTEM_ID,
    WIDE,
    Hostnames,
    Level,
    Lsp,
    Neighbor,
)
from streamcrit.formats.monitoring.linkstate.database import Prefix, prefix
from streamcrit.protocol.values import BadValue, show

_LABEL_CHARS = 14


class Id(NamedTuple):
    """A router or, if `lan` is not 0, the pseudonode of a LAN on which it is the designated one."""

    router: str
    lan: int = 0

    def __str__(self) -> str:
        return f"{self.router}.{self.lan:02x}" if self.lan else self.router


@dataclass
class System:
    """`first` is its fragment 0, whose flags count. Without that it is withdrawn."""

    first: Lsp | None = None
    neighbors: dict[Id, list[Neighbor]] = field(default_factory=dict)
    # With the least metric of each.
    prefixes: dict[Prefix, int] = field(default_factory=dict)
    addresses: set[str] = field(default_factory=set)


class Names:
    def __init__(self, levels: Iterable[Level], table: Hostnames) -> None:
        lsps = [lsp for level in levels for lsp in level.lsps]
        self.by_id = dict(table.names)
        for lsp in lsps:
            if lsp.hostname and SYSTEM_ID.fullmatch(lsp.system):
                self.by_id[lsp.system.lower()] = lsp.hostname
            elif lsp.hostname and lsp.own:
                self.by_id = dict.fromkeys(table.own, lsp.hostname) | self.by_id
        self._full: defaultdict[str, set[str]] = defaultdict(set)
        for name in {*self.by_id.values(), *(lsp.hostname for lsp in lsps if lsp.hostname)}:
            self._full[name[:_LABEL_CHARS]].add(name)

    def meant_by(self, label: str) -> list[str]:
        """The routers that an id, a name or the start of a name may stand for."""
        if SYSTEM_ID.fullmatch(label):
            return [self.by_id.get(label.lower(), label.lower())]
        alike = self._full.get(label[:_LABEL_CHARS], set())
        if label in alike and len(label) != _LABEL_CHARS:
            return [label]
        return sorted(name for name in alike if name.startswith(label)) or [label]

    def of(self, label: str) -> str:
        name, *others = self.meant_by(label)
        if others:
            raise BadValue(f"{show(label)} may be {show(name)} or {show(others[0])}")
        return name


def systems(level: Level, names: Names) -> dict[Id, System]:
    """In the order of the text, with those that are withdrawn."""
    found: defaultdict[Id, System] = defaultdict(System)
    fragments: defaultdict[Id, list[Lsp]] = defaultdict(list)
    # A router's other LSPs follow its first, which has its whole name.
    latest: dict[str, str] = {}
    for lsp in level.lsps:
        if lsp.hostname and not (lsp.lan or lsp.fragment):
            latest[lsp.system] = lsp.hostname
        elif not (lsp.lan or lsp.fragment):
            latest.pop(lsp.system, None)
        if lsp.purged:
            for name in names.meant_by(lsp.system):
                found.setdefault(Id(name, lsp.lan), System())
            continue
        key = Id(latest.get(lsp.system) or names.of(lsp.system), lsp.lan)
        fragments[key].append(lsp)
        system = found[key]
        if not lsp.fragment:
            if system.first:
                raise BadValue(f"two routers have the host name {show(key.router)}")
            system.first = lsp
    # An adjacency that is only in another topology, such as IPv6's, carries no IPv4.
    standard = any(lsp.neighbors.keys() & {WIDE, NARROW} for lsp in level.lsps if not lsp.lan)
    for key, lsps in fragments.items():
        kinds = (NARROW, WIDE) if standard or key.lan else (OTHER_TOPOLOGY,)
        _fill(found[key], lsps, kinds, names)
    return dict(found)


def _fill(system: System, lsps: list[Lsp], kinds: Iterable[str], names: Names) -> None:
    for kind in kinds:
        listed = defaultdict(list)
        for neighbor in (each for lsp in lsps for each in lsp.neighbors.get(kind, ())):
            listed[Id(names.of(neighbor.system), neighbor.lan)].append(neighbor)
        system.neighbors |= listed
    for lsp in lsps:
        system.addresses.update(filter(_is_routable, lsp.addresses))
        for text, metric in lsp.prefixes:
            subnet = prefix(text)
            system.prefixes[subnet] = min(metric, system.prefixes.get(subnet, metric))


def _is_routable(text: str) -> bool:
    try:
        own = ip_address(text)
    except ValueError:
        return False
    return not (own.is_link_local or own.is_loopback or own.is_unspecified)
