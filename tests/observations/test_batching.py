"""However a stream of events and reports is cut into batches, the graph is the same."""

import random

import pytest

from streamcrit import Engine
from tests.observations.reporting import Network, report, seen

KINDS = ["neighbor", "port", "alert", "adjacency", "topology", "inventory"]


def random_event(rng, keys):
    u, v = rng.sample("abcd", 2)

    def end(node):
        return rng.choice([node, f"{node} e0", f"{node} e1", f"{node} e{rng.randrange(4)}"])

    def observation(kind):
        far = None if kind == "port" else end(rng.choice([node for node in "abcd" if node != u]))
        risks = {"risks": [rng.choice("xy")]} if kind == "inventory" else {}
        return seen(end(u), far, rng.choice(["up", "up", "down"]), **risks)

    if (chance := rng.random()) < 0.55:
        kind = rng.choice(KINDS)
        found = [observation(kind) for _ in range(rng.randint(0, 2))]
        asked = {"node": "a"} if kind == "topology" else {}
        return report(kind, kind, *found, full=rng.random() < 0.3, **asked)
    if chance < 0.9:
        op, key = (
            rng.choice(["up", "up", "down", "remove"]),
            rng.choice(keys),
        )
        return {"op": op, "u": u, "v": v, "key": key}
    if chance < 0.94:
        return {"op": "describe", "u": u, "root": True}
    return {"op": rng.choice(["remove", "node_up", "node_down"]), "u": u}


def graph_after(batches, match):
    engine = Engine(history_days=0)
    for batch in batches:
        engine.apply(batch, match=match)
    reply = engine.answer({"op": "topology"})
    return reply["nodes"], reply["links"]


def check(seed):
    rng = random.Random(seed)
    # In one table, a key of ports and another key are two cables. In two tables, they may be one.
    keys = ["e0|e0", "e0|e1", "e1|e1"] if seed % 2 else ["", "k", "e0|e0", "e0|e1"]
    events = [random_event(rng, keys) for _ in range(25)]
    if seed % 3:
        events = [each | {"t": 1000 + 20 * (n // (seed % 3))} for n, each in enumerate(events)]
    cuts = sorted(rng.sample(range(1, len(events)), 3))
    some = [events[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    one_by_one = graph_after([[each] for each in events], match=seed % 2)
    assert graph_after([events], match=seed % 2) == one_by_one
    assert graph_after(some, match=seed % 2) == one_by_one


@pytest.mark.parametrize("seed", range(60))
def test_the_graph_is_the_same(seed):
    check(seed)


@pytest.mark.parametrize(("state", "op"), [("up", "down"), ("down", "up")])
def test_a_program_sets_a_cable_that_only_a_feed_knew(state, op):
    net, cable = Network(), seen("a e0", "b e0", state)
    net.tell("lldp", "neighbor", cable, full=True)
    net.send({"op": op, "u": "a", "v": "b"})
    net.restart()
    net.tell("lldp", "neighbor", cable, full=True)
    assert net.links() == {("a", "b", ""): op == "up"}
    for change in (op, state):
        net.tell("lldp", "neighbor", cable | {"state": change}, full=True)
    assert net.links() == {("a", "b", ""): state == "up"}


def test_remove_and_up_in_one_batch_forget_what_the_feeds_said():
    net = Network()
    net.tell("log", "adjacency", seen("a e0", "b", "down"))
    net.send({"op": "remove", "u": "a", "v": "b"}, {"op": "up", "u": "a", "v": "b"})
    assert net.states() == [True]
    assert net.ask("sources")["sources"][0]["observations"] == 0
