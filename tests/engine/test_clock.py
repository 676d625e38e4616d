"""Senders and machines whose time is wrong, and what `changes` says when time is taken back."""

import random

import pytest

from streamcrit import Engine, RequestError
from streamcrit.engine.change import Change
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request

NOW, YEAR = 1_700_000_000.0, 3e7


def link(op, ends, **fields):
    return {"op": op, "u": ends[0], "v": ends[1], **fields}


def ask(engine, op, now, **fields):
    return engine.answer({"op": op, **fields}, now)


@pytest.mark.parametrize(
    "early",
    [
        {"op": "ingest", "events": [link("up", "xy", t=NOW + 290)]},
        {"op": "ingest", "events": [{"op": "tick", "t": NOW + 290}, link("up", "xy")]},
        {"op": "sync", "source": "s", "links": [{"u": "x", "v": "y"}], "t": NOW + 290},
        {"op": "sync", "source": "s", "links": [{"u": "x", "v": "y", "t": NOW + 290}]},
    ],
)
def test_an_event_from_the_future_takes_effect_now(early):
    engine = Engine()
    engine.apply([link("up", "ab", ttl=60), link("up", "cd")], NOW)
    engine.answer(early, NOW)
    engine.apply([link("up", "cd")], NOW + 1)
    engine.apply([link("down", "cd", t=NOW + 2), link("down", "xy", t=NOW + 2)], NOW + 2)
    status = ask(Engine.load(dict(engine.save().sections())), "status", NOW + 10)
    assert [status[name] for name in ("links", "stale", "future", "clock_ahead")] == [1, 0, 1, 0]
    assert ask(engine, "integrals", NOW + 10, nodes=["c"])["nodes"][0]["integral"] == 2 * 2 + 8


def test_a_clock_that_is_ahead_shows_and_can_be_reset():
    engine = Engine()
    engine.apply([link("up", "ab"), link("up", "bc"), link("down", "cd")], NOW)
    engine.apply([link("up", "ab"), link("up", "ef", ttl=60)], NOW + YEAR)
    assert ask(engine, "status", NOW + 100)["clock_ahead"] == YEAR - 100
    links = ask(engine, "topology", NOW + 100)["links"]
    observed = ask(engine, "lcc", NOW + 100, p="observed")["nodes"]

    change = engine.admit(check_request({"op": "reset_clock"}, Limits()), NOW + 100)
    assert engine.commit(Change.from_bytes(change.to_bytes()))["seconds"] == YEAR - 100
    assert ask(engine, "topology", NOW + 100)["links"] == links
    again = ask(engine, "lcc", NOW + 100, p="observed")
    assert again["recomputed"]["components"] == 2
    assert again["nodes"][0]["node"] == observed[0]["node"]

    engine.apply([link("down", "ab", t=NOW + 110)], NOW + 110)
    status = ask(engine, "status", NOW + 159)
    assert [status[name] for name in ("at", "clock_ahead", "links")] == [NOW + 159, 0, 2]
    rows = ask(engine, "integrals", NOW + 200, top=None)["nodes"]
    expected = {"a": 420, "b": 510, "c": 510, "d": 200, "e": 160, "f": 160}
    assert {row["node"]: row["integral"] for row in rows} == pytest.approx(expected)
    assert ask(engine, "status", NOW + 200)["reach_integral"] == pytest.approx(1960)
    assert ask(engine, "reset_clock", NOW + 200)["seconds"] == 0


def test_the_event_clock_cannot_be_reset():
    with pytest.raises(RequestError, match="event clock"):
        Engine().answer({"op": "reset_clock"})


def test_a_late_second_path_takes_back_a_split():
    engine = Engine()
    engine.apply([link("up", "ab", t=100, ttl=10)], 100)
    assert ask(engine, "status", 120)["components"] == 2
    engine.apply([link("up", "ab", key="spare", t=105)], 120)
    changes = ask(engine, "changes", 120)["changes"]
    assert [(each["kind"], each["pairs"]) for each in changes] == [("merge", 1), ("split", 1)]


@pytest.mark.parametrize("seed", range(40))
def test_changes_add_up_to_the_components(seed):
    """Whatever late reports undo, and wherever the machine's time jumps."""
    rng, engine, now, t = random.Random(seed), Engine(), 100.0, 100.0
    engine.apply([{"op": "node_up", "u": name} for name in "abcde"], now)
    components, seen = 5, 0
    for _ in range(120):
        now += rng.random() * 3
        t = min(t + rng.random() * 3, now)
        op = rng.choice(["up", "up", "up", "down", "remove"])
        ttl = rng.choice([None, 2, 5, 20]) if op == "up" else None
        engine.apply([link(op, rng.sample("abcde", 2), t=t, ttl=ttl)], now)
        if rng.random() < 0.5:
            asked = now + rng.choice([0, 0, 0, 0, 50])
            reply = ask(engine, "changes", asked, top=None)
            for change in reply["changes"][: reply["count"] - seen]:
                components += 1 if change["kind"] == "split" else -1
            seen = reply["count"]
            assert components == ask(engine, "status", asked)["components"]


def test_the_merges_of_a_first_load_are_marked():
    engine = Engine()
    engine.apply([link("up", "ab"), link("up", "cd"), link("up", "bc")])
    engine.apply([link("down", "bc"), link("up", "bc"), link("up", "ef"), link("up", "ae")])
    marks = [each["first"] for each in ask(engine, "changes", None)["changes"]]
    assert marks == [True, False, False, True]
    kept = ask(engine, "changes", None, first=False, top=2)["changes"]
    assert [each["number"] for each in kept] == [3, 2]
