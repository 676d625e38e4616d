"""Writes with every field set at random. One that `commit` cannot take would stop each restart."""

import random

import pytest

from streamcrit import Engine
from streamcrit.engine.change import Change
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request
from streamcrit.protocol.reports import EVIDENCE, STATES

LIMITS = Limits()
NODES = ["a", "b", "a", "b", "c", "10.0.0.1", "10.0.0.0/24"]
PORTS = ["eth0", "eth1", "eth0", "eth1", "eth0.7", "bond0", "Gi0/1", "x|y", " ", ":", "é" * 120]
PORTS += ["mgmt0", "Vlan10"]
KEYS = ["", "k", "2", "eth0|eth1", "eth0|eth0", "eth1|", "|", "a|b|c"]
ADDRESSES = ["10.0.0.1", "10.0.0.2", "0.0.0.0"]
AREAS = [[], ["0.0.0.0"], ["0.0.0.1"], ["0.0.0.2"], ["0.0.0.0", "0.0.0.1"], ["x"]]


def some(rng, **choices):
    """Each field has its chance of being given, and its values."""
    return {name: rng.choice(of) for name, (p, of) in choices.items() if rng.random() < p}


def observation(rng, times):
    if rng.random() < 0.12:
        names = rng.sample(NODES + ADDRESSES, rng.randint(0, 2))
        return {"u": rng.choice(NODES), "evidence": "device", "names": names}
    if rng.random() < 0.15:
        own = some(rng, u=(1, NODES), evidence=(1, ["answer", "router"]), state=(0.6, STATES))
        own |= some(rng, areas=(0.5, AREAS), no_transit=(0.3, [True]), if_known=(0.05, [True]))
        return own | some(rng, id=(0.1, "12"), t=(0.15, times), risks=(0.05, [["duct"]]))
    fields = some(
        rng,
        u=(1, NODES),
        state=(1, ["up", "up", "down", *STATES]),
        areas=(0.3, AREAS),
        if_known=(0.05, [True]),
        evidence=(0.1, EVIDENCE),
        u_port=(0.6, PORTS),
        u_address=(0.2, ADDRESSES),
        id=(0.25, "12"),
        protocol=(0.15, ["ospf", "isis"]),
        process=(0.15, "12"),
        t=(0.15, times),
        since=(0.15, times),
        risks=(0.1, [[], ["duct"], ["duct", "power"]]),
    )
    if rng.random() < 0.8:
        fields |= some(rng, v=(1, NODES), v_port=(0.4, PORTS), v_address=(0.2, ADDRESSES))
        fields |= some(rng, key=(0.15, KEYS), guess=(0.15, [True]), transit=(0.15, [True]))
    return fields


def event(rng, times):
    if rng.random() < 0.7:
        found = [observation(rng, times) for _ in range(rng.randint(0, 3))]
        return {"op": "report", "observations": found} | some(
            rng,
            source=(1, "st"),
            evidence=(1, [*EVIDENCE, "topology", "topology"]),
            full=(0.35, [True]),
            t=(0.15, times),
            observer=(0.1, NODES),
            protocol=(0.05, ["ospf"]),
            node=(0.3, NODES),
            every=(0.2, [1, 60]),
            ttl=(0.15, [0.5, 4]),
            error=(0.05, ["no answer"]),
            forget=(0.04, [True]),
        )
    own = some(rng, u=(1, NODES), t=(0.15, times))
    if rng.random() < 0.2:
        return own | {"op": "rename", "to": rng.choice([*NODES, "z"])}
    if rng.random() < 0.3:
        return own | {"op": "describe", "root": rng.random() < 0.8}
    if rng.random() < 0.15:
        own |= some(rng, v=(1, NODES), key=(0.4, KEYS), counts_as_path=(1, ["yes", "no", "auto"]))
        return own | {"op": "describe"}
    if rng.random() < 0.25:
        return own | some(rng, op=(1, ["node_up", "node_down", "remove"]))
    own |= some(rng, op=(1, ["up", "up", "down", "remove"]), v=(1, NODES), key=(0.6, KEYS))
    return own | (some(rng, ttl=(0.2, [0.5, 4])) if own["op"] == "up" else {})


def write(rng, now):
    times = [0, now - 20, now - 1, now, now + 2]
    if rng.random() < 0.03:
        return {"op": "reset_clock"}
    if rng.random() < 0.07:
        links = [some(rng, u=(1, NODES), v=(1, NODES), key=(0.5, KEYS)) for _ in range(2)]
        return {"op": "sync", "source": rng.choice("st"), "links": links}
    events = [event(rng, times) for _ in range(rng.choice([1, 1, 1, 2, 4]))]
    return {"op": "ingest", "events": events, "match": rng.random() < 0.5}


def writes(seed):
    """Each write with the machine's time, which is None under the event clock."""
    rng, now = random.Random(seed), 1000.0
    for _ in range(30):
        now += rng.choice([0, 1, 1, 1, 3, 70, -5])
        yield write(rng, now), now if seed % 2 else None


def commit(engine, request, now):
    try:
        change = engine.admit(check_request(request, LIMITS), now)
    except RequestError as error:
        return error.message
    return engine.commit(Change.from_bytes(change.to_bytes()))


def answers(engine, now):
    asked = [{"op": op} for op in ("topology", "sources")]
    if engine.graph.state.roots:
        node = engine.answer(asked[0], now)["nodes"][0]["node"]
        asked += [{"op": "outages"}, {"op": "exposed"}]
        asked.append({"op": "impact", "nodes": [node], "check": True})
    return [engine.answer(request, now) for request in asked]


def check(steps):
    plain, restarted = Engine(history_days=0), Engine(history_days=0)
    for left, (request, now) in zip(range(len(steps), 0, -1), steps, strict=True):
        if left % 10 == 2:
            restarted = Engine.load(dict(restarted.save().sections()))
        for engine in plain, restarted:
            commit(engine, request, now)
        nodes = plain.answer({"op": "topology"}, now)["nodes"]
        assert plain.writer.observations.names.node_of.keys().isdisjoint(e["node"] for e in nodes)
        if left % 10 == 1:
            assert answers(restarted, now) == answers(plain, now)


@pytest.mark.parametrize("seed", range(20))
def test_what_is_admitted_can_be_committed_and_outlasts_a_restart(seed):
    check(list(writes(seed)))
