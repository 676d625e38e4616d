"""The link-state database of an OSPF router, which is a map of all the areas that it is in.

`frr` reads FRR's JSON, `bird` BIRD's text, and `shown` that of Cisco's and Junos's shape.
"""

from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring import terminal
from streamcrit.formats.monitoring.linkstate.reports import reports
from streamcrit.formats.monitoring.ospf import bird, frr, shown
from streamcrit.protocol.events import Event


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    first, texts = terminal.first_line(texts)
    if not first:
        raise reading.error(None, "it is empty; is OSPF running?")
    if first.startswith("{"):
        databases = frr.databases(texts, reading)
    elif bird.FIRST_LINE.match(first):
        databases = bird.databases(texts, reading)
    else:
        databases = shown.databases(texts, reading)
    yield from reports(databases, "ospf", reading)
