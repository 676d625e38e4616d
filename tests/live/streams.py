"""Random streams of events, and the comparison of an engine with the model."""

import random

import pytest

from streamcrit import Engine
from tests.support.model import Model

EPOCH = 1_700_000_000.0
_WEIGHTS = {"up": 50, "down": 25, "node_up": 10, "node_down": 5, "remove": 4, "tick": 1}


def random_event(rng, links, t):
    """An event about one of `links`, which may be late, stale, or without a time."""
    (op,) = rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
    t = rng.choice([t, t, t, t, None, max(t - rng.random() * 5, 0)]) if op != "tick" else t
    if op == "tick":
        return {"op": op, "t": t}
    u, v, key = rng.choice(links)
    u, v = rng.sample([u, v], 2)
    event = {"op": op, "u": rng.choice([u, str(u)]), "t": t}
    if op in ("up", "down") or (op == "remove" and rng.random() < 0.7):
        event |= {"v": v, "key": key}
    if op == "up" and rng.random() < 0.25:
        event["ttl"] = rng.choice([1, 2.5, rng.random() * 40])
    if op == "up" and rng.random() < 0.1:
        event["p"] = rng.choice([0, 0.25, 1])
    return event


def random_description(rng, links, t):
    """An event that gives a node or a link some attributes."""
    u, v, key = rng.choice(links)
    event = {"op": rng.choice(["describe", "describe", "node_up"]), "u": u, "t": t}
    given = {"risks": rng.sample(["duct", "power", "é"], rng.choice([0, 1, 1, 2]))}
    if rng.random() < 0.4:
        return event | given | {"op": rng.choice(["describe", "up"]), "v": v, "key": key}
    given |= {"root": rng.random() < 0.5, "weight": rng.choice([0, 1, 3, 0.1, 1e9])}
    return event | {name: value for name, value in given.items() if rng.random() < 0.6}


def random_rename(rng, links, t):
    """A node that is sure to exist gets a new name, an old one, or that of another node."""
    names = [*rng.choice(links)[:2], rng.choice(links)[0], "!", "new", "é"]
    old, new = rng.choice(names), rng.choice(names)
    return [{"op": "describe", "u": old, "t": t}, {"op": "rename", "u": old, "to": new, "t": t}]


def random_links(rng):
    """Something between a tree and a dense graph, with a few loops and parallel links."""
    size = rng.choice([3, 6, 12, 30])
    links = [(node, rng.randrange(max(node - 3, 0), node), "") for node in range(1, size)]
    for _ in range(rng.choice([0, 2, size, 3 * size])):
        links.append((rng.randrange(size), rng.randrange(size), rng.choice(["", "", "b", "é"])))
    return links


def assert_same_status(engine, model, now):
    status, expected = engine.answer({"op": "status"}, now), model.status()
    assert {name: status[name] for name in expected} == pytest.approx(
        expected, rel=1e-12, abs=1e-15
    )


def assert_same(engine, model, now=None):
    model = model.at(now)
    assert_same_status(engine, model, now)
    rows = engine.answer({"op": "integrals", "top": None}, now)["nodes"]
    expected = model.integrals()
    assert sorted(row["node"] for row in rows) == sorted(expected)
    for row in rows:
        name = row.pop("node")
        assert row == pytest.approx(expected[name], rel=1e-12, abs=1e-15), name
    if isinstance(engine, Engine):  # Others only answer requests.
        assert_served_alike(engine, model)


def assert_served_alike(engine, model):
    """The engine must show the time of the model."""
    whole = engine.graph.excerpt_all()
    for place, name in enumerate(whole.names.tolist()):
        node = model.nodes[name]
        since = None if whole.nodes.served[place] else whole.unserved_since[place]
        assert since == node["unserved_since"], name
        expected = pytest.approx(node["served_time"], rel=1e-12, abs=1e-15)
        assert whole.nodes.served_time[place] == expected, name


def frozen_links(engine, now=None):
    """What an analysis would be given: each component's links, and the lone nodes."""
    engine._show(now)
    graph = engine._planner.components.freeze(engine.graph, {})()
    components = [
        [(each.names[u], each.names[v], key) for u, v, key in links_of(each)]
        for each in graph.components
    ]
    return components, graph.lone.tolist()


def frozen_attributes(engine):
    """The attributes that an analysis would be given for each node and link."""
    graph = engine._planner.components.freeze(engine.graph, {})()
    parts = [(graph.lone, [], graph.lone_attributes)] + [
        (each.names, list(links_of(each)), each.attributes) for each in graph.components
    ]
    found = {}
    for names, links, given in parts:
        for node, name in enumerate(names.tolist()):
            risks = [risk for risk, members in given.risks.items() if node in members.nodes]
            found[name] = given.root[node], given.weight[node], risks
        for link, (u, v, key) in enumerate(links):
            risks = [risk for risk, members in given.risks.items() if link in members.links]
            found[names[u], names[v], key] = risks
    return found


def links_of(component):
    return zip(component.u, component.v, component.keys.tolist(), strict=True)


def assert_frozen_alike(engine, model, now):
    model = model.at(now)
    links, components = model.working_links(), model.components()
    joined = [sorted(link for link in links if link[0] in each) for each in components]
    lone = sorted(min(each) for each in components if len(each) == 1)
    assert frozen_links(engine, now) == (sorted(filter(None, joined)), lone)
    assert frozen_attributes(engine) == {link: model.links[link]["risks"] for link in links} | {
        name: (node["root"], node["weight"], node["risks"])
        for name, node in model.nodes.items()
        if node["up"]
    }


def check_random_stream(
    seed, batches=60, check=lambda engine, model, now: None, describing=None, renaming=0
):
    """Feed an engine and the model the same stream, with queries and restarts between batches."""
    rng = random.Random(seed)
    links, wall, costly = random_links(rng), rng.random() < 0.5, rng.choice([0, 0, 3, 2048])
    engine, model, t = Engine(), Model(), rng.choice([0.1, EPOCH])
    hub, flapping = rng.choice(links)[1], rng.choice([0, 0.3, 0.7])
    describing = describing or rng.choice([0, 0.05, 0.3, 0.3])
    if renaming:
        links += [(u, v, "e0|e1") for u, v, _ in links[::3]]
    for _ in range(batches):
        # A low threshold makes links count as flapping in graphs small enough for the model.
        engine.graph.state.costly = costly
        events = []
        for _ in range(rng.choice([1, 1, 3, 20])):
            t += rng.choice([0, 0, 1, rng.random()])
            flap = {"op": rng.choice(["node_up", "node_down"]), "u": hub, "t": t}
            events.append(flap if rng.random() < flapping else random_event(rng, links, t))
            if rng.random() < describing:
                events.append(random_description(rng, links, rng.choice([t, None, max(t - 3, 0)])))
            if renaming and rng.random() < renaming:
                events += random_rename(rng, links, t)
        now = t + rng.choice([-3, 0, 0.5]) * (t > 3) if wall else None
        engine.apply(events, now)
        model.apply(events, now)
        if rng.random() < 0.1:
            t = max(t, float(model.clock)) + 1
            now = t if wall else None
            listed = [{"u": u, "v": v, "key": key} for u, v, key in links if rng.random() < 0.7]
            request = {"source": rng.choice("ab"), "links": listed, "t": t}
            engine.answer({"op": "sync", "allow_empty": True, **request}, now)
            model.sync(**request, now=now)
        asked = t + rng.choice([0, 2, 30, 1e8]) if wall else None
        assert_same_status(engine, model.at(asked), asked)
        if rng.random() < 0.6:
            assert_same(engine, model, asked)
            assert_frozen_alike(engine, model, asked)
            check(engine, model.at(asked), asked)
        if rng.random() < 0.05:
            engine = Engine.load({name: bytes(part) for name, part in engine.save().sections()})
