import random

import pytest

from streamcrit import Engine
from streamcrit.live.apply import TICK, apply_events
from streamcrit.live.batch import Batch
from streamcrit_daemon.compiling import uncompiled_apply as module
from streamcrit_daemon.compiling.uncompiled_apply import uncompiled_apply
from tests.live.streams import random_description, random_event, random_links

ROOT = {"op": "describe", "u": 0, "root": True}
OPS = ("status", "changes", "topology", "integrals", "outages", "incidents")


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_may_take_over_anywhere_in_a_batch(seed, monkeypatch):
    def answers():
        engine = Engine()
        engine.apply([ROOT, *events, ROOT])
        return [engine.answer({"op": op}) for op in OPS]

    def either(*arguments):
        plain = not starts or rng.random() < 0.9
        starts.append(arguments[2])
        return (uncompiled_apply(arguments) if plain else apply_events)(*arguments)

    rng, starts = random.Random(seed), []
    links = random_links(rng)
    kinds = rng.choices([random_event, random_description], [4, 1], k=200)
    events = [kind(rng, links, t / 3) for t, kind in enumerate(kinds)]
    compiled = answers()
    monkeypatch.setattr(module, "_EVENTS_A_CALL", 17)
    monkeypatch.setattr("streamcrit.live.graph.apply_events", either)
    assert answers() == compiled and 17 in starts


def test_only_a_batch_that_would_outlast_the_compiler_waits():
    graph = Engine().graph
    for count, runs in ((20_000, True), (100_000, False)):
        events = Batch.naming(TICK, [("", "", "")] * count).events(graph.risk_sets)
        assert bool(uncompiled_apply((graph.tables, events))) == runs
