"""The past of a graph that feeds report."""

import random

import pytest

from streamcrit import Engine, RequestError
from tests.daemon.running import Running
from tests.engine.history.writes import same
from tests.live.streams import EPOCH
from tests.observations.reporting import report, seen

CABLES = [("a 1", "b 1"), ("a 2", "b 2"), ("b 3", "c 1"), ("c 2", "d 1")]
QUERIES = [{"op": "status"}, {"op": "sources", "top": None}, {"op": "topology"}]


def random_write(rng, number):
    """At first there are only ordinary events."""
    (u, v), state = rng.choice(CABLES), rng.choice(["up", "down"])
    row = {"op": rng.choice(["up", "up", "down", "remove"]), "u": u[0], "v": v[0]}
    listed = [seen(*cable) for cable in CABLES if rng.random() < 0.8]
    events = [
        row,
        report("lldp", "neighbor", *listed, full=True, every=1),
        report("syslog", "adjacency", seen(u, v, state), every=2),
        report("syslog", "adjacency", seen(u, v, state, t=1.0)),
        report("traps", "port", seen("a 9", state=state)),
        *[report("syslog", "adjacency", every=2)] * 4,
    ]
    chosen = row if number < 5 else rng.choice(events)
    return {"op": "ingest", "events": [chosen], "match": number > 5 and rng.random() < 0.5}


@pytest.mark.parametrize("seed", range(6))
def test_answers_with_at_are_those_given_then(seed, small_pieces, tmp_path):
    rng, running, given = random.Random(seed), Running(tmp_path), []
    for number in range(60):
        now, clock = EPOCH + number, running.engine.graph.state.clock
        running.send(write := random_write(rng, number), now)
        if any("t" in said for said in write["events"][0].get("observations", ())):
            # A late report takes effect at the clock, before answers that were given since.
            given = [each for each in given if each[1]["at"] < clock]
        given += [(query, running.engine.answer(query, now + 0.5)) for query in QUERIES]
        if rng.random() < 0.1:
            running.stop()
            running = Running(tmp_path)
    assert any(reply.get("sources") for _, reply in given)
    for query, reply in given + rng.sample(given, 30):
        assert same(running.engine.answer(query | {"at": reply["at"]}, now + 1), reply), query


def test_under_the_event_clock_a_batch_of_reports_is_cut():
    engine = Engine()
    engine.apply([report(f"feed{t}", "neighbor", seen("a", f"n{t}"), t=t) for t in (1, 2, 3)])
    sources = engine.answer({"op": "sources", "at": 2.5})["sources"]
    assert [each["source"] for each in sources] == ["feed1", "feed2"]


def test_reports_are_given_up_for_room_before_events_and_sources_says_so():
    engine = Engine(history_bytes=200_000)
    for t in range(1, 1000):
        engine.apply([report("syslog", "adjacency", seen("a", "b"), t=t)])
    assert engine.history.nbytes <= 200_000 and engine.answer({"op": "status", "at": 1})["links"]
    with pytest.raises(RequestError, match="no longer kept; they start at") as refused:
        engine.answer({"op": "sources", "at": 5})
    since = float(refused.value.message.split()[-1])
    assert engine.answer({"op": "sources", "at": since + 1})["sources"][0]["heard"] == since + 1


def test_long_reports_that_change_nothing_keep_to_the_size():
    engine, cables = Engine(history_bytes=200_000), [seen(f"a{n}", f"b{n}") for n in range(200)]
    for t in range(1, 40):
        engine.apply([report(source, "topology", *cables, t=t) for source in ("one", "two")])
        assert engine.history.nbytes <= 200_000
    assert engine.answer({"op": "status", "at": 30})["links"] == 200
