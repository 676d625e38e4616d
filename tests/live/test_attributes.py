"""Roots, weights and risks where the random streams do not reach."""

import networkx as nx
import numpy as np
import pytest

from streamcrit import Engine, Limits, RequestError
from tests.support.peer import ups

NOW = 1_700_000_000


def topology(engine):
    reply = engine.answer({"op": "topology"})
    return {row.pop("node"): row for row in reply["nodes"]}, reply["links"]


def test_describe_changes_no_state_and_makes_no_report_stale():
    engine = Engine()
    engine.apply([*ups(["ab"], t=1), {"op": "node_down", "u": "a", "t": 5}])
    engine.apply(
        [
            {"op": "describe", "u": "a", "label": "A", "weight": 3, "t": 2},
            {"op": "describe", "u": "b", "v": "a", "risks": ["duct"], "p": 0.5, "t": 9},
            {"op": "describe", "u": "x", "v": "y", "risks": ["duct"]},
            {"op": "describe", "u": "new"},
            {"op": "down", "u": "a", "v": "b", "t": 6},
        ]
    )
    nodes, links = topology(engine)
    assert list(nodes) == ["a", "b", "new"]
    assert (nodes["a"]["up"], nodes["a"]["label"], nodes["a"]["weight"]) == (False, "A", 3)
    assert links == [{"u": "a", "v": "b", "key": "", "up": False, "risks": ["duct"]}]


def test_describing_new_nodes_counts_against_the_limit():
    engine = Engine(Limits(nodes=2))
    with pytest.raises(RequestError, match="3 nodes"):
        engine.apply({"op": "describe", "u": name} for name in "abc")


def test_from_networkx_keeps_the_attributes():
    graph = nx.Graph([("a", "b", {"risks": "duct", "weight": 9})])
    graph.nodes["a"].update(root=1, weight=0)
    graph.nodes["b"].update(risks={"power", "flood"}, weight=2.5)
    engine = Engine.from_networkx(graph)
    nodes, links = topology(engine)
    assert nodes["a"]["root"] and nodes["b"]["served"] and links[0]["risks"] == ["duct"]
    assert nodes["b"]["risks"] == ["flood", "power"]
    assert engine.answer({"op": "status"})["served_weight"] == 2.5


@pytest.mark.parametrize(
    ("name", "value"),
    [("weight", -1), ("weight", "heavy"), ("root", "a"), ("root", np.ones(2)), ("risks", 0.3)],
)
def test_from_networkx_takes_a_graph_that_means_something_else_by_an_attribute(name, value):
    graph = nx.path_graph("ab")
    graph.nodes["a"].update(root=True, weight=5, risks="duct")
    graph.nodes["b"][name] = value
    with pytest.warns(UserWarning, match=f"{name} is ignored throughout: at 'b' it must"):
        nodes, _ = topology(Engine.from_networkx(graph))
    kept = {"root": True, "weight": 5, "risks": ["duct"]}
    assert {each for each in kept if nodes["a"].get(each) == kept[each]} == kept.keys() - {name}


def test_sets_of_risks_that_nothing_names_are_dropped():
    engine = Engine()
    engine.apply([*ups(["ab"]), {"op": "describe", "u": "b", "risks": ["gone"]}])
    for turn in range(12):
        engine.apply({"op": "describe", "u": "b", "risks": [f"{turn}-{n}"]} for n in range(500))
        if turn == 1:
            engine.apply([{"op": "describe", "u": "a", "v": "b", "risks": ["duct"]}])
    nodes, links = topology(engine)
    assert (nodes["b"]["risks"], links[0]["risks"]) == (["11-499"], ["duct"])
    assert len(engine.graph.risk_sets.sets) < 2000
    assert engine.graph.known_risks() == {"11-499", "duct"}


def test_setting_the_clock_back_keeps_each_share_of_served_time():
    engine = Engine()
    engine.apply([*ups(["ab", "bc"]), {"op": "describe", "u": "a", "root": True}], NOW)
    engine.apply([{"op": "down", "u": "b", "v": "c"}], NOW + 250)
    engine.apply([{"op": "tick", "t": NOW + 1000}], NOW + 1000)
    engine.answer({"op": "reset_clock"}, NOW + 100)
    (outage,) = engine.answer({"op": "outages"}, NOW + 110)["outages"]
    assert outage["since"] == NOW + 100
    assert engine.graph.excerpt_all().nodes.served_time.tolist() == [110, 110, 25]
