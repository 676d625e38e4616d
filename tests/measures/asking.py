"""Ways to put a request to an engine, and to compare the replies."""

import math

from streamcrit.engine import Engine
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request


def engine_of(events, limits=None):
    engine = Engine(limits)
    engine.apply(events)
    return engine


def engine_of_pairs(pairs):
    return engine_of({"op": "up", "u": u, "v": v} for u, v in pairs)


def ask(engine, op, work=None, **fields):
    if work is None:
        return engine.answer({"op": op, **fields})
    return engine.plan(check_request({"op": op, **fields}, Limits()), None).run(work)


def by_node(reply):
    return {row["node"]: row for row in reply["nodes"]}


def assert_same(one, other):
    """The replies are equal, their numbers to 1e-9."""
    assert len(one["nodes"]) == len(other["nodes"])
    totals = [{field: reply.get(field) for field in ("score", "stderr")} for reply in (one, other)]
    for row, twin in [*zip(one["nodes"], other["nodes"], strict=True), totals]:
        assert row.keys() == twin.keys()
        for field, value in row.items():
            if isinstance(value, float):
                assert math.isclose(value, twin[field], rel_tol=1e-9, abs_tol=1e-12), (row, twin)
            else:
                assert value == twin[field], (row, twin)
