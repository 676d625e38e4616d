import random
from itertools import combinations

import networkx as nx
import pytest

from streamcrit.compute.work import Work
from streamcrit.engine import Engine
from streamcrit.measures.planning import contingencies
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from tests.measures.asking import ask, engine_of, engine_of_pairs
from tests.measures.planning.brute import Net, failure_of

KINDS = ("nodes", "links", "risks")
either_objective = pytest.mark.parametrize("objective", ["pairs", "service"])


def kinds(seed):
    return KINDS if seed % 2 else random.Random(seed).sample(KINDS, 1 + seed % 4 // 2)


def listed(reply, field):
    found = {
        frozenset(map(failure_of, row["failures"])): row[field] for row in reply["contingencies"]
    }
    assert len(found) == len(reply["contingencies"]) == reply["count"]
    return found


@either_objective
def test_single_failures_equal_brute_force(objective):
    for seed in range(30):
        net, of = Net.random(seed), kinds(seed)
        reply = ask(engine_of(net.events), "contingencies", of=of, objective=objective, top=None)
        losses = {frozenset([each]): net.loss([each], objective) for each in net.failures(of)}
        found = listed(reply, "loss")
        assert found == pytest.approx({each: loss for each, loss in losses.items() if loss}), seed
        assert list(found.values()) == sorted(found.values(), reverse=True)


@either_objective
def test_double_failures_equal_brute_force(objective, monkeypatch):
    seen = set()
    for seed in range(70):
        monkeypatch.setattr(contingencies, "_TASK_STEPS", 5000 if seed % 5 == 0 else 10**6)
        net, of = Net.random(seed), kinds(seed)
        engine, asked = engine_of(net.events), {"depth": 2, "of": of, "objective": objective}
        reply = ask(engine, "contingencies", **asked, top=None)
        single = {each: net.loss([each], objective) for each in net.failures(of)}
        losses = {frozenset(pair): net.loss(pair, objective) for pair in combinations(single, 2)}
        extras = {pair: loss - sum(map(single.get, pair)) for pair, loss in losses.items()}
        extras = {pair: extra for pair, extra in extras.items() if extra > 1e-9}
        found = listed(reply, "extra")
        assert found == pytest.approx(extras), seed
        assert listed(reply, "loss") == pytest.approx({pair: losses[pair] for pair in extras})
        assert list(found.values()) == sorted(found.values(), reverse=True)
        top = seed % 4
        assert ask(engine, "contingencies", **asked, top=top) == reply | {
            "contingencies": reply["contingencies"][:top]
        }
        seen |= {tuple(sorted(each[0] for each in pair)) for pair in found}
    assert len(seen) == 6, "some kind of pair never came up"


@pytest.mark.parametrize("depth", [1, 2])
def test_graphs_without_links(depth):
    for engine in (Engine(), engine_of([{"op": "node_up", "u": "a", "risks": ["r"]}])):
        assert ask(engine, "contingencies", depth=depth)["contingencies"] == []


def refusal(engine, **fields):
    with pytest.raises(RequestError) as caught:
        ask(engine, "contingencies", **fields)
    return caught.value


def test_too_much_work_is_refused_with_what_to_ask_instead():
    ring = [{"op": "up", "u": u, "v": v} for u, v in nx.cycle_graph(30).edges]
    engine = engine_of(ring, Limits(planning_steps=100_000))
    error = refusal(engine, depth=2)
    assert (error.code, error.limit) == ("too_large", "planning_steps")
    assert "limit of 100000" in error.message and "depth 1" in error.message
    assert ask(engine, "contingencies", depth=1)["count"] == 30
    assert ask(engine, "contingencies", depth=2, of=["links"])["count"] == 30 * 29 / 2


def test_too_many_rows_are_refused():
    ring = [{"op": "up", "u": u, "v": v} for u, v in nx.cycle_graph(30).edges]
    engine = engine_of(ring, Limits(events=100))
    assert refusal(engine, depth=2, top=None).limit == "events"
    assert len(ask(engine, "contingencies", depth=2, top=100)["contingencies"]) == 100


@pytest.mark.parametrize(
    "fields", [{"depth": 3}, {"of": []}, {"of": ["ducts"]}, {"objective": "service"}]
)
def test_bad_requests(fields):
    assert refusal(engine_of_pairs(["ab"]), **fields).code == "bad_request"


def test_progress_and_deadline():
    shares = []
    work = Work(progress=lambda done, total: shares.append(done / total))
    ask(Engine.from_networkx(nx.grid_2d_graph(25, 25)), "contingencies", work, depth=2)
    assert shares == sorted(shares) and shares[0] < shares[-1] == 1
    large = Engine.from_networkx(nx.grid_2d_graph(120, 120))
    assert refusal(large, depth=2, timeout=0.1).code == "timeout"
