"""--root: nodes of a file become roots as soon as it mentions them."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from streamcrit.formats.context import Reading
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show


class Roots:
    """The roots that the options name, each by its name or by a label that only it has."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._wanted = dict.fromkeys(map(reading.node_name, reading.options.root))
        self._named: set[str] = set()
        self._labelled: dict[str, set[str]] = {}

    def look(self, events: Sequence[Event]) -> None:
        """Learn of the nodes. All of a whole file is looked at before any of it is marked."""
        for event in events if self._wanted else ():
            self._named.update(self._wanted.keys() & _mentions(event))
            if event.get("label") in self._wanted:
                self._labelled.setdefault(event["label"], set()).add(event["u"])

    def marked(self, batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
        """The same events, with a `describe` after each root's first mention."""
        if not self._wanted:
            yield from batches
            return
        described: set[str] = set()
        for events in itertools.chain(batches, [None]):
            # A pipe may yet mention a root, until it ends.
            roots = self._nodes(complete=events is None or not self._reading.live)
            if events:
                yield [each for event in events for each in _marked(event, roots, described)]

    def _nodes(self, *, complete: bool) -> set[str]:
        nodes = set(self._named)
        for name in (name for name in self._wanted if name not in self._named):
            found = sorted(self._labelled.get(name, ()))
            if len(found) > 1:
                listed = ", ".join(map(show, found[:6]))
                cause = f"--root {show(name)} is the label of {listed}; give one of these names"
                raise self._reading.error(None, cause)
            if not found and complete:
                raise self._reading.error(None, f"--root {show(name)} is none of its nodes")
            nodes.update(found)
        return nodes


def with_roots(events: list[Event], roots: set[str]) -> list[Event]:
    """For a feed without an end, whose nodes are never all known: roots go by their names alone."""
    described: set[str] = set()
    return [each for event in events for each in _marked(event, roots, described)]


def _marked(event: Event, roots: set[str], described: set[str]) -> Iterator[Event]:
    mentioned = roots.intersection(_mentions(event))
    yield event | {"root": True} if mentioned and "root" in event else event
    if event["op"] == "remove":
        described -= set() if "v" in event else mentioned
        return
    stamp = {"t": event["t"]} if "t" in event else {}
    for root in sorted(mentioned - described):
        described.add(root)
        yield {"op": "describe", "u": root, "root": True, **stamp}


def _mentions(event: Event) -> list[str]:
    # A report may hold observations that are malformed.
    parts = (each for each in event.get("observations") or [event] if isinstance(each, Mapping))
    return [str(each[end]) for each in parts for end in "uv" if each.get(end) is not None]
