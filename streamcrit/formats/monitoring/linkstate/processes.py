"""Which of the databases in one input are later copies of one another.

A report replaces the last of its source. So two processes need two sources, even where they
have one router id, as BIRD's protocols do, or where --source gives them one name.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.linkstate.database import Database
from streamcrit.protocol.values import show


class _Process(NamedTuple):
    """`contents` are the other routers and the prefixes in its last database."""

    owner: tuple[str, str]
    contents: set[Hashable]

    def likeness(self, other: "_Process") -> float:
        """0 for another process. A database that holds nothing might be of any."""
        if self.owner != other.owner:
            return 0
        return len(self.contents & other.contents) if self.contents and other.contents else 0.5


class Processes:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._known: defaultdict[str, list[_Process]] = defaultdict(list)

    def number(self, source: str, database: Database) -> int:
        """The place of the database's process among those that would be named `source`, from 1."""
        known = self._known[source]
        new = _Process((database.protocol, database.asked), _contents(database))
        likeness = [0 if self._reading.snapshot else new.likeness(each) for each in known]
        if any(likeness):
            place = likeness.index(max(likeness))
            known[place] = new
            text = f"a later database replaces an earlier one of {show(source)}"
            advice = "if they are of two routing processes, give each a --command"
            self._reading.note("replaced", None, f"{text}; {advice}")
            return place + 1
        if any(each.owner == new.owner for each in known):
            name = "IS-IS" if database.protocol.startswith("isis") else "OSPF"
            text = (
                f"the databases of {show(source)} are taken for those of several {name} processes"
            )
            self._reading.note("processes", None, text)
        known.append(new)
        return len(known)


def _contents(database: Database) -> set[Hashable]:
    found: set[Hashable] = set()
    for area in database.areas:
        found.update(area.routers, *(router.stubs for router in area.routers.values()))
    return found - {database.asked}
