"""The text of BIRD's `show ospf state`, with or without `all`.

    area 0.0.0.0

        router 192.0.2.1
            distance 0
            router 192.0.2.2 metric 10

It has no mark at its end. But an area lists its routers by id and then its networks, so a text that
is cut off refers to entries that were still to come.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.linkstate.database import (
    Area,
    Database,
    End,
    Router,
    TransitNetwork,
    address,
    area_id,
    main_prefix,
    prefix,
    router_id,
)
from streamcrit.formats.text.decoding import numbered_lines
from streamcrit.protocol.values import BadValue

_GREETING = re.compile(r"BIRD \S+ ready\.")
START = re.compile(rf"(?:0001 )?{_GREETING.pattern}|area [\d.]+\s*\n\s+router [\d.]+\s")
FIRST_LINE = re.compile(r"BIRD |area \S+$|Access restricted$|[0189]\d{3}[- ]")
# On BIRD's socket, and with `birdc -v`, each reply has a code.
_CODE = re.compile(r"^\d{4}(?:[- ]|$)")
_ROUTES = ("xnetwork", "xrouter", "external", "nssa-ext")
_CUT_OFF = "the database is cut off"


@dataclass
class _Entry:
    """A router or a network, with the first two words of each line under it."""

    kind: str
    name: str
    lines: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    last_word: str = ""

    @property
    def reached(self) -> bool:
        return bool(self.lines["distance"])


@dataclass
class _Text:
    areas: list[list[_Entry]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    # What follows the areas, under "other ASBRs", is no topology.
    ended: bool = False
    # The indents of the last line and of those that it stands under.
    depths: list[int] = field(default_factory=list)

    def add(self, text: str) -> None:
        words, indent, depths = text.split(), len(text) - len(text.lstrip()), self.depths
        while depths and depths[-1] >= indent:
            depths.pop()
        depths.append(indent)
        if words == ["other", "ASBRs"] and self.areas:
            self.ended = True
        elif words[0] == "area" and len(words) == 2:
            self.areas.append([])
            self.names.append(area_id(words[1]))
            depths[:] = [indent]
        elif not self.areas:
            raise BadValue(f"it is no OSPF database: {text.strip()[:100]!r}")
        elif self.ended:
            pass
        elif len(depths) == 2 and words[0] in ("router", "network") and len(words) == 2:
            self.areas[-1].append(_Entry(words[0], words[1]))
        elif len(depths) == 3 and self.areas[-1] and _is_whole(words, self.areas[-1][-1].kind):
            entry = self.areas[-1][-1]
            entry.lines[words[0]] += words[1:2]
            entry.last_word = words[0]
        else:
            raise BadValue(f"{_CUT_OFF}, or holds other text: {text.strip()[:100]!r}")


def databases(texts: Iterable[str], reading: Reading) -> Iterator[Database]:
    """Each ends with the input, or where BIRD's greeting begins the next."""
    held, line = None, 1
    try:
        for line, text in numbered_lines(texts, reading):  # noqa: B007
            text = _CODE.sub("     ", text)
            if _GREETING.fullmatch(text.strip()):
                if held:
                    yield _database(held, reading)
                held = _Text()
            elif text.strip() and text.strip() != "Access restricted":
                held = held or _Text()
                held.add(text.expandtabs())
        yield _database(held or _Text(), reading)
    except BadValue as error:
        raise reading.error(line, error) from None


def _is_whole(words: list[str], kind: str) -> bool:
    if words[0] in ("distance", "dr", "address") or (kind, words[0]) == ("network", "router"):
        return len(words) >= 2
    return words == ["unreachable"] or (len(words) >= 4 and words[2].startswith("metric"))


def _database(text: _Text, reading: Reading) -> Database:
    entries = [entry for area in text.areas for entry in area]
    if not entries:
        raise BadValue("the database is empty; is OSPF running on any interface?")
    own = [each for each in text.areas[-1] if each.lines["distance"] == ["0"]]
    if not own:
        raise BadValue(f"{_CUT_OFF}: the router's own entry is missing")
    # Only a router that is in several areas announces networks from one to another.
    borders = own[0].lines["xnetwork"] and len(text.areas) == 1
    if not text.ended and (borders or _is_cut_off(text.areas[-1])):
        raise BadValue(_CUT_OFF)
    reading.tally.used += len(entries)
    names = (
        name for each in entries for word in ("stubnet", "network") for name in each.lines[word]
    )
    protocol = "ospf6" if any(":" in name or "-" in name for name in names) else "ospf"
    areas = [_area(*each) for each in zip(text.names, text.areas, strict=True)]
    # Only OSPFv3 can refuse transit, but a text without prefixes does not tell the version.
    if protocol == "ospf6" or not any(each.lines["stubnet"] for each in entries):
        for area, listed in zip(areas, text.areas, strict=True):
            _find_stub_routers(area, listed, own[0].name)
    return Database(protocol, router_id(own[0].name), areas)


def _find_stub_routers(area: Area, entries: list[_Entry], asked: str) -> None:
    """BIRD does not print the R bit. But it reaches nothing through a router that lacks it."""
    routers = {entry.name: entry for entry in entries if entry.kind == "router"}
    for name, entry in routers.items():
        beyond = (routers[far] for far in entry.lines["router"] if far in routers)
        stops = any(not far.reached and name in far.lines["router"] for far in beyond)
        if stops and entry.reached and name != asked:
            area.routers[router_id(name)].transit = False


def _is_cut_off(entries: list[_Entry]) -> bool:
    if not entries[-1].reached and "unreachable" not in entries[-1].lines:
        return True
    last, reached = entries[-1], [entry for entry in entries if entry.reached]
    routers = [entry for entry in reached if entry.kind == "router"]
    networks = {entry.name for entry in entries if entry.kind == "network"}
    for name in (name for router in routers for name in router.lines["network"]):
        # Of OSPFv2, a network that the database lacks is shown by an address in brackets.
        if name not in networks and not re.fullmatch(r"\[[\d.]+\]", name):
            return True
    listing = {router.name for router in routers if last.name in router.lines[last.kind]}
    among_links = last.reached and last.last_word not in ("stubnet", "address", *_ROUTES)
    # The halves of a split network have one name, and each lists its own routers.
    parts = (entry for entry in reached if (entry.kind, entry.name) == (last.kind, last.name))
    if among_links and not listing <= {name for part in parts for name in part.lines["router"]}:
        return True
    listed = (name for router in routers for name in router.lines["router"])
    return last.kind == "router" and any(address(name) > address(last.name) for name in listed)


def _area(area_name: str, entries: list[_Entry]) -> Area:
    area = Area(name=area_name)
    described: defaultdict[str, list[tuple[str, _Entry]]] = defaultdict(list)
    for entry in entries:
        if entry.kind == "network":
            version_3 = entry.name.startswith("[")
            key = (
                entry.name.strip("[]") if version_3 else " ".join([*entry.lines["dr"], entry.name])
            )
            subnet = main_prefix(entry.lines["address"] if version_3 else [entry.name])
            routers = set(map(router_id, entry.lines["router"]))
            area.networks[key] = TransitNetwork(subnet, routers)
            described[entry.name].append((key, entry))
    for entry in entries:
        if entry.kind == "router":
            name = router_id(entry.name)
            router = area.routers.setdefault(name, Router())
            router.neighbors += map(End, map(router_id, entry.lines["router"]))
            router.virtual += map(End, map(router_id, entry.lines["vlink"]))
            router.stubs.update(map(prefix, entry.lines["stubnet"]))
            for network in entry.lines["network"]:
                # A dead designated router's entry has the same prefix as that of its successor.
                fitting = [
                    (each.reached == entry.reached, key)
                    for key, each in described[network]
                    if name in area.networks[key].routers
                ]
                router.networks += [End(max(fitting)[1])] if fitting else []
                router.networks += [] if described[network] else [End(network)]
    return area
