"""Reports of a topology, as the parsers of NetJSON, meshviewer and lldpd give them.

They come from running systems and are often a little wrong, so an entry that makes no sense is left
out and counted. A document that is not what it should be is refused as a whole.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import elements
from streamcrit.formats.text import cells
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

Entry = dict[str, Any]


@dataclass
class Survey:
    """One report, as events. If it is `complete`, links that it lacks are down.

    `reporter` is the host whose view it is, and `t` the time that it states.
    """

    links: list[Event]
    nodes: list[Event] = field(default_factory=list)
    complete: bool = True
    reporter: str | None = None
    t: float | None = None

    def events(self) -> list[Event]:
        stamp = {} if self.t is None else {"t": self.t}
        return [event | stamp for event in self.nodes + self.links]


def convert(
    entries: list[Any], noun: str, to_event: Callable[[Entry], Event], reading: Reading
) -> list[Event]:
    """The event of each entry that makes sense."""
    events = []
    for number, entry in enumerate(entries, 1):
        try:
            if not isinstance(entry, dict):
                raise BadValue(f"it must be an object, got {show(entry)}")
            events.append(to_event(entry))
        except BadValue as error:
            reading.leave_out(None, f"{noun} {number}: {error}")
    reading.tally.used += len(events)
    return events


def check_lists(document: Any, kind: str, line: int, reading: Reading) -> None:
    if not isinstance(document, dict) or not isinstance(document.get("links"), list):
        raise reading.error(line, f'it has no list of "links", so it is not {kind}')
    if not isinstance(document.get("nodes", []), list):
        raise reading.error(line, f'its "nodes" are no list, so it is not {kind}')


def name_at(entry: Entry, key: str) -> str:
    return str(elements.field(key, cells.name, entry.get(key)))
