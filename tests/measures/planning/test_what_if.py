"""`impact` with risks, new links and the check for maintenance."""

import random
from dataclasses import replace

import pytest

from streamcrit.protocol.errors import RequestError
from tests.measures.asking import ask, engine_of, engine_of_pairs
from tests.measures.planning.brute import Net


def scenario(seed):
    """A network now and afterwards, and the request for it."""
    now, rng = Net.random(seed), random.Random(seed)
    names = [each["u"] for each in now.events if each["op"] == "node_up"]
    add = [
        (*rng.sample(names, 2), rng.sample(["duct", "new"], rng.randint(0, 1)))
        for _ in range(seed % 3)
    ]
    then = now
    for link in add:
        then = then.with_link(*link)
    possible = now.failures(["nodes", "links"]) + 3 * then.failures(["risks"])
    failures = rng.sample(possible, rng.randint(0, 2))
    request = {
        "nodes": [each[1] for each in failures if each[0] == "node"],
        "links": [each[1:] for each in failures if each[0] == "link"],
        "risks": [each[1] for each in failures if each[0] == "risk"],
        "add": [{"u": u, "v": v, "risks": risks} for u, v, risks in add],
    }
    return now, then.without(failures), request


def gaining(now, then):
    """The nodes that have a single point of failure then that they do not have now."""
    before, after = now.single_points(), then.single_points()
    return sorted(name for name in before.keys() & after.keys() if after[name] - before[name])


def test_risks_and_new_links_equal_brute_force():
    newly = 0
    for seed in range(200):
        now, then, request = scenario(seed)
        reply = ask(engine_of(now.events), "impact", **request, check=True)
        assert (reply["pairs_before"], reply["pairs_after"]) == (now.pairs(), then.pairs()), seed
        assert reply["components"] == len(then.pieces())
        lost = now.served() - then.served()
        assert reply["service"]["weight_lost"] == pytest.approx(now.weight(lost))
        assert reply["service"]["cut_off"] == sorted(lost & then.nodes.keys())
        assert reply["newly_exposed"] == gaining(now, then)
        listed = set(map(frozenset, reply["pieces"]))
        assert then.pieces() - now.pieces() <= listed <= then.pieces()
        cut_off = set()
        for home in now.pieces():
            shares = sorted(
                (sorted(home & each) for each in then.pieces()), key=lambda s: (-len(s), s)
            )
            cut_off.update(*shares[1:])
        assert reply["cut_off"] == sorted(cut_off)
        newly += bool(reply["newly_exposed"])
    assert newly > 10


def test_the_check_goes_by_the_roots_of_the_request():
    for seed in range(30):
        now, then, request = scenario(seed)
        roots = list(now.nodes)[:2]
        reply = ask(engine_of(now.events), "impact", **request, roots=roots, check=True)
        now, then = (
            replace(net, nodes={n: (n in roots, *given[1:]) for n, given in net.nodes.items()})
            for net in (now, then)
        )
        assert reply["cut_off"] == sorted((now.served() - then.served()) & then.nodes.keys())
        assert reply["newly_exposed"] == gaining(now, then)


def test_the_verdict_follows_from_the_definition():
    verdicts = set()
    for seed in range(200, 700):
        now, then, request = scenario(seed)
        engine, exposed = engine_of(now.events), gaining(now, then)
        kept = not (now.served() - then.served()) & then.nodes.keys()
        strict = ask(engine, "impact", **request, check=True)
        lenient = ask(engine, "impact", **request, check=True, allow_exposed=True)
        assert strict["newly_exposed"] == lenient["newly_exposed"] == exposed, seed
        assert (strict["safe"], lenient["safe"]) == (kept and not exposed, kept), seed
        verdicts.add((strict["safe"], lenient["safe"]))
    assert len(verdicts) == 3


@pytest.mark.parametrize(
    ("pairs", "work", "exposed"),
    [
        (["ra", "rb", "ab"], {"links": [["r", "a"]]}, ["a", "b"]),
        (["rs", "sa", "sb", "ab", "rt"], {"links": [["a", "b"]]}, ["a", "b"]),
        (["ra", "rb", "rc", "ab", "ac", "bc"], {"links": [["a", "b"]]}, []),
        # `a` and `b` change places, and `x` depends on both as before.
        (
            ["ra", "ab", "bx"],
            {"links": [["r", "a"], ["b", "x"]], "add": 2 * [["r", "b"], ["a", "x"]]},
            ["a"],
        ),
    ],
)
def test_a_node_that_is_exposed_already_can_gain_a_single_point(pairs, work, exposed):
    reply = ask(engine_of_pairs(pairs), "impact", **work, roots=["r"], check=True)
    assert (reply["newly_exposed"], reply["safe"]) == (exposed, not exposed)


def test_a_risk_becomes_a_single_point_behind_another():
    ducts = {"1": ["duct"], "2": ["duct"], "3": []}
    links = [{"op": "up", "u": "s", "v": "a", "key": key, "risks": ducts[key]} for key in ducts]
    engine = engine_of([*links, {"op": "up", "u": "r", "v": "s"}])
    for key, exposed in (("1", []), ("3", ["a"])):
        reply = ask(engine, "impact", links=[["s", "a", key]], roots=["r"], check=True)
        assert reply["newly_exposed"] == exposed


def test_a_risk_of_what_is_down_changes_nothing():
    engine = engine_of_pairs(["ab", "bc", "ca"])
    engine.apply([{"op": "describe", "u": "a", "v": "b", "risks": ["duct"]}])
    engine.apply([{"op": "down", "u": "a", "v": "b"}])
    assert ask(engine, "impact", risks=["duct"])["pairs_after"] == 3


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"risks": ["duct"]}, "not_found", "'duct'"),
        ({"add": [["a", "x"]]}, "not_found", "'x'"),
        ({"check": True}, "bad_request", "no root"),
        ({"allow_exposed": True}, "bad_request", "goes with check"),
    ],
)
def test_what_is_unknown_is_refused(fields, code, words):
    with pytest.raises(RequestError) as refusal:
        ask(engine_of_pairs(["ab"]), "impact", **fields)
    assert refusal.value.code == code and words in refusal.value.message
