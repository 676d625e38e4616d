"""The link-state database of an IS-IS router: level 2, and level 1 of its own area.

`text` reads what FRR and Cisco print, and `levels` makes of that a database like OSPF's.
"""

from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.isis import levels
from streamcrit.formats.monitoring.linkstate.reports import reports
from streamcrit.protocol.events import Event


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    return reports(levels.databases(texts, reading), "isis", reading)
