import math
from types import MappingProxyType

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamcrit import Engine, Limits, RequestError
from streamcrit.engine.change import Change
from streamcrit.live.batch import Batch
from streamcrit.live.excerpt import ExcerptBuffer
from streamcrit.live.risk_sets import RiskSets
from streamcrit.protocol.events import check_event
from streamcrit.protocol.ops import check_request

NOW = 1_700_000_000.0


def up(u, v, **fields):
    return {"op": "up", "u": u, "v": v, **fields}


def ingest(engine, events, now=None, **fields):
    return engine.answer({"op": "ingest", "events": events, **fields}, now)


def sync(engine, links, source="scan", **fields):
    links = [{"u": u, "v": v} for u, v in links]
    return engine.answer({"op": "sync", "source": source, "links": links, **fields})


def status(engine, now=None):
    return engine.answer({"op": "status"}, now)


def reachable(engine, u, v, now=None):
    return engine.answer({"op": "reachable", "u": u, "v": v}, now)["reachable"]


def refusal(action, *args, **fields):
    with pytest.raises(RequestError) as caught:
        action(*args, **fields)
    return caught.value


@pytest.mark.parametrize(
    ("event", "field", "words"),
    [
        ("up a b", None, "must be a map"),
        ({"u": "a", "v": "b"}, "op", "one of up, down"),
        ({"op": ["up"]}, "op", "one of up, down"),
        ({"op": "up", "u": "a"}, "v", "up needs v"),
        ({"op": "tick"}, "t", "tick needs t"),
        ({"op": "down", "u": "a", "v": "b", "ttl": 5}, "ttl", "down has no field 'ttl'"),
        ({"op": "remove", "u": "a", "key": "x"}, "key", "needs v"),
        ({"op": "node_up", "u": "a", "pos": [1]}, "pos", "2 values"),
        (up("a", "b") | {"cost": None}, "cost", "no field 'cost'"),
        (up("a", "b", weight=2), "weight", "no field 'weight'"),
        (up("a", "b", risks="duct"), "risks", "must be a list"),
        (up("a", "b", risks=["duct", ""]), "risks", "item 1 must not be empty"),
        (up("a", "b", risks=list(range(65))), "risks", "at most 64"),
        ({"op": "node_up", "u": "a", "weight": -1}, "weight", "at least 0"),
        ({"op": "describe", "u": "a", "weight": math.nan}, "weight", "finite number"),
        ({"op": "describe", "u": "a", "weight": "5"}, "weight", "finite number"),
        ({"op": "describe", "u": "a", "root": 1}, "root", "true or false"),
        ({"op": "describe", "u": "a", "v": "b", "root": True}, "root", "describes a node"),
        ({"op": "describe", "u": "a", "p": 0.5}, "p", "describes a link"),
        (up("", "b"), "u", "empty"),
        (up("a", "é" * 129), "v", "at most 256 bytes, got 258"),
        (up("a", "\ud800"), "v", "Unicode"),
        (up("a", 1.5), "v", "string or an integer"),
        (up(True, "b"), "u", "string or an integer"),
        (up(b"a", "b"), "u", "string or an integer"),
        (up("a", 10**5000), "v", "huge integer"),
        (up("a", "b", t="5"), "t", "finite number"),
        (up("a", "b", t=math.nan), "t", "finite number"),
        (up("a", "b", t=math.inf), "t", "finite number"),
        (up("a", "b", t=10**400), "t", "at most"),
        (up("a", "b", t=-1), "t", "at least 0"),
        (up("a", "b", p=1.5), "p", "at most 1"),
        (up("a", "b", p=True), "p", "finite number"),
        (up("a", "b", ttl=0), "ttl", "above 0"),
        (up("a", "b", t=NOW + 301), "t", "301 s ahead"),
        (up("a", "b", t=NOW * 1000), "t", "milliseconds"),
    ],
)
def test_a_bad_event_is_named_and_nothing_is_applied(event, field, words):
    engine = Engine()
    before = status(engine, NOW)
    error = refusal(ingest, engine, [up("x", "y"), event, up("y", "z")], NOW)
    assert (error.code, error.field, error.index) == ("bad_request", field, 1)
    assert error.message.startswith("event 1: ")
    assert words in error.message
    assert status(engine, NOW) == before


VALUES = st.sampled_from(
    [None, "", "a", "b\0", "é", 7, 0, 1, -1, 0.5, 2.0, math.nan, True, [1, 2], b"a", np.int64(3)]
)
FIELDS = st.sampled_from(
    ["u", "v", "key", "t", "p", "ttl", "label", "pos", "root", "weight", "risks"]
)
VALID = st.sampled_from(
    [up("a", "b"), up(1, 2, t=3), {"op": "tick", "t": 1}]
    + [{"op": op, "u": "a"} for op in ("node_up", "node_down", "remove", "down", "describe")]
    + [{"op": "describe", "u": "a", "v": "b"}]
)


@given(st.lists(st.builds(dict.__or__, VALID, st.dictionaries(FIELDS, VALUES, max_size=2))))
def test_checking_columns_agrees_with_checking_each_event(events):
    names = {name for event in events for name in event}
    columns = {name: [event.get(name) for event in events] for name in names}
    checked = []
    for event in events:
        try:
            checked.append(check_event(event))
        except RequestError:
            assert refusal(Batch.of, events).index == len(checked)
            assert refusal(Batch.of, columns).index == len(checked)
            return
    for form in (events, columns, [MappingProxyType(event) for event in events]):
        batch = Change.from_bytes(Change(Batch.of(form), 0.0).to_bytes()).batch
        assert batch.texts.tolist() == [
            e.get(name, "") for name in ("u", "v", "key") for e in checked
        ]
        for name in ("t", "p", "ttl", "root", "weight"):
            expected = [event.get(name, math.nan) for event in checked]
            np.testing.assert_array_equal(getattr(batch.events(RiskSets()), name), expected)
        looks = [
            {name: e[name] for name in ("label", "pos", "risks") if name in e} for e in checked
        ]
        assert batch.objects == {place: look for place, look in enumerate(looks) if look}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"op": ["up"], "u": ["a"], "v": []}, "equally long"),
        ({"op": "up", "u": ["a"], "v": ["b"]}, "column op must be a list"),
        ({"op": ["up"], "cost": [1]}, "no field 'cost'"),
        ({"u": ["a"], "v": ["b"]}, "op must be one of"),
    ],
)
def test_bad_columns(columns, words):
    assert words in refusal(ingest, Engine(), columns).message


def test_late_and_stale_events():
    engine = Engine()
    engine.apply([up("a", "b", t=10), {"op": "tick", "t": 20}])
    engine.apply([{"op": "down", "u": "b", "v": "a", "t": 9}, up("b", "c", t=15, ttl=3)])
    assert [status(engine)[name] for name in ("at", "late", "stale", "links")] == [20, 1, 1, 2]
    engine.apply([{"op": "tick", "t": 100}])
    (row,) = engine.answer({"op": "integrals", "nodes": ["c"]})["nodes"]
    assert row["integral"] == 3 * 3 + 77


def test_a_query_past_a_deadline_does_not_move_the_clock():
    engine = Engine()
    engine.apply([up("a", "b", t=100, ttl=10)], NOW)
    assert not reachable(engine, "a", "b", NOW)
    assert engine.settled_status(NOW)["links"] == 0
    engine.apply([up("a", "b", t=105, ttl=10)], NOW)
    assert engine.settled_status(NOW)["at"] == 105
    reply = status(engine, NOW)
    assert (reply["late"], reply["clock"]) == (0, 105)
    assert reply["reach_integral"] == 4 * 15 + 2 * (NOW - 115)


def test_numbered_batches_apply_once():
    engine = Engine()
    assert ingest(engine, [up("a", "b")], producer="p", batch=5)["duplicate"] is False
    for number in (5, 4):
        reply = ingest(engine, [up("a", "c")], producer="p", batch=number)
        assert (reply["accepted"], reply["duplicate"], reply["seq"]) == (0, True, 1)
    refusal(ingest, engine, [{}], producer="p", batch=6)
    assert ingest(engine, [up("a", "c")], producer="p", batch=6)["accepted"] == 1
    assert ingest(engine, [up("a", "d")], producer="q", batch=0)["accepted"] == 1
    assert refusal(ingest, engine, [], batch=7).field == "producer"


def test_admission_counts_what_is_pending():
    limits = Limits(nodes=3)
    engine = Engine(limits)

    def admit(events, pending, **fields):
        request = check_request({"op": "ingest", "events": events, **fields}, limits)
        return engine.admit(request, None, pending)

    first = admit([up("a", "b")], [], producer="p", batch=1)
    assert admit([up("a", "b")], [first], producer="p", batch=1).duplicate
    assert admit([up("b", "c")], [first]).events == 1
    assert refusal(admit, [up("c", "d")], [first]).code == "too_large"
    assert engine.stored == (0, 0)


def test_a_full_graph_still_takes_events_about_what_it_has():
    engine = Engine(Limits(nodes=3, links=2, events=4))
    ingest(engine, [up("a", "b"), up("b", "c")])
    ingest(engine, [{"op": "down", "u": "b", "v": "a"}, up("a", "b"), up("c", "c")])
    for events, limit in (
        ([up("a", "d")], "nodes"),
        ([up("a", "c")], "links"),
        ([{}] * 5, "events"),
    ):
        error = refusal(ingest, engine, events)
        assert (error.code, f"limits.{limit}" in error.message) == ("too_large", True)
    ingest(engine, [{"op": "remove", "u": "c"}])
    assert ingest(engine, [up("a", "d")])["accepted"] == 1


def test_a_new_producer_displaces_only_one_that_has_long_been_silent():
    engine = Engine(Limits(producers=2))
    for name in "pq":
        ingest(engine, [], NOW, producer=name, batch=1)
    assert refusal(ingest, engine, [], NOW + 60, producer="r", batch=1).code == "busy"
    ingest(engine, [], NOW + 3000, producer="p", batch=2)
    ingest(engine, [], NOW + 3600, producer="r", batch=1)
    assert ingest(engine, [], NOW + 3600, producer="p", batch=2)["duplicate"]
    assert refusal(ingest, engine, [], NOW + 3600, producer="q", batch=1).code == "busy"


def test_sync_takes_down_only_what_its_source_dropped():
    engine = Engine()
    sync(engine, ["ab", "bc"])
    sync(engine, ["cd"], "other")
    reply = sync(engine, ["ba"])
    assert (reply["accepted"], reply["up"], reply["down"]) == (2, 1, 1)
    assert [reachable(engine, *pair) for pair in ("ab", "bc", "cd")] == [True, False, True]
    assert "allow_empty" in refusal(sync, engine, []).message
    sync(engine, [], allow_empty=True)
    assert not reachable(engine, "a", "b")


def test_sync_does_not_bring_back_what_was_removed():
    engine = Engine()
    sync(engine, ["ab", "bc"])
    engine.apply([{"op": "remove", "u": "c"}])
    sync(engine, ["ab"])
    assert engine.stored == (2, 1)


def test_an_overtaken_sync_changes_and_forgets_nothing():
    engine = Engine()
    sync(engine, ["ab", "bc"], t=20)
    sync(engine, ["ab"], t=10)
    assert reachable(engine, "a", "c")
    sync(engine, ["ab"], t=30)
    assert not reachable(engine, "a", "c")


def test_sync_refusals():
    engine = Engine(Limits(sources=1))
    for link, field in (({"u": "a"}, "v"), ({"op": "down", "u": "a", "v": "b"}, "op")):
        error = refusal(engine.answer, {"op": "sync", "source": "s", "links": [link]})
        assert (error.field, error.index, error.message[:7]) == (field, 0, "link 0:")
    sync(engine, ["ab"])
    assert refusal(sync, engine, ["ab"], "second").code == "too_large"
    sync(engine, [], allow_empty=True)
    assert sync(engine, ["ab"], "second")["up"] == 1


def test_a_null_op_in_a_sync_counts_as_absent():
    links = {"op": ["up", None], "u": [1, 2], "v": [2, 3]}
    assert Engine().answer({"op": "sync", "source": "s", "links": links})["up"] == 2


def test_removed_records_and_names_are_reused():
    engine = Engine()
    engine.apply([up("first", "second", key="kept")])
    sizes = []
    for round_ in range(60):
        names = [f"{round_}-{n}".ljust(200, "x") for n in range(200)]
        engine.apply(up("first", name, key=name) for name in names)
        engine.apply({"op": "remove", "u": name} for name in names)
        sizes.append(sum(array.nbytes for array in engine.graph.tables))
    assert max(sizes[30:]) <= max(sizes[:30]) < 2_000_000
    assert engine.answer({"op": "topology"})["links"] == [
        {"u": "first", "v": "second", "key": "kept", "up": True}
    ]
    assert engine.answer({"op": "changes", "top": 256})["changes"] == []


def test_an_image_keeps_everything():
    engine = Engine()
    ingest(engine, [up("a", "b", p=0.5, ttl=50, t=5), up("é", "b", key=7)], producer="p", batch=3)
    engine.apply([{"op": "node_up", "u": "a", "label": "A", "pos": [1, 2]}])
    sync(engine, ["xy"], t=6)
    image = engine.save()
    engine.apply([{"op": "remove", "u": "a"}])
    copy = Engine.load({name: bytes(section) for name, section in image.sections()})
    first = copy.answer({"op": "topology"})["nodes"][0]
    assert (first["node"], first["label"], first["pos"]) == ("a", "A", [1, 2])
    assert ingest(copy, [], producer="p", batch=3)["duplicate"]
    assert sync(copy, [], allow_empty=True, t=54)["down"] == 1
    assert reachable(copy, "a", "é")
    assert not reachable(copy, "a", "é", 55)
    assert Engine.load(dict(Engine().save().sections())).stored == (0, 0)


@pytest.mark.parametrize("room", [(0, 0), (2, 9), (9, 1), (3, 2), (9000, 9000)])
def test_an_image_is_the_same_in_any_room(room):
    engine = Engine()
    engine.apply([up("gone", "a"), up("a", "b", t=1), up("b", "c", t=2, key="k", p=0.5)])
    engine.apply([{"op": "remove", "u": "gone"}])
    assert dict(engine.save(ExcerptBuffer.ready(*room)).sections()) == dict(
        engine.save().sections()
    )
