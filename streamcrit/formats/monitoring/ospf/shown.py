"""From the entries that a router has shown as text to its database.

The text has no mark at its end. But an entry says how many links it has, and the routers that the
asked one reaches list no router or network that lacks an entry.
"""

from collections.abc import Hashable, Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import terminal
from streamcrit.formats.monitoring.linkstate.database import (
    Area,
    Database,
    Router,
    TransitNetwork,
    is_current,
    prefix,
    router_id,
)
from streamcrit.formats.monitoring.linkstate.wholeness import NO_END, asked_router, check_whole
from streamcrit.formats.monitoring.ospf import text
from streamcrit.formats.monitoring.ospf.text import NETWORK, ROUTER, Lsa, Output
from streamcrit.formats.monitoring.terminal import Ending
from streamcrit.protocol.values import BadValue

_ASK = "`show ip ospf database router` and `network`, with `detail` on NX-OS and Junos"
_NO_NETWORKS = "it has transit networks, so it also needs `show ip ospf database network`"
_GUESSED = f"{_NO_NETWORKS}; without that, a router that has left one may still seem to be on it"
_ONE_AREA = "it has only one area of an area border router"


def databases(texts: Iterable[str], reading: Reading) -> Iterator[Database]:
    first, texts = terminal.first_line(texts)
    seen: set[Hashable] = set()
    for outputs in terminal.gathered(text.outputs(texts, reading)):
        owner, line = outputs[0].owner, outputs[0].line
        if not any(ROUTER in output.parts for output in outputs):
            continue
        try:
            database = _database(outputs, reading)
        except BadValue as error:
            raise reading.error(line, error) from None
        if database.doubt == _GUESSED and owner in seen:
            reading.note("networks", line, f"a later database is left out: {_NO_NETWORKS}")
        else:
            seen.add(owner)
            yield database
    if not seen:
        raise reading.error(None, f"it begins {first!r}, and has no output of {_ASK}")


def _database(outputs: list[Output], reading: Reading) -> Database:
    lsas = [lsa for output in outputs for lsa in output.lsas]
    [main] = (output for output in outputs if ROUTER in output.parts)
    reading.tally.used += len(lsas)
    routers = [lsa for lsa in lsas if lsa.kind == ROUTER]
    asked = router_id(asked_router(main.asked, {lsa.id: lsa.id for lsa in routers}, reading))
    faults = [f"the entry of {lsa.id or 'a router'} is not whole" for lsa in lsas if _is_short(lsa)]
    # Without its subnet, a link of the entry at the cut would pass for a second cable.
    at_cut = [each.lsas[-1] for each in outputs if _is_short(each.lsas[-1])]
    detailed = (lsa for lsa in lsas if lsa.mask or lsa.links or lsa.count == 0)
    areas = _areas([lsa for lsa in detailed if lsa not in at_cut], asked)
    database = Database(":".join(["ospf", *main.scopes]), asked, list(areas.values()))
    own = [lsa.border for lsa in routers if lsa.id == asked]
    if main.ending is Ending.NOTHING and own != [False]:
        database.doubt = NO_END
    elif main.ending is Ending.PROMPT and own == [True]:
        database.doubt = _ONE_AREA
    on_networks = any(each.networks for area in areas.values() for each in area.routers.values())
    if guessed := on_networks and not any(lsa.kind == NETWORK for lsa in lsas):
        _guess_networks(areas, routers)
        database.doubt = _GUESSED
    faults += [f"it ends in the entry of {lsa.id}" for lsa in lsas if _is_torn(lsa, areas)]
    check_whole(database, faults, reading)
    # A feed's commands can be put right, and a log that someone has saved cannot.
    saved = main.after_prompt and main.ending is not Ending.NOTHING and not reading.snapshot
    if guessed and not (saved and database.doubt == _GUESSED):
        if not reading.options.skip_bad:
            raise BadValue(_NO_NETWORKS)
        database.doubt = _NO_NETWORKS if database.doubt == _GUESSED else database.doubt
        for area in areas.values():
            area.networks.clear()
    return database


def _is_short(lsa: Lsa) -> bool:
    return lsa.count != len(lsa.links if lsa.kind == ROUTER else set(lsa.attached))


def _is_torn(lsa: Lsa, areas: dict[str, Area]) -> bool:
    """Part of an id may be another id, but hardly that of a router on the same network."""
    if not (lsa.torn and lsa.area in areas):
        return False
    last = areas[lsa.area].routers.get(lsa.attached[-1], Router())
    return all(end.to != lsa.id for end in last.networks)


def _areas(lsas: list[Lsa], asked: str) -> dict[str, Area]:
    areas = {lsa.area: Area(name=lsa.area) for lsa in lsas}
    if "" in areas:
        raise BadValue("an entry stands under no heading that names its area")
    for lsa in sorted(lsas, key=lambda lsa: lsa.kind != ROUTER):
        area, name = areas[lsa.area], router_id(lsa.id)
        if lsa.kind == ROUTER and (is_current(lsa.age) or name == asked):
            area.routers[name] = Router()
            for link in lsa.links:
                area.routers[name].add_link(*link)
        elif lsa.kind == NETWORK and (is_current(lsa.age) or area.is_designated(asked, name)):
            if not _is_short(lsa):
                network = TransitNetwork(prefix(f"{name}/{lsa.mask}"))
                area.networks.setdefault(name, network).routers.update(lsa.attached)
        else:
            area.withdrawn.add(name)
    return areas


def _guess_networks(areas: dict[str, Area], routers: list[Lsa]) -> None:
    """A network has the routers that name its designated router. Its size is unknown."""
    unreachable = {(lsa.area, lsa.id) for lsa in routers if lsa.unreachable}
    for area in areas.values():
        for name, router in area.routers.items():
            for end in router.networks:
                network = area.networks.setdefault(end.to, TransitNetwork(prefix(end.to)))
                network.routers |= set() if (area.name, name) in unreachable else {name}
