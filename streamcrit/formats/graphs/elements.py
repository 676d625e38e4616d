"""The nodes and edges of graph documents, as events.

The formats differ in their syntax, but give their attributes the same meaning.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from streamcrit.formats.context import Reading
from streamcrit.formats.export.escapes import split_names
from streamcrit.formats.spool import batched
from streamcrit.formats.text import cells
from streamcrit.protocol import values
from streamcrit.protocol.attributes import BEYOND_APPEARANCE, LINK_ONLY, OF_BOTH, OF_LINKS, OF_NODES
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import NAME_BYTES, BadValue

Attributes = Mapping[str, Any]
T = TypeVar("T")

_COORDINATES = (("x", "y"), ("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))
# The attributes that mean something, in lower case. None needs more than `VALUE_CHARS`.
_PORTS = ("source_port", "target_port")
EDGE_ATTRIBUTES = ("key", *_PORTS, *OF_LINKS, "ttl", "up", "state", "status")
ATTRIBUTES = {*EDGE_ATTRIBUTES, "name", "hostname", *OF_NODES}.union(*_COORDINATES) - {"pos"}
# A `state` may be anything, even a country's, so 0, "no" and "off" say nothing here.
_DOWN = {word for word, op in cells.STATES.items() if op == "down" and len(word) > 3}
VALUE_CHARS = 4096
# How many events a parser gathers before it passes them on.
BATCH = 2000
LINKED_GROUP = "an edge ends at a group, which was read as a node apart from those within it"


def in_batches(
    parse: Callable[[T, Reading], Iterator[Event]],
) -> Callable[[T, Reading], Iterator[list[Event]]]:
    """A format's parser, from a function that yields one event at a time."""
    return lambda content, reading: batched(parse(content, reading), BATCH)


class Elements:
    """Gives the events of each node and edge, or none for one that is rejected.

    With `parallel`, a pair that is listed again without a key is a further link, with the key "2",
    "3" and so on. If the graph is `directed`, each direction is counted by itself. `exact` replaces
    the usual tidying of names, in our own exports.
    """

    def __init__(self, reading: Reading) -> None:
        self.parallel = True
        self.directed = False
        self.exact: Callable[[Any], str] | None = None
        self._checks = cells.attribute_checks(names=self._risks, text=self._text)
        self._reading = reading
        self._listed: Counter[tuple[str, str]] = Counter()
        self._keyed: set[frozenset[str]] = set()

    def node(self, name: Any, attributes: Attributes, line: int) -> list[Event]:
        return self._reading.entry(line, self._node, name, lower_keys(attributes))

    def edge(self, source: Any, target: Any, attributes: Attributes, line: int) -> list[Event]:
        return self._reading.entry(line, self._edge, source, target, lower_keys(attributes))

    def _node(self, name: Any, attributes: Attributes) -> list[Event]:
        name = self._name("the node's id", name)
        shown = appearance(attributes, name, self.exact)
        up = {"op": "node_up", "u": name, **shown, **self._values(attributes, *BEYOND_APPEARANCE)}
        return [up, {"op": "node_down", "u": name}] if _is_down(attributes) else [up]

    def _edge(self, source: Any, target: Any, attributes: Attributes) -> list[Event]:
        u, v = self._name("source", source), self._name("target", target)
        link: Event = {"u": u, "v": v}
        if (key := self._key(u, v, attributes)) is not None:
            link["key"] = key
        more = self._values(attributes, *LINK_ONLY, "ttl", *OF_BOTH)
        if not _is_down(attributes):
            return [{"op": "up", **link, **more}]
        more.pop("ttl", None)
        return [{"op": "down", **link}, *([{"op": "describe", **link, **more}] if more else [])]

    def _values(self, attributes: Attributes, *names: str) -> Event:
        given = (name for name in names if attributes.get(name) not in (None, ""))
        return {name: field(name, self._checks[name], attributes[name]) for name in given}

    def _text(self, value: Any) -> str:
        return (self.exact or cells.text)(value)

    def _risks(self, value: Any) -> tuple[str, ...]:
        if self.exact:
            return values.risks(split_names(value) if isinstance(value, str) else value)
        if isinstance(value, str) and len(value) >= VALUE_CHARS:
            raise BadValue(f"must be shorter than {VALUE_CHARS} characters")
        return cells.risks(value)

    def _key(self, u: str, v: str, attributes: Attributes) -> str | None:
        """None stands for the pair's only link, whatever its key, and "" for the blank key."""
        key = attributes.get("key")
        if self.exact:
            return "" if key is None else field("key", self.exact, key)
        if key is None and any(ports := [attributes.get(name) for name in _PORTS]):
            near, far = (
                "" if port is None else field("a port", cells.text, port) for port in ports
            )
            key = cells.cable_key(self._reading.node_name(u), near, self._reading.node_name(v), far)
        if key is not None:
            self._keyed.add(frozenset((u, v)))
            return field("key", cells.text, key)
        if self.parallel:
            pair = (u, v) if self.directed or u < v else (v, u)
            self._listed[pair] += 1
            if self._listed[pair] > 1:
                return str(self._listed[pair])
        return "" if self._keyed and frozenset((u, v)) in self._keyed else None

    def _name(self, title: str, value: Any) -> str:
        if isinstance(value, list):
            # networkx writes a tuple, such as the node of a grid, as a list.
            value = str(tuple(value))
        check = self.exact if self.exact and value not in (None, "") else cells.name
        return field(title, check, value)


def field(title: str, check: Callable[[Any], T], value: Any) -> T:
    try:
        return check(value)
    except BadValue as error:
        raise BadValue(f"{title} {error}") from None


def are_distinct(labels: Iterable[Any]) -> bool:
    """Whether the labels of all nodes can serve as their names."""
    seen = set()
    for label in labels:
        try:
            name = cells.name(label)
        except BadValue:
            # A label that is there but spoilt must be reported, and not rename every node.
            if not isinstance(label, str) or not (name := label.strip()):
                return False
        if name in seen:
            return False
        seen.add(name)
    return True


def appearance(
    attributes: Attributes, name: str, exact: Callable[[Any], str] | None = None
) -> Event:
    """The `label` and `pos` of a node. They only decorate, so what is neither is passed over."""
    found: Event = {}
    for key in ("name", "hostname", "label"):
        label = attributes.get(key)
        if isinstance(label, str) and not exact:
            field(key, cells.check_bytes, label)
            label = label.encode(errors="replace")[:NAME_BYTES].decode(errors="ignore")
        with suppress(BadValue):
            if (text := (exact or cells.text)(label)) and (exact or text != name):
                found["label"] = text
    for place in (attributes.get("graphics"), attributes.get("location"), attributes):
        if isinstance(place, Mapping):
            pairs = [(place[x], place[y]) for x, y in _COORDINATES if x in place and y in place]
            for pair in (*pairs, place.get("pos")):
                if isinstance(pair, list | tuple):
                    with suppress(BadValue):
                        found["pos"] = values.position([cells.number(each) for each in pair[:2]])
    return found


def lower_keys(attributes: Attributes) -> dict[str, Any]:
    return {key.lower(): value for key, value in attributes.items()}


def _is_down(attributes: Attributes) -> bool:
    if "up" in attributes:
        with suppress(BadValue):
            return cells.state(attributes["up"]) == "down"
    states = (attributes.get("state"), attributes.get("status"))
    return any(isinstance(state, str) and state.strip().lower() in _DOWN for state in states)
