"""The link-state database of an OSPF router, which is a map of all the areas that it is in.

`frr` and `bird` read what those programs print into a `database`, and `links` finds its links.
"""

import itertools
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import report, shortened, source_name
from streamcrit.formats.monitoring.ospf import bird, frr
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
        source = source_name(reading, f"{database.protocol}:{reading.node_name(database.asked)}")
        if (number := processes.number(source, database)) > 1:
            source = shortened(f"{source}#{number}")
        said = report(reading, "ospf", observations(database), evidence="topology", full=True)
        yield [said | {"source": source}]
