"""The link-state database of an OSPF router, which is a map of all the areas that it is in.

`frr` and `bird` read what those programs print into a `database`, and `links` finds its links.
"""

import itertools
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import report, shortened
from streamcrit.formats.monitoring.ospf import bird, frr
from streamcrit.formats.monitoring.ospf.database import Database
from streamcrit.formats.monitoring.ospf.links import observations
from streamcrit.formats.monitoring.ospf.processes import Processes
from streamcrit.protocol.events import Event


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    """A full report for each database. Its source is named after the router that was asked."""
    rest = iter(texts)
    head = ""
    for text in rest:
        if (head := head + text).strip():
            break
    else:
        raise reading.error(None, "it is empty; is OSPF running?")
    read = frr.databases if head.lstrip().startswith("{") else bird.databases
    processes = Processes(reading)
    for database in read(itertools.chain([head], rest), reading):
        said = database_report(database, reading)
        if (number := processes.number(said["source"], database)) > 1:
            said["source"] = shortened(f"{said['source']}#{number}")
        yield [said]


def database_report(database: Database, reading: Reading) -> Event:
    node = reading.node_name(database.asked)
    source, (links, context) = f"{database.protocol}:{node}", observations(database)
    said = report(reading, "ospf", links, source=source, node=node, evidence="topology", full=True)
    return said | {"context": context} if context else said
