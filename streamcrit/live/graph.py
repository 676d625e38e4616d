"""The live graph, as the engine sees it. One thread owns it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from streamcrit.kernels.jit import Bools, Bytes, Ints, Longs, Records
from streamcrit.kernels.memory import zeros
from streamcrit.kernels.texts import Texts
from streamcrit.live import apply, index, renaming
from streamcrit.live.apply import ROWS_PER_NODE, Events, apply_events, look_up
from streamcrit.live.arrays import FREE, JOURNAL, NONE, empty_tables, reserve, texts_at
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.excerpt import Excerpt, ExcerptBuffer
from streamcrit.live.former_names import FormerNames
from streamcrit.live.integrals import largest_size
from streamcrit.live.journal import ServiceChanges
from streamcrit.live.risk_sets import RiskSets
from streamcrit.protocol.attributes import ATTRIBUTES
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import show

_NO_EVENTS = Batch.naming(apply.TICK, []).events(RiskSets())


class Components(NamedTuple):
    """Every component: its number as in `components_of`, its size and version, and one node of it.

    A change of a root, a weight or a risk raises `described`, and leaves the version as it is.
    """

    number: Longs
    size: Longs
    version: Longs
    anchor: Ints
    described: Longs

    def only(self, which: Any) -> "Components":
        return Components._make(column[which] for column in self)


class NodeState(NamedTuple):
    known: bool = False
    up: bool = False
    served: bool = False
    root: bool = False
    weight: float = 0.0


class LiveGraph:
    """It shows the graph as of `time`, which `apply` and `show` set."""

    def __init__(self) -> None:
        self.tables = empty_tables()
        # The attributes that are not in the arrays. An entry is replaced, never changed.
        self.node_attributes: dict[str, dict[str, Any]] = {}
        self.link_attributes: dict[LinkName, dict[str, Any]] = {}
        self.risk_sets = RiskSets()
        self.former = FormerNames()
        # If set, it is told who loses and regains service. That costs time for each such node.
        self.on_service: Callable[[ServiceChanges], None] | None = None
        # While this is a list, `apply` adds its arguments, and how many events were stale.
        self.applied: list[tuple[Batch, float, int]] | None = None
        self._has_keys: bool | None = None

    @property
    def has_keys(self) -> bool:
        """False only if no link has a key."""
        if self._has_keys is None:
            self._has_keys = bool(self.tables.links["key"][: self.state.link_end].any())
        return self._has_keys

    @property
    def state(self) -> Records:
        return self.tables.state[0]

    @property
    def time(self) -> float:
        return float(self.state.time)

    def reserve(self, nodes: int, links: int, text_bytes: int, spare: int = 1) -> None:
        """Make room for that much more, and for `spare` times as many records."""
        tables = self.tables = reserve(
            self.tables, spare * nodes, spare * links, spare * text_bytes
        )
        self.tables = tables._replace(
            node_index=index.with_room(tables.node_index, self.state.nodes + nodes),
            link_index=index.with_room(tables.link_index, self.state.links + links),
        )

    def apply(self, batch: Batch, now: float) -> None:
        """Apply a batch, and show the clock. An event without a time gets `now`, or the clock."""
        start = 0
        for place in batch.renames():
            self._apply(batch.section(start, place), now)
            self._rename(batch.section(place, place + 1), now)
            start = place + 1
        self._apply(batch.section(start, len(batch)) if start else batch, now)

    def apply_plain(self, batch: Batch, now: float) -> Bytes:
        """Apply a batch without renames to the arrays alone, and return each event's outcome."""
        self.reserve(2 * len(batch), len(batch), len(batch.texts.data))
        if batch.has_keys:
            self._has_keys = True
        outcomes = np.zeros(len(batch), np.uint8)
        self.risk_sets.collect(self.tables)
        self._run(batch.events(self.risk_sets), now, outcomes, 0.0, False)
        return outcomes

    def _rename(self, event: Batch, now: float) -> None:
        old, given = event.texts[0], event.objects[0]
        self.apply_plain(replace(event, op=np.array([apply.TICK], np.uint8), objects={}), now)
        lasting = not given.get("learnt") or self.former.of_node.get(old)
        if renaming.rename(self, old, given["to"]) and lasting:
            self.former.add_alias(old, given["to"])
        if self.applied is not None:
            self.applied.append((event, now, 0))

    def _apply(self, batch: Batch, now: float) -> None:
        outcomes = self.apply_plain(batch, now)
        if self.applied is not None and len(batch):
            self.applied.append((batch, now, outcomes.tobytes().count(apply.STALE)))
        if batch.objects or self.node_attributes or self.link_attributes or self.former.node_of:
            self._keep_attributes(batch, outcomes == apply.APPLIED)

    def _keep_attributes(self, batch: Batch, applied: Bools) -> None:
        """Drop the attributes of what was removed, and keep those that were given after that."""
        removals = np.flatnonzero(applied & (batch.op == apply.REMOVE)).tolist()
        removed = {batch.subject(place): place for place in removals}
        for name in (subject[0] for subject in removed if len(subject) == 1):
            self.node_attributes.pop(name, None)
            self.former.forget(name)
        for link in list(self.link_attributes) if removed else ():
            if removed.keys() & {link, link[:1], link[1:2]}:
                del self.link_attributes[link]
        for place, given in sorted(batch.objects.items()):
            kept = {name: value for name, value in given.items() if not ATTRIBUTES[name].in_arrays}
            subject = batch.subject(place) if kept and applied[place] else ()
            parts = subject, subject[:1], subject[1:2]
            if subject and all(removed.get(part, -1) < place for part in parts):
                table: dict[Any, Any] = (
                    self.link_attributes if subject[1:] else self.node_attributes
                )
                key = subject if subject[1:] else subject[0]
                table[key] = table.pop(key, {}) | kept

    def show(self, time: float, *, rewind: bool = False) -> None:
        """Show `time`, or the clock if that is later. This moves no clock, and can be undone.

        With `rewind`, what was shown for later times is taken back in `changes` too.
        """
        self._run(_NO_EVENTS, 0.0, np.zeros(0, np.uint8), time, rewind)

    def _run(self, events: Events, now: float, outcomes: Bytes, until: float, rewind: bool) -> None:
        room = 2 * ROWS_PER_NODE * len(self.tables.nodes) if self.on_service else 0
        if len(self.tables.journal) != room:
            self.tables = self.tables._replace(journal=zeros(room, JOURNAL))
        place = 0
        while place != NONE:
            place = apply_events(self.tables, events, place, now, outcomes, until, rewind)
            if self.on_service and self.state.logged:
                rows, self.state.logged = self.tables.journal[: self.state.logged].copy(), 0
                self.on_service(ServiceChanges(rows, self.tables.text))

    def expires_by(self, time: float) -> bool:
        """Whether showing `time` would take a link down."""
        deadlines = self.tables.deadlines
        return bool(deadlines[0].entry and deadlines[1].key <= time)

    def find(self, links: Sequence[LinkName]) -> Longs:
        """Three rows of record numbers, NONE if unknown: each link's `u`, its `v`, and itself."""
        texts = Batch.naming(apply.TICK, links).texts
        found = np.empty(len(texts), np.int64)
        look_up(self.tables, texts.data, texts.starts, found)
        return found.reshape(3, len(links))

    def find_nodes(self, names: Sequence[str]) -> Ints:
        found: Ints = self.find([(name, "", "") for name in names])[0].astype(np.int32)
        return found

    def find_packed(self, names: Texts) -> Longs:
        """Like `find_nodes`, with no Python for each name."""
        starts = np.pad(names.starts, (0, 2 * len(names)), "edge")
        found = np.empty(3 * len(names), np.int64)
        look_up(self.tables, names.data, starts, found)
        return found[: len(names)]

    def known_nodes(self, names: Sequence[str], field: str) -> Ints:
        """Like `find_nodes`, but an unknown name is the fault of the request's `field`."""
        nodes = self.find_nodes(names)
        for place in np.flatnonzero(nodes == NONE)[:1].tolist():
            raise RequestError("not_found", f"there is no node {show(names[place])}", field)
        return nodes

    def described(self, names: Sequence[str]) -> set[str]:
        """Those of these nodes that have been given a name, or an attribute other than risks."""
        nodes = self.find_nodes(names)
        own = self.tables.node_service[nodes]
        given = (nodes != NONE) & (own["root"] | own["weighted"])
        others = (n for n in names if n in self.node_attributes or self.former.of_node.get(n))
        return {*compress(names, given), *others}

    def node_states(self, names: Sequence[str]) -> list[NodeState]:
        if not names:
            return []
        nodes = self.find_nodes(names)
        known = self.excerpt(nodes[nodes != NONE])
        columns = known.nodes.size > 0, known.nodes.served, known.nodes.root, known.weights
        states = zip(*(column.tolist() for column in columns), strict=True)
        return [
            NodeState() if n == NONE else NodeState(True, *next(states)) for n in nodes.tolist()
        ]

    def roots_and_down(self, names: Sequence[str]) -> tuple[set[str], set[str]]:
        """Those of these nodes that are roots, and those that are down."""
        nodes = self.find_nodes(names)
        root = (nodes != NONE) & self.tables.node_service["root"][nodes]
        down = (nodes != NONE) & (self.tables.nodes["fragment"][nodes] == NONE)
        return set(compress(names, root.tolist())), set(compress(names, down.tolist()))

    def risks_of(self, names: Sequence[LinkName]) -> Iterator[Sequence[str] | None]:
        """Those of each link, or node if its `v` is empty; None for what the graph lacks."""
        nodes, _, links = self.find(names).tolist()
        of_nodes, of_links = self.tables.node_service["risks"], self.tables.link_risks
        for (_, v, _), node, link in zip(names, nodes, links, strict=True):
            column, record = (of_links, link) if v else (of_nodes, node)
            yield None if record == NONE else self.risk_sets.sets[column[record]]

    def known_risks(self) -> set[str]:
        """Those that some node or link names, be it up or down."""
        return self.risk_sets.in_use(self.tables)

    def require_roots(self) -> None:
        if not self.state.roots:
            raise RequestError(
                "bad_request",
                "no root is known, so nothing is served. Name the nodes that service comes from: "
                "`streamcrit describe NAME --root`, `--root NAME` with a file, or the event "
                '{"op": "describe", "u": NAME, "root": true}',
            )

    def components_of(self, nodes: Ints) -> Longs:
        """The same number for the nodes of one component, and 0 for those that are down."""
        fragments = self.tables.nodes["fragment"][nodes]
        return np.where(fragments == NONE, 0, self.tables.fragments["leader"][fragments] + 1)

    def components(self) -> Components:
        fragments = self.tables.fragments[: self.state.fragment_end]
        used = np.flatnonzero(fragments["members"])
        leaders = used[fragments["leader"][used] == used]
        columns = (fragments[name][leaders] for name in ("reach", "version", "anchor"))
        described = np.zeros(len(fragments), np.int64)
        if self.state.described:
            stamps = self.tables.fragment_service["described"]
            np.maximum.at(described, fragments["leader"][used], stamps[used])
        return Components._make((leaders + 1, *columns, described[leaders]))

    def all_nodes(self) -> Ints:
        states = self.tables.nodes["state"][: self.state.node_end]
        return np.flatnonzero(states != FREE).astype(np.int32)

    def excerpt(self, nodes: Ints, links: Ints | None = None) -> Excerpt:
        links = np.zeros(0, np.int32) if links is None else links
        return Excerpt.take(self.tables, self.risk_sets.sets, nodes, links)

    def excerpt_all(self, buffer: ExcerptBuffer | None = None) -> Excerpt:
        return Excerpt.take_all(self.tables, self.risk_sets.sets, buffer)

    def status(self) -> dict[str, Any]:
        state = self.state
        # Kernels only ever raise `largest`, so that a flap does not pay for looking it up.
        state.largest = largest_size(self.tables.size_counts, int(state.largest))
        return {
            "clock": float(state.clock),
            "nodes": int(state.up_nodes),
            "links": int(state.working_links),
            "down_nodes": int(state.nodes - state.up_nodes),
            "down_links": int(state.links - state.working_links),
            "components": int(state.components),
            "largest": int(state.largest),
            "pairs": int(state.squares - state.up_nodes) // 2,
            "reach_integral": max(float(state.reach_integral), 0.0),
            "roots": int(state.roots),
            "served": int(state.served),
            "weight": _weight(state.nodes, state.surplus, state.surplus_low),
            "served_weight": _weight(state.served, state.served_surplus, state.served_surplus_low),
            "late": int(state.late),
            "stale": int(state.stale),
        }

    def changes(self, top: int | None, first: bool) -> list[dict[str, Any]]:
        """The latest splits and merges, newest first. Without `first`, none of a new link."""
        ring = self.tables.changes
        kept = range(self.state.changes, 0, -1)[: len(ring)]
        hidden = (ring["first"] & (not first)) | (ring["u"] == 0)  # Empty after a restart.
        numbers = [each for each in kept if not hidden[(each - 1) % len(ring)]][:top]
        changes = ring[[(number - 1) % len(ring) for number in numbers]]
        u, v = (texts_at(self.tables.text, changes[end]).tolist() for end in "uv")
        return [
            {
                "number": number,
                "kind": "split" if change.split else "merge",
                "t": float(change.t),
                "u": u[place],
                "v": v[place] or None,
                **{name: int(change[name]) for name in ("parts", "nodes", "pairs")},
                "first": bool(change.first),
            }
            for place, (number, change) in enumerate(zip(numbers, changes, strict=True))
        ]


def _weight(nodes: int, *surplus: float) -> float:
    return max(math.fsum((nodes, *surplus)), 0.0) if nodes else 0.0
