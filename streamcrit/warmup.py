"""Compiling every kernel ahead of the first request, or loading it from numba's cache."""

from itertools import chain, zip_longest
from typing import Any

from streamcrit.engine import Engine
from streamcrit.live.unpack import read_events
from streamcrit.measures.impact import MOST_LISTED
from streamcrit.protocol.ops import OPS, Request


def warm_up() -> None:
    """Put a small graph through everything that has a kernel of its own."""
    engine = Engine()
    ring = [(node, (node + 1) % 12) for node in range(12)]
    links = [*ring, (0, 6), (3, 12), (12, 13), (14, 15)]
    engine.apply({"op": "up", "u": u, "v": v} for u, v in links)
    engine.apply([{"op": "up", "u": 0, "v": 1, "key": "twin", "p": 0.5, "t": 1}])
    engine.apply([{"op": "describe", "u": 0, "root": True}])
    # A daemon compiles in this order, so what opens a store comes early.
    engine = Engine.load(dict(engine.save().sections()))
    engine.answer({"op": "status"})
    read_events(b"", 0, 0)
    seen = [{"u": 0, "v": 1, "key": "twin"}]
    engine.apply([{"op": "report", "source": "map", "evidence": "topology", "observations": seen}])
    engine.apply({"op": "describe", "u": node, "risks": ["power"]} for node in (1, 2))
    _warm_renames()
    # The first request of every op comes before the second of any.
    for request in filter(None, chain(*zip_longest(*map(_requests, OPS)))):
        engine.answer(request)
    _warm_shortcuts()


def _requests(name: str) -> list[Request]:
    op = OPS[name]
    needs_nothing = op.answer and not any(each.required for each in op.fields.values())
    return [{"op": name, **each} for each in op.warm_up or ([{}] if needs_nothing else [])]


def _warm_renames() -> None:
    engine = Engine()
    engine.apply([{"op": "up", "u": "a", "v": "b", "ttl": 9}, {"op": "up", "u": "c", "v": "d"}])
    engine.apply({"op": "rename", "u": old, "to": new} for old, new in ("ac", "ce"))


def _warm_shortcuts() -> None:
    """Only a large component takes them, and only for a question that is asked again."""
    engine, size = Engine(history_days=0), MOST_LISTED + 2
    ring: dict[str, list[Any]] = {"u": list(range(size)), "v": [*range(1, size), 0]}
    engine.apply(ring | {"op": ["up"] * size})
    engine.answer({"op": "impact", "nodes": [0]})
    for node in (2, 3):
        engine.apply([{"op": "up", "u": 0, "v": node}])
        engine.answer({"op": "cuts"})
