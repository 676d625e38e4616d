import random
from contextlib import suppress

import pytest

from streamcrit import Engine, RequestError
from streamcrit.compute.work import Work
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, check_request
from tests.engine.history.writes import QUERIES, Diary, first_effect, random_writes, same
from tests.live.streams import EPOCH, assert_same
from tests.support.model import Model
from tests.support.peer import ring, ups

DAY, YEAR = 86_400, 3e7


def link(op, ends, t=None, **fields):
    return {"op": op, "u": ends[0], "v": ends[1], "t": t, **fields}


def status(engine, at, now=None):
    return engine.answer({"op": "status", "at": at}, now)


class Then:
    """Asks an engine about one time, as `assert_same` asks about the present."""

    def __init__(self, engine, now):
        self._engine, self._now = engine, now

    def answer(self, request, at):
        return self._engine.answer(request | {"at": at}, self._now)


@pytest.mark.parametrize("seed", range(12))
def test_an_answer_with_at_is_the_one_that_was_given_then(seed, small_pieces):
    rng, wall = random.Random(seed), seed % 2
    engine, diary, clock = Engine(), Diary(), 0
    # Under the wall clock, `changes` also shows what queries that looked ahead have seen.
    queries = QUERIES if wall else [*QUERIES, {"op": "changes", "top": None}]
    for write, now in random_writes(rng, wall):
        diary.forget_from(first_effect(write, now, clock))
        engine.answer(write, now)
        clock = engine.answer({"op": "status"})["clock"]
        later = max(now, clock) + rng.choice([0, 0.25]) if wall else None
        for query in rng.sample(queries, 3):
            with suppress(RequestError):  # It names a node that has been removed.
                diary.note(query, engine.answer(query, later))
    assert len(diary.answers) > 20 and len(engine.history.segments) > 1
    for request, given in diary.answers + rng.sample(diary.answers, 20):
        assert same(engine.answer(request, clock + 1 if wall else None), given), request


@pytest.mark.parametrize("seed", range(12))
def test_any_time_agrees_with_the_model_even_within_a_batch(seed, small_pieces):
    rng, engine, models = random.Random(seed), Engine(), [Model()]
    for write, now in random_writes(rng, wall=seed % 2, count=20, renaming=0.1 * (seed > 5)):
        engine.answer(write, now)
        for event in write.get("events", ()):
            models.append(models[-1].copy())
            models[-1].apply([event], now)
        if write["op"] == "sync":
            models.append(models[-1].copy())
            models[-1].sync(write["source"], write["links"], write["t"], now)
    clocks = [float(model.clock) for model in models[1:]]
    now = clocks[-1] + 50
    times = rng.sample(clocks, 8) + [rng.uniform(clocks[0], now) for _ in range(8)]
    for at in times + sorted(times):
        assert_same(Then(engine, now), [m for m in models if m.clock <= at][-1], at)


def test_every_query_but_snapshot_takes_at():
    queries = {name for name, op in OPS.items() if op.kind != "write"}
    assert {name for name in OPS if "at" in OPS[name].fields} == queries - {"snapshot"}


@pytest.mark.parametrize(
    ("fields", "now", "field", "words"),
    [
        ({"at": EPOCH - 1}, None, "at", "history starts at 1700000000 (2023-11-14T22:13:20Z)"),
        ({"from": 5}, None, "from", "history starts at 1700000000"),
        ({"at": EPOCH + 11}, None, "at", "future; the present is 1700000010"),
        ({"to": EPOCH + 21}, EPOCH + 20, "to", "future; the present is 1700000020"),
        ({"from": EPOCH + 2, "to": EPOCH + 1}, None, "from", "from is after to"),
        ({"to": EPOCH + 2, "at": EPOCH + 1}, None, "to", "to is after at"),
    ],
)
def test_a_time_outside_the_history_is_refused(fields, now, field, words):
    engine = Engine()
    engine.apply([link("up", "ab", EPOCH), link("up", "bc", EPOCH + 10)])
    with pytest.raises(RequestError) as refused:
        engine.answer({"op": "integrals", **fields}, now)
    assert (refused.value.code, refused.value.field) == ("bad_request", field)
    assert words in refused.value.message


def test_an_engine_without_history_says_why():
    off, small = Engine(history_days=0), Engine(history_bytes=100_000)
    with pytest.raises(RequestError, match="no event yet"):
        status(small, 0)
    for engine, why in ((off, "turned off"), (small, "too large")):
        engine.apply(ring(20_000))
        assert engine.answer({"op": "status"})["history_since"] is None
        with pytest.raises(RequestError, match=why):
            status(engine, 0)


def test_what_happened_while_the_clock_was_ahead_counts_as_of_the_reset(small_pieces):
    engine, reset = Engine(), EPOCH + 100
    engine.apply([link("up", "ab"), link("up", "bc")], EPOCH)
    for _ in range(60):  # Enough for a checkpoint in the time that never was.
        engine.apply([link("down", "ab"), link("up", "cd", ttl=60)], EPOCH + YEAR)
    engine.answer({"op": "reset_clock"}, reset)
    given = [engine.answer({"op": "status"}, reset + wait) for wait in (0, 59, 60)]
    engine.apply([link("up", "ab")], reset + 70)
    now = reset + 80
    for then in (*given, given[0]):
        assert same(status(engine, then["at"], now), then)
    assert [status(engine, at, now)["seq"] for at in (reset - 1, reset, now)] == [2, 122, 123]
    period = {"op": "integrals", "from": reset - 10, "to": reset + 10, "nodes": ["a"]}
    assert engine.answer(period, now)["nodes"][0]["integral"] == pytest.approx(3 * 10 + 1 * 10)


def test_the_history_keeps_its_days():
    engine = Engine(history_days=8)
    for day in range(40):
        engine.apply([link("down" if day % 2 else "up", "ab", EPOCH + day * DAY)])
    since = engine.answer({"op": "status"})["history_since"]
    assert 8 <= 39 - (since - EPOCH) / DAY <= 10
    assert status(engine, since)["seq"] == (since - EPOCH) / DAY + 1
    with pytest.raises(RequestError, match="history starts at"):
        status(engine, since - 1)


def test_the_history_keeps_its_size_and_gives_up_checkpoints_before_events():
    engine, sizes = Engine(history_bytes=600_000), []
    engine.apply(ring(1500))
    for t in range(200):
        engine.apply([event | {"t": t} for event in ring(1500)[:500]])
        sizes.append(engine.history.nbytes)
    assert 400_000 < max(sizes) <= 600_000
    since, segments = engine.history.since, engine.history.segments
    assert 0 < since < 185 and not all(each.checkpoint for each in segments)
    for at in range(int(since), 200):
        assert status(engine, at)["seq"] == 500 * (at + 4)


def test_a_plan_is_not_changed_by_later_writes_and_survives_a_timeout(small_pieces):
    engine = Engine()
    for t in range(40):
        engine.apply(ups([(t, t + 1)], t=t))
    plan = engine.plan(check_request({"op": "status", "at": 39}, Limits()), None)
    engine.apply(ups([("x", "y")] * 100, t=39))
    checks = iter(range(3))

    def check():
        if next(checks, None) is None:
            raise RequestError("timeout", "too long")

    with pytest.raises(RequestError, match="too long"):
        plan.run(Work(check))
    assert plan.run(Work())["links"] == 40
    assert status(engine, 39)["links"] == 41


def test_nearby_times_reuse_the_rebuilt_engine():
    engine = Engine()
    engine.apply([link("up", (t, t + 1), t * 10) for t in range(5)])
    asked = [engine.answer({"op": "critical", "k": 1, "at": at}) for at in (21, 22, 31)]
    assert [reply["recomputed"]["nodes"] for reply in asked] == [4, 0, 5]
