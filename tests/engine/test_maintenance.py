"""Maintenance windows, case by case. `history/test_maintenance.py` has the brute force."""

import pytest

from streamcrit import Engine, Limits, RequestError
from streamcrit.engine.maintenance import hits
from streamcrit.protocol.ops import check_request
from tests.observations.reporting import Network, report, seen
from tests.observations.test_paths import areas, database, root
from tests.support.peer import ups

DAY = 86_400
# A site with three circuits, and a leaf behind it.
CIRCUITS = [("gw", "site", key) for key in "xyz"]


def window(name="w", start=100, end=200, **fields):
    return {"op": "maintenance", "id": name, "from": start, "to": end} | fields


def at(t, op, u, v=None, key=None):
    return {"op": op, "u": u, "v": v, "key": key, "t": t}


def network(**options):
    engine = Engine(**options)
    engine.apply([at(1, "up", *link) for link in (*CIRCUITS, ("site", "leaf"))])
    engine.apply([{"op": "describe", "u": "gw", "root": True}])
    return engine


def listed(engine, now=None, **fields):
    rows = engine.answer({"op": "maintenance", **fields}, now)["windows"]
    return {row["id"]: row["cut_off"] for row in rows}


def planned(engine, now=None):
    return [row.get("planned", False) for row in engine.answer({"op": "outages"}, now)["outages"]]


@pytest.mark.parametrize(
    ("event", "code", "field"),
    [
        (window(start=200, end=100, nodes=["site"]), "bad_request", "to"),
        (window(end=1.7e12, nodes=["site"]), "bad_request", "to"),
        (window(end=None, nodes=["site"]), "bad_request", "to"),
        (window(name="", nodes=["site"]), "bad_request", "id"),
        (window(), "bad_request", "nodes"),
        (window(nodes="site"), "bad_request", "nodes"),
        (window(nodes=["site"], t=3), "bad_request", "t"),
        (window(nodes=["site"], note="x" * 300), "bad_request", "note"),
        (window(nodes=["site", "typo"]), "not_found", "nodes"),
        (window(links=[("gw", "leaf")]), "not_found", "links"),
        (window(links=[("gw", "site")]), "not_found", "links"),
        (window(links=[("gw", "site", "typo")]), "not_found", "links"),
        (window(risks=["duct"]), "not_found", "risks"),
        (window(name="other", cancel=True), "not_found", "id"),
    ],
)
def test_a_bad_window_is_refused_and_changes_nothing(event, code, field):
    engine = network()
    engine.apply([window(nodes=["leaf"])], 5)
    before = [engine.answer({"op": op}, 9) for op in ("maintenance", "status")]
    with pytest.raises(RequestError) as refused:
        engine.apply([at(6, "node_down", "site"), event], 6)
    assert (refused.value.code, refused.value.field, refused.value.index) == (code, field, 1)
    assert [engine.answer({"op": op}, 9) for op in ("maintenance", "status")] == before


def test_too_many_coming_windows_are_refused(monkeypatch):
    monkeypatch.setattr("streamcrit.engine.maintenance.admission.MOST_COMING", 2)
    engine = network()
    engine.apply([window(name, nodes=["leaf"]) for name in "abab"])
    with pytest.raises(RequestError, match="over 2 windows"):
        engine.apply([window("c", nodes=["leaf"])])


def test_a_window_may_name_what_its_batch_or_a_pending_one_brings():
    engine = Engine()
    events = [*ups([("gw", "a"), ("a", "b")], t=1), {"op": "describe", "u": "gw", "root": True}]
    batches = events, [at(100, "down", "gw", "a"), window(links=[("a", "gw")])]
    pending = []
    for batch in (*batches, [window("x", nodes=["b"])], [window("x", cancel=True)]):
        request = check_request({"op": "ingest", "events": batch}, Limits())
        pending.append(engine.admit(request, None, pending))
    for change in pending:
        engine.commit(change)
    assert (listed(engine), planned(engine)) == ({"w": ["a", "b"]}, [True])


def test_an_outage_is_planned_only_while_the_window_is_open():
    engine = network()
    engine.apply([window(nodes=["site"])], 50)
    engine.apply([at(None, "node_down", "site")], 100)
    assert [planned(engine, now) for now in (100, 199, 200)] == [[True], [True], [False]]
    changes = [engine.answer({"op": "status"}, now).get("next_maintenance") for now in (150, 200)]
    assert changes == [200, None]
    (incident,) = engine.answer({"op": "incidents"}, 250)["incidents"]
    assert ("planned" in incident, incident["planned_until"]) == (False, 200)
    assert listed(engine, 150, in_progress=True) and not listed(engine, 200, in_progress=True)


def test_hits_outlast_the_history_of_their_start_and_a_longer_window():
    engine = network(history_days=2)
    engine.apply([window(end=30 * DAY, links=[("site", "leaf")]), at(101, "down", "site", "leaf")])
    for day in range(1, 20):
        engine.apply([at(day * DAY, "up", *CIRCUITS[0])] * 2)
    assert engine.history_since > 10 * DAY
    engine.apply([window(end=40 * DAY, links=[("leaf", "site")], note="late")])
    assert (listed(engine), planned(engine)) == ({"w": ["leaf"]}, [True])
    assert engine.answer({"op": "availability", "nodes": ["leaf"]})["nodes"][0]["downtime"] == 0


@pytest.mark.parametrize("days", [0, 2])
def test_a_start_before_the_history_is_a_doubt(days):
    engine = network(history_days=days)
    for day in range(1, 9):
        engine.apply([at(day * DAY, "up", *CIRCUITS[0])] * 2)
    engine.apply([window(nodes=["site"])])
    (row,) = engine.answer({"op": "maintenance"})["windows"]
    assert row["cut_off"] == ["leaf"] and "does not reach its start" in row["doubts"][0]


def test_ingest_does_not_wait_for_the_analysis_and_it_runs_once(monkeypatch):
    engine, calls, find = network(), [], hits.find_hits
    monkeypatch.setattr(hits, "find_hits", lambda *given: calls.append(1) or find(*given))
    engine.apply([window(nodes=["site"]), at(150, "node_down", "site")])
    assert not calls
    assert planned(engine) == planned(Engine.load(dict(engine.save().sections()))) == [True]
    assert len(calls) == 1


def test_without_the_graph_of_its_start_a_window_says_so_and_outages_go_on(monkeypatch):
    def unreadable(*_):
        raise OSError("the disk is gone")

    engine = network()
    engine.apply([at(150, "node_down", "site")])
    monkeypatch.setattr(hits, "state_with_reports", unreadable)
    engine.apply([window(nodes=["site"])])
    assert planned(engine) == [False]
    (row,) = engine.answer({"op": "maintenance"})["windows"]
    assert row["failed"] == ["site"] and "the disk is gone" in row["doubts"][0]


def test_three_windows_clash_where_no_two_do():
    engine = network()
    for number, link in enumerate(CIRCUITS):
        assert not engine.answer({"op": "maintenance"})["conflicts"]
        engine.apply([window(link[2], 100 + number, 200 + number, links=[link])])
    clash = {"ids": ["x", "y", "z"], "from": 102, "to": 200, "cut_off": ["leaf", "site"]}
    assert engine.answer({"op": "maintenance"})["conflicts"] == [clash]
    assert not engine.answer({"op": "maintenance"}, 200)["conflicts"]


def test_a_renamed_or_merged_node_stays_in_its_window():
    engine = network()
    engine.apply([at(50, "up", "site", "twin"), window(links=[("site", "leaf")])])
    engine.apply([{"op": "rename", "u": "leaf", "to": "a", "t": 60}, at(110, "down", "a", "site")])
    engine.apply([at(110, "down", "twin", "site")])
    engine.apply([{"op": "rename", "u": "leaf", "to": "twin", "t": 120}])
    (row,) = engine.answer({"op": "maintenance"})["windows"]
    assert (row["links"], row["cut_off"]) == ([{"u": "site", "v": "twin", "key": ""}], ["twin"])
    assert planned(engine) == [True]
    (own,) = engine.answer({"op": "availability", "nodes": ["twin"]}, 150)["nodes"]
    assert (own["downtime"], own["planned"]) == (0, 50)


def test_a_removed_link_is_a_doubt():
    engine = network()
    engine.apply([window(links=[("site", "leaf")])])
    engine.apply([at(5, "remove", "leaf")])
    (row,) = engine.answer({"op": "maintenance"})["windows"]
    assert row["doubts"] == ["The graph does not have leaf -- site."]


def test_a_clock_that_was_ahead_has_not_used_up_a_window():
    engine = network()
    engine.apply([window(nodes=["site"])], 10)
    engine.apply([at(None, "up", "gw", "site", "x")], 5000)
    engine.answer({"op": "reset_clock"}, 20)
    engine.apply([at(None, "up", "site", "new")], 30)
    assert listed(engine, 150) == {"w": ["leaf", "new"]}


@pytest.mark.parametrize("afterwards", [False, True])
def test_routing_counts_as_it_does_in_impact(afterwards):
    """A way round is left, but it leads through another area."""
    net, ring = Network(), {"a1": "gw-p p-y", "in1": "p"}
    net.send(database(*areas(a0="gw-x x-y y-z", **ring), node="x"), root(), root("x"))
    event = window(start=net.now + 2, end=net.now + 99, links=[("x", "y")])
    if not afterwards:
        net.send(event)
        assert listed(net.engine, net.now) == {"w": ["y", "z"]}
    net.now += 5
    net.send(database(*areas(a0="gw-x", **ring), node="x"))
    if afterwards:
        net.send(event)
    net.restart()
    assert (listed(net.engine, net.now), planned(net.engine, net.now)) == (
        {"w": ["y", "z"]},
        [True],
    )


def test_a_silent_node_in_a_window_is_planned():
    net = Network()
    net.send(*ups([("gw", "a"), ("gw", "b")]), {"op": "describe", "u": "gw", "root": True})
    net.send(window(start=net.now + 2, end=net.now + 99, nodes=["a"]))
    for state in ("up", "down"):
        answers = seen("gw"), seen("a", state=state), seen("b", state=state)
        net.send(report("ping", "answer", *answers, full=True, every=30))
    why = net.ask("outages")["why_unexplained"]
    assert {node: each.get("planned") for node, each in why.items()} == {"a": True, "b": None}
