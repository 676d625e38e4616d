"""Whether a database that was read from text is all there. What it lacked would be taken down."""

from collections.abc import Collection, Iterator, Mapping

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.linkstate.database import Database
from streamcrit.formats.monitoring.linkstate.links import reached_routers
from streamcrit.protocol.values import BadValue, show

NO_END = "no prompt or further output follows the database, so it may be cut off"


def asked_router(marked: Collection[str], names: Mapping[str, str], reading: Reading) -> str:
    """The router that the text has `marked` as its own, or else the one of `names` in --node."""
    if len(marked) > 1:
        raise BadValue("it has the databases of several routers, and no prompts between them")
    if marked:
        return next(iter(marked))
    if not (node := reading.options.node):
        raise BadValue("it is cut off, or does not tell which router was asked; give --node NAME")
    for name, router in names.items():
        if reading.node_name(name) == reading.node_name(node):
            return router
    raise BadValue(f"--node is {show(node)}, but the database has no router of that name or id")


def check_whole(database: Database, faults: list[str], reading: Reading) -> None:
    """Refuse it for its reader's `faults` or a missing entry, or with --skip-bad only doubt it."""
    if fault := next(iter(faults), None) or next(_missing(database), None):
        database.doubt = f"the database is cut off, or was changing: {fault}"
        if not reading.options.skip_bad:
            raise BadValue(f"{database.doubt} (--skip-bad takes the links that it has)")


def _missing(database: Database) -> Iterator[str]:
    """A router beyond a cut may well list one whose entry has expired."""
    if not database.areas:
        yield "it has no entries"
    for area in database.areas:
        if database.asked not in area.routers:
            yield f"it lacks the entry of {show(database.asked)}, which was asked"
            continue
        for name in sorted(reached_routers(database.asked, area)):
            router = area.routers[name]
            listed, networks = {end.to for end in router.neighbors}, set()
            for end in router.networks:
                if end.to in area.networks and name in area.networks[end.to].routers:
                    listed |= area.networks[end.to].routers
                networks.add(end.to)
            absent = {each for each in listed if each not in area.routers}
            absent |= {each for each in networks if each not in area.networks}
            for each in sorted(absent - area.withdrawn):
                yield f"it lacks the entry of {show(each)}, which is next to {show(name)}"
