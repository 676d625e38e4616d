"""The ops about service, against failing things one by one in the model's graph."""

import itertools
import random

import networkx as nx
import pytest

from streamcrit.protocol.errors import RequestError
from tests.live.streams import check_random_stream
from tests.measures.asking import ask, engine_of, engine_of_pairs
from tests.support.model import Model


def served(model, nodes=(), links=(), mended=()):
    """Who is served once `nodes` and `links` have failed, and those `mended` are up."""
    up = {name for name, node in model.nodes.items() if node["up"] or name in mended} - {*nodes}
    graph = nx.Graph()
    graph.add_nodes_from(up)
    for link, known in model.links.items():
        if (known["up"] or link in mended) and link not in links and {*link[:2]} <= up:
            graph.add_edge(*link[:2])
    roots = {name for name in up if model.nodes[name]["root"]}
    return {name for piece in nx.connected_components(graph) if piece & roots for name in piece}


def failure_of(named):
    return (
        {"node": named}
        if isinstance(named, str)
        else dict(zip(("u", "v", "key"), named, strict=True))
    )


def losses(model):
    """For each node and link, the served nodes that go with it, a node itself included."""
    now = served(model)
    by_node = {name: now - served(model, [name]) for name in now}
    return by_node, {link: now - served(model, links=[link]) for link in model.working_links()}


def assert_ranked(rows, field, expected, name):
    """`rows` have the `expected` values, the greatest first, with ties in name order."""
    assert {name(row): row[field] for row in rows} == pytest.approx(expected, rel=1e-12)
    assert rows == sorted(rows, key=lambda row: (-row[field], name(row))) and len(rows) == len(
        expected
    )


def check_cuts_and_bridges(model, ask):
    by_node, by_link = losses(model)
    cuts = {
        name: weight for name, lost in by_node.items() if (weight := model.weight(lost - {name}))
    }
    reply = ask("cuts", objective="service", top=None)
    assert_ranked(reply["nodes"], "weight_lost", cuts, lambda row: row["node"])
    assert reply["count"] == len(cuts)
    bridges = {link: weight for link, lost in by_link.items() if (weight := model.weight(lost))}
    rows = ask("bridges", objective="service", top=None)["links"]
    assert_ranked(rows, "weight_lost", bridges, lambda row: (row["u"], row["v"], row["key"]))


def check_exposed(model, ask):
    by_node, by_link = losses(model)
    now, by_risk = served(model), {}
    for risk in {
        risk for each in (*model.nodes.values(), *model.links.values()) for risk in each["risks"]
    }:
        nodes, links = (
            [name for name, each in known.items() if risk in each["risks"]]
            for known in (model.nodes, model.links)
        )
        by_risk[risk] = now - served(model, nodes, links) - {*nodes}
    reply = ask("exposed", top=None)
    expected = {}
    for name in now:
        # The nearest failure takes fewest nodes with it. A node is nearer than its own uplink.
        singles = [
            (len(lost), 0, other) for other, lost in by_node.items() if name in lost - {other}
        ]
        singles += [(len(lost), 1, link) for link, lost in by_link.items() if name in lost]
        risks = [{"risk": risk} for risk, lost in by_risk.items() if name in lost]
        if singles or risks:
            expected[name] = [failure_of(min(singles)[2])] if singles else risks
    weights = {name: model.nodes[name]["weight"] for name in expected}
    assert_ranked(reply["nodes"], "weight", weights, lambda row: row["node"])
    working = nx.Graph([link[:2] for link in model.working_links()])
    for row in reply["nodes"]:
        assert row["depends_on"] in expected[row["node"]]
        own = nx.node_connected_component(working, row["node"])
        named = [(len(lost & own), risk) for risk, lost in by_risk.items() if row["node"] in lost]
        assert row.get("risk") == min(named, default=(0, None))[1]
    assert ask("exposed", top=2)["nodes"] == reply["nodes"][:2] and reply["count"] == len(expected)


def check_outages(model, ask):
    now = served(model)
    known = nx.MultiGraph([(u, v, key, {}) for u, v, key in model.links])
    known.add_nodes_from(model.nodes)
    expected = {
        tuple(sorted(each)): each
        for each in nx.connected_components(known.subgraph(known.nodes - now))
    }
    reply = ask("outages", top=None)
    weights = {names: model.weight(names) for names in expected}
    assert_ranked(reply["outages"], "weight", weights, lambda row: tuple(row["nodes"]))
    for row in reply["outages"]:
        nodes = {name: model.nodes[name] for name in row["nodes"]}
        assert row["since"] == min(node["unserved_since"] for node in nodes.values())
        causes = [
            name
            for name, node in nodes.items()
            if not node["up"] and (node["root"] or now & {*known[name]})
        ]
        causes += [
            link
            for link, each in model.links.items()
            if not each["up"] and {*link[:2]} & now and {*link[:2]} & {*nodes}
        ]
        restores = {
            tuple(failure_of(cause).values()): model.weight(served(model, mended=[cause]) - now)
            for cause in causes
        }
        found = {tuple(cause.values())[:-1]: cause["restores"] for cause in row["causes"]}
        assert found == pytest.approx(restores, rel=1e-12) and len(row["causes"]) == len(causes)
        assert [*found.values()] == sorted(found.values(), reverse=True)
    assert ask("outages", top=1)["outages"] == reply["outages"][:1] and reply["count"] == len(
        expected
    )


def check_impact(model, ask, rng):
    nodes = rng.choices(list(model.nodes), k=rng.randrange(3))
    links = rng.sample(list(model.links), min(rng.randrange(3), len(model.links)))
    reply = ask("impact", nodes=nodes, links=links)
    lost = served(model) - served(model, nodes, links)
    weight = pytest.approx(model.weight(lost), rel=1e-12)
    assert reply["service"] == {"weight_lost": weight, "cut_off": sorted(lost - {*nodes})}
    working = model.working_links()
    hit = {*nodes, *(link[0] for link in links if link in working)}
    left = nx.Graph([link[:2] for link in working if link not in links])
    left.add_nodes_from(model.nodes)
    left = left.subgraph(
        {name for each in model.components() if each & hit for name in each} - {*nodes}
    )
    pieces = sorted(map(sorted, nx.connected_components(left)), key=lambda each: (-len(each), each))
    assert reply["pieces"] == pieces


def check_greedy(model, ask, rng):
    protected = rng.choices(list(model.nodes), k=rng.randrange(3))
    reply = ask("critical", k=3, objective="service", protected=protected)
    allowed = {name for name, node in model.nodes.items() if not node["root"]} - {*protected}
    assert reply["weight_before"] == pytest.approx(model.weight(served(model)), rel=1e-12)
    picks = []
    for row in [*reply["nodes"], None][:3]:
        left = {name: model.weight(served(model, [*picks, name])) for name in allowed}
        least = pytest.approx(min(left.values(), default=reply["weight_after"]), rel=1e-11)
        if row is None:
            assert reply["weight_after"] == least
        else:
            assert left[row["node"]] == least and row["weight_after"] == least
            picks.append(row["node"])


@pytest.mark.parametrize("seed", range(24))
def test_every_answer_agrees_with_brute_force_along_random_streams(seed):
    rng, checked = random.Random(seed), []

    def check(engine, model, now):
        def ask(op, **fields):
            return engine.answer({"op": op, **fields}, now)

        if model.status()["roots"] and (rng.random() < 0.3 or not checked):
            for each in (check_cuts_and_bridges, check_exposed, check_outages):
                each(model, ask)
            check_impact(model, ask, rng)
            check_greedy(model, ask, rng)
            checked.append(now)

    check_random_stream(seed, 40, check, describing=0.3)
    assert checked


def random_network(seed, size=11):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(size, rng.randint(size, 2 * size), seed=seed)
    events = [{"op": "up", "u": u, "v": v} for u, v in graph.edges]
    events += [
        {"op": "node_up", "u": node, "root": node < 1 + seed % 2, "weight": rng.choice([0, 1, 7])}
        for node in graph
    ]
    model = Model()
    model.apply(events)
    return engine_of(events), model, rng.sample(sorted(model.nodes), rng.randrange(5))


@pytest.mark.parametrize("seed", range(16))
def test_search_finds_the_set_that_leaves_least_served(seed):
    (engine, model, protected), k = random_network(seed), 2 + seed % 3
    allowed = {name for name, node in model.nodes.items() if not node["root"]} - {*protected}
    least = min(model.weight(served(model, each)) for each in itertools.combinations(allowed, k))
    for seconds in (0.03, 0.3, 3):  # A busy machine gets little done in the first.
        asked = {"k": k, "protected": protected, "seconds": seconds}
        reply = ask(engine, "critical", method="search", objective="service", **asked)
        picks = [row["node"] for row in reply["nodes"]]
        assert {*picks} <= allowed and len(picks) <= k
        for count, row in enumerate(reply["nodes"], 1):
            assert row["weight_after"] == model.weight(served(model, picks[:count]))
        if reply["weight_after"] == least:
            break
    assert reply["weight_after"] == least


def test_search_finds_a_narrow_border_that_no_single_node_shows():
    grid = nx.relabel_nodes(nx.grid_2d_graph(12, 12), str)
    uplinks = [(f"up{n}", str((3 * n, 3 * n))) for n in range(4)] + [
        ("core", f"up{n}") for n in range(4)
    ]
    engine = engine_of_pairs([*grid.edges, *uplinks, *(("core", f"stub{n}") for n in range(30))])
    engine.apply([{"op": "describe", "u": "core", "root": True}])
    engine.apply({"op": "describe", "u": f"stub{n}", "weight": 2} for n in range(30))
    assert ask(engine, "critical", k=4, objective="service")["weight_after"] == 201
    replies = (
        ask(engine, "critical", k=4, objective="service", method="search", seconds=each)
        for each in (0.1, 3)
    )
    assert any(reply["weight_after"] == 61 for reply in replies)


def pairs_without(graph, nodes):
    pieces = nx.connected_components(graph.subgraph(graph.nodes - {*nodes}))
    return sum(len(piece) * (len(piece) - 1) // 2 for piece in pieces)


@pytest.mark.parametrize("seed", range(12))
def test_protected_nodes_are_never_picked_for_pairs(seed):
    rng, size = random.Random(seed), 14
    graph = nx.relabel_nodes(
        nx.Graph(nx.gnm_random_graph(size, rng.randint(8, 25), seed=seed).edges), str
    )
    engine, protected = (
        engine_of_pairs(graph.edges),
        rng.sample(sorted(graph), rng.choice([1, 5, len(graph) - 1, len(graph)])),
    )
    allowed, picks = graph.nodes - {*protected}, []
    ask(engine, "critical", k=3, method="search", seconds=0.01)
    reply = ask(engine, "critical", k=size, protected=protected)
    for row in reply["nodes"]:
        assert row["pairs_after"] == min(pairs_without(graph, [*picks, each]) for each in allowed)
        picks.append(row["node"])
    assert {*picks} <= allowed and reply["pairs_after"] == pairs_without(graph, allowed)
    found = ask(engine, "critical", k=3, method="search", seconds=0.06, protected=protected)
    assert {row["node"] for row in found["nodes"]} <= allowed
    assert found["pairs_after"] <= pairs_without(graph, picks[:3])


def test_protected_nodes_in_a_piece_large_enough_for_a_core():
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(400, 4, 0.2, seed=1), str)
    protected = random.Random(1).sample(sorted(graph), 330)
    reply = ask(engine_of_pairs(graph.edges), "critical", k=400, protected=protected)
    picks, allowed = [row["node"] for row in reply["nodes"]], graph.nodes - {*protected}
    assert {*picks} <= allowed and reply["pairs_after"] == pairs_without(graph, allowed)
    for count in (5, 20, 40):
        least = min(pairs_without(graph, [*picks[:count], each]) for each in allowed)
        assert reply["nodes"][count]["pairs_after"] == least


def test_two_uplinks_in_one_duct_are_exposed():
    ducts = [
        ("core1", "core2", "A"),
        ("core1", "agg", "B"),
        ("core2", "agg", "B"),
        ("agg", "edge", "C"),
    ]
    engine = engine_of({"op": "up", "u": u, "v": v, "risks": [duct]} for u, v, duct in ducts)
    engine.apply({"op": "describe", "u": core, "root": True} for core in ("core1", "core2"))
    assert ask(engine, "exposed")["nodes"] == [
        {"node": "agg", "weight": 1, "depends_on": {"risk": "B"}, "risk": "B"},
        {
            "node": "edge",
            "weight": 1,
            "depends_on": {"u": "agg", "v": "edge", "key": ""},
            "risk": "C",
        },
    ]


def test_a_risk_is_named_while_one_of_its_members_works():
    engine = engine_of({"op": "up", "u": "r", "v": "a", "key": k, "risks": ["duct"]} for k in "12")
    engine.apply([{"op": "describe", "u": "r", "root": True}])
    engine.apply([{"op": "down", "u": "r", "v": "a", "key": "2"}])
    assert ask(engine, "exposed")["nodes"] == [
        {"node": "a", "weight": 1, "depends_on": {"u": "a", "v": "r", "key": "1"}, "risk": "duct"}
    ]


@pytest.mark.parametrize(
    "request_",
    [{"op": "outages"}, {"op": "exposed"}]
    + [{"op": op, "objective": "service"} for op in ("cuts", "bridges")]
    + [{"op": "critical", "k": 1, "objective": "service"}],
)
def test_without_a_root_the_refusal_says_how_to_name_one(request_):
    engine = engine_of_pairs(["ab"])
    with pytest.raises(RequestError, match="streamcrit describe NAME --root"):
        engine.answer(request_)
    assert "service" not in ask(engine, "impact", nodes=["a"])
    engine.apply([{"op": "describe", "u": "a", "root": True}, {"op": "node_down", "u": "a"}])
    assert engine.answer(request_)["ok"]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"protected": ["typo"]}, "protected"),
        ({"protected": ["a"], "method": "rank"}, "protected"),
        ({"objective": "service", "method": "ecnd"}, "objective"),
    ],
)
def test_what_critical_cannot_honour_is_refused(fields, field):
    engine = engine_of(
        [{"op": "up", "u": "a", "v": "b"}, {"op": "describe", "u": "a", "root": True}]
    )
    with pytest.raises(RequestError) as refusal:
        ask(engine, "critical", k=1, **fields)
    assert refusal.value.field == field


def test_an_attribute_invalidates_only_the_answers_that_read_it(monkeypatch):
    from streamcrit.compute import single_failures

    searched, search = [], single_failures._of

    def noted(union, *rest):
        searched.extend(each.names[0] for each in union.components)
        return search(union, *rest)

    monkeypatch.setattr(single_failures, "_of", noted)
    engine = engine_of_pairs(["ab", "bc", "xy", "yz"])
    engine.apply({"op": "describe", "u": root, "root": True} for root in "ax")
    ask(engine, "lcc")
    ask(engine, "cuts", objective="service")
    for given, again in [({"weight": 5}, ["a"]), ({"risks": ["power"]}, []), ({"label": "C"}, [])]:
        searched.clear()
        engine.apply([{"op": "describe", "u": "c", **given}])
        assert ask(engine, "cuts", objective="service")["nodes"][0] == {
            "node": "a",
            "weight_lost": 6,
        }
        assert searched == again and ask(engine, "lcc")["recomputed"]["components"] == 0
