"""A graph with all that is needed to change it and to ask it, but without a past.

`Engine` adds the history. A question about the past is put to a `State` that the history rebuilt.
"""

from collections.abc import Mapping
from typing import Any, Self

from streamcrit import __version__
from streamcrit.engine.checkpoint import Checkpoint, open_checkpoint
from streamcrit.engine.naming import with_names
from streamcrit.engine.planner import Plan, Planner
from streamcrit.engine.writes import Writer
from streamcrit.live.columns import Buffer
from streamcrit.live.excerpt import ExcerptBuffer
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Assessment
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, PROTOCOL, Reply, Request, code


class State:
    def __init__(self, limits: Limits | None = None) -> None:
        self._limits = limits or Limits()
        self._adopt(LiveGraph())

    @classmethod
    def load(cls, sections: Mapping[str, Buffer], limits: Limits | None = None) -> Self:
        """What a checkpoint's sections hold. Raises ValueError if they make no sense."""
        graph, intake = open_checkpoint(sections)
        state = cls(limits)
        state._adopt(graph)
        state._restore(intake)
        return state

    def save(self, room: ExcerptBuffer | None = None) -> Checkpoint:
        return Checkpoint(self.graph, self.writer.capture(), room)

    @property
    def seq(self) -> int:
        return self.writer.seq

    @property
    def stored(self) -> tuple[int, int]:
        """How many nodes and links are known, up or down."""
        return int(self.graph.state.nodes), int(self.graph.state.links)

    @property
    def history_since(self) -> float | None:
        return None

    def read(self, request: Request, now: float | None) -> Reply:
        self._show(now)
        answer = code(OPS[request["op"]].answer)
        return self._stamp() | dict(answer(self, with_names(self.graph, request), now))

    def plan(self, request: Request, now: float | None) -> Plan[Reply]:
        return self.plan_beside(self, request, now)

    def plan_beside(self, witness: "State", request: Request, now: float | None) -> Plan[Reply]:
        """The `witness` has the feeds' reports, which a state that the history rebuilt lacks."""
        self._show(now)
        feeds = witness.assess(now) if OPS[request["op"]].doubts else None
        request = with_names(self.graph, request, feeds)
        return self._planner.plan(request, self._stamp(), feeds)

    def assess(self, now: float | None) -> Assessment | None:
        self._show(now)
        observations = self.writer.observations
        return observations.assess() if observations.in_use else None

    def next_maintenance(self) -> float | None:
        return None

    def _restore(self, intake: Mapping[str, Any]) -> None:
        self.writer.restore(intake)

    def _adopt(self, graph: LiveGraph) -> None:
        self.graph = graph
        self.writer = Writer(graph, self._limits)
        self._planner = Planner(graph, self.writer.observations, self._limits)

    def _show(self, now: float | None) -> None:
        state = self.graph.state
        rewind = now is not None and max(now, state.clock) < state.horizon
        self.graph.show(float(now or 0), rewind=bool(rewind))

    def _stamp(self) -> Reply:
        return {"ok": True, "seq": self.seq, "at": self.graph.time}


# The reads. Each answers for the time that the graph shows.


def status(state: State, request: Request, now: float | None) -> Reply:
    graph = state.graph.status()
    ahead = 0.0 if now is None else max(graph["clock"] - now, 0.0)
    own = {"protocol": PROTOCOL, "version": __version__, "history_since": state.history_since}
    if (change := state.next_maintenance()) is not None:
        own["next_maintenance"] = change
    return own | graph | {"future": state.writer.future, "clock_ahead": ahead}


def changes(state: State, request: Request, now: float | None) -> Reply:
    rows = state.graph.changes(request["top"], request["first"])
    return {"count": int(state.graph.state.changes), "changes": rows}


def reachable(state: State, request: Request, now: float | None) -> Reply:
    u, v = (
        state.graph.components_of(state.graph.known_nodes([request[end]], end))[0] for end in "uv"
    )
    return {"reachable": bool(u and u == v)}
