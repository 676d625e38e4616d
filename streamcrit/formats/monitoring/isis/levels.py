"""From the LSPs that a router has shown to its database. Level 2 is the backbone."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import terminal
from streamcrit.formats.monitoring.isis import lans, text
from streamcrit.formats.monitoring.isis.systems import Id, Names, System, systems
from streamcrit.formats.monitoring.isis.text import SYSTEM_ID, Level, Output
from streamcrit.formats.monitoring.linkstate.database import (
    Area,
    Database,
    End,
    Router,
    TransitNetwork,
    address,
)
from streamcrit.formats.monitoring.linkstate.wholeness import NO_END, asked_router, check_whole
from streamcrit.formats.monitoring.terminal import Ending
from streamcrit.protocol.reports import BACKBONE
from streamcrit.protocol.values import BadValue, show

# No route uses a link with this metric (RFC 5305).
_UNUSABLE = 2**24 - 1
_ASK = "`show isis database detail` and `show isis hostname`"

# A number for each of a router's interfaces, which is the same at both levels.
_Interfaces = defaultdict[str, dict[Hashable, int]]


def databases(texts: Iterable[str], reading: Reading) -> Iterator[Database]:
    first, texts = terminal.first_line(texts)
    found = False
    for outputs in terminal.gathered(text.outputs(texts, reading)):
        try:
            database = _database(outputs, reading)
        except BadValue as error:
            raise reading.error(outputs[0].line, error) from None
        found = True
        yield database
    if not found:
        cause = f"it begins {first!r}, and has no output of {_ASK}" if first else "it is empty"
        raise reading.error(None, f"{cause}; is IS-IS running?")


def _database(outputs: list[Output], reading: Reading) -> Database:
    levels = {number: level for each in outputs for number, level in each.levels.items()}
    table = outputs[0].hostnames
    names = Names(levels.values(), table)
    found = {number: systems(level, names) for number, level in levels.items() if level.lsps}
    reading.tally.used += sum(len(level.lsps) for level in levels.values())
    live = [(key, each) for level in found.values() for key, each in level.items() if each.first]
    if not names.by_id and _mixes_names_and_ids(live):
        raise BadValue("its LSPs go by name and their neighbours by id; add `show isis hostname`")
    routers = {key.router: key.router for key, _ in live}
    marked = {key.router for key, each in live if each.first and each.first.own}
    if not marked and len(table.own) == 1:
        marked = {names.of(system) for system in table.own}
    asked = asked_router(marked, routers | names.by_id, reading)
    interfaces: _Interfaces = defaultdict(dict)
    areas = [_area(number, level, interfaces) for number, level in sorted(found.items())]
    for system, host in names.by_id.items():
        for area in areas:
            area.routers.get(host, Router()).names.add(system)
    database = Database(":".join(["isis", *outputs[0].scopes]), asked, areas)
    database.doubt = next((doubt for each in outputs if (doubt := _doubt(each, found, asked))), "")
    faults = [fault for number, level in levels.items() if (fault := _fault(number, level))]
    check_whole(database, faults, reading)
    if not database.doubt and (name := next(_unannounced(found), None)):
        cause = f"level 2 announces no address of {show(name)}, which is on level 1"
        reading.note(
            "unannounced", None, f"{cause}; it counts as reachable from other areas anyway"
        )
    return database


def _mixes_names_and_ids(live: list[tuple[Id, System]]) -> bool:
    listed = {far.router for _, system in live for far in system.neighbors}
    named = any(not SYSTEM_ID.fullmatch(key.router) for key, _ in live)
    return named and bool(listed) and all(map(SYSTEM_ID.fullmatch, listed))


def _unannounced(found: dict[str, dict[Id, System]]) -> Iterator[str]:
    """FRR, unlike Cisco, passes no routes from level 1 to level 2 by itself."""
    area, backbone = found.get("1", {}), found.get("2", {})
    if any(not key.lan for key in backbone.keys() - area.keys()):
        announced = {subnet for system in backbone.values() for subnet in system.prefixes}
        for key, system in area.items():
            own = [subnet for subnet in system.prefixes if subnet.num_addresses == 1]
            covering = (p.supernet(bits) for p in own for bits in range(p.prefixlen + 1))
            if own and key not in backbone and announced.isdisjoint(covering):
                yield key.router


def _fault(number: str, level: Level) -> str:
    if level.garbled:
        return f"{show(level.garbled)} is not the whole first line of an LSP"
    if level.count is None:
        return f"level {number} lacks its closing count" if level.expects_count else ""
    if level.count != len(level.lsps):
        return f"level {number} has {len(level.lsps)} of its {level.count} LSPs"
    return ""


def _doubt(output: Output, found: dict[str, dict[Id, System]], asked: str) -> str:
    """Why more may have been still to come: the rest of the last LSP, or level 2."""
    number, last = list(output.levels.items())[-1]
    if output.ending is Ending.MARK or (number == "2" and last.count is not None):
        return ""
    if output.ending is Ending.NOTHING:
        return NO_END
    own = found.get("1", {}).get(Id(asked), System()).first
    begun = number == "2" and not last.may_be_empty
    if "2" not in found and (begun or (own and own.attached)):
        return "it lacks level 2, which the router that was asked is on"
    if last.count is None and number in found and _ends_early(found[number]):
        return "its last LSP lists less than is to be expected, so it may be cut off"
    return ""


def _ends_early(level: dict[Id, System]) -> bool:
    key, last = list(level.items())[-1]
    if not last.first:
        return False
    if any(
        len(other.neighbors.get(key, ())) > len(last.neighbors.get(far, ()))
        for far, other in level.items()
    ):
        return True
    if key.lan:
        return len(last.neighbors) < 2
    return len(level) == 1 or (not last.prefixes and any(each.prefixes for each in level.values()))


def _area(number: str, level: dict[Id, System], interfaces: _Interfaces) -> Area:
    live = {key: system for key, system in level.items() if system.first}
    addresses = (name for each in live.values() if each.first for name in each.first.areas)
    area = Area(name=BACKBONE if number == "2" else min(addresses, default="level-1")[:64])
    area.withdrawn = {str(key) for key in level.keys() - live.keys()}
    prefixes = lans.prefixes(live)
    for key, system in live.items():
        # A pseudonode with a single router joins nothing, unless the others' LSPs are missing.
        if key in prefixes or (key.lan and not system.neighbors.keys() <= level.keys()):
            listed = set(map(str, system.neighbors))
            area.networks[str(key)] = TransitNetwork(prefixes.get(key), listed)
    for key, system in live.items():
        if key.lan or not system.first:
            continue
        router = Router(stubs=set(system.prefixes), transit=not system.first.overloaded, home=True)
        router.names = set(system.addresses)
        area.routers[key.router], numbers = router, interfaces[key.router]
        for far, neighbors in system.neighbors.items():
            if far.lan and far in live and str(far) not in area.networks:
                continue
            usable = (each for each in neighbors if each.metric != _UNUSABLE)
            own = [address(each.address) if each.address else None for each in usable]
            for place, near in enumerate(sorted(own, key=lambda each: int(each or 0))):
                index = numbers.setdefault((prefixes.get(far) or far, place), len(numbers) + 1)
                ends = router.networks if far.lan else router.neighbors
                ends.append(End(str(far), near, if_index=index))
    return area
