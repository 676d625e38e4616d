"""`rename` and `abandoned` on a program's own events. The model has the rest."""

import pytest

from streamcrit import Engine
from streamcrit.protocol.errors import RequestError
from streamcrit_daemon.serving.outage_news import OutageNews


def link(op, u, v, t, **fields):
    return {"op": op, "u": u, "v": v, "t": t, **fields}


@pytest.fixture
def engine():
    """`a` has been without service from 20 to 30."""
    engine = Engine()
    engine.apply([link("up", "gw", "a", 10, key="e0|e1", p=0.5, counts_as_path="yes")])
    engine.apply([{"op": "describe", "u": "gw", "root": True}])
    engine.apply([{"op": "describe", "u": "a", "label": "A", "weight": 3}])
    engine.apply(link(op, "gw", "a", t, key="e0|e1") for op, t in (("down", 20), ("up", 30)))
    return engine


def test_a_renamed_node_keeps_its_past(engine):
    engine.answer({"op": "cuts"})
    engine.apply([{"op": "rename", "u": "a", "to": "z", "t": 40}, {"op": "tick", "t": 50}])
    topology = engine.answer({"op": "topology"})
    assert topology["nodes"][1].items() >= {"node": "z", "label": "A", "aliases": ["a"]}.items()
    assert topology["links"] == [
        {"u": "gw", "v": "z", "key": "e1|e0", "up": True, "counts_as_path": "yes"}
    ]
    [incident] = engine.answer({"op": "incidents"})["incidents"]
    assert (incident["nodes"], incident["cause"]) == (["z"], {"u": "gw", "v": "z", "key": "e1|e0"})
    for name in "az":
        [row] = engine.answer({"op": "availability", "nodes": [name]})["nodes"]
        assert row == {"node": "z", "availability": 0.75, "downtime": 10}
        assert (
            engine.answer({"op": "availability", "nodes": [name], "to": 30})["nodes"][0]["downtime"]
            == 10
        )
        asked = {"op": "reachable", "u": name, "v": "gw"}
        assert [engine.answer(asked | {"at": t})["reachable"] for t in (15, 25, 45)] == [
            True,
            False,
            True,
        ]


@pytest.mark.parametrize(
    ("event", "code", "field"),
    [
        ({"u": "typo", "to": "z"}, "not_found", "u"),
        ({"u": "a", "to": ""}, "bad_request", "to"),
        ({"u": "a", "to": "z" * 1000}, "bad_request", "to"),
        ({"u": "a"}, "bad_request", "to"),
        ({"u": "a", "to": "z", "v": "gw"}, "bad_request", "v"),
    ],
)
def test_a_bad_rename_refuses_its_batch(engine, event, code, field):
    before = engine.answer({"op": "topology"})
    with pytest.raises(RequestError) as refused:
        engine.apply([link("up", "a", "b", 40), {"op": "rename", **event}])
    assert (refused.value.code, refused.value.field, refused.value.index) == (code, field, 1)
    assert engine.answer({"op": "topology"}) == before


def test_an_outage_goes_on_when_its_node_is_renamed(engine):
    news = OutageNews()
    engine.apply([link("down", "gw", "a", 40, key="e0|e1")])
    assert not list(news(engine.answer({"op": "outages"}), False))
    engine.apply([{"op": "rename", "u": "a", "to": "z", "t": 50}])
    [message] = news(engine.answer({"op": "outages"}), False)
    assert (message["state"], message["since"], message["renamed"]) == ("changed", 40, {"a": "z"})


def test_a_list_that_takes_up_the_new_name_withdraws_nothing(engine):
    for name in "bz":
        engine.answer({"op": "sync", "source": "s", "links": [{"u": "gw", "v": name}]})
        engine.apply([{"op": "rename", "u": "b", "to": "z"}])
    assert not engine.answer({"op": "outages"})["count"]


def test_what_has_been_down_for_long_is_abandoned(engine):
    ups = [("gw", "b"), ("b", "c"), ("gw", "d"), ("a", "d"), ("gw", "e"), ("a", "f")]
    engine.apply(link("up", u, v, 40) for u, v in ups)
    engine.apply([link("up", "gw", "g", 40, ttl=900), {"op": "node_down", "u": "f", "t": 50}])
    engine.apply([link("down", "gw", "b", 50), link("down", "gw", "d", 60)])
    engine.apply([link("down", "gw", "e", 950), {"op": "tick", "t": 1000}])
    reply = engine.answer({"op": "abandoned", "down_for": 500})
    assert [tuple(row.values()) for row in reply["nodes"]] == [("b", 50), ("c", 50), ("f", 50)]
    assert [(row["u"], row["since"]) for row in reply["links"]] == [("b", 50), ("d", 60)]
