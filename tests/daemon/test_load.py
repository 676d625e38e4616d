import json
import math
import resource
import sys

import msgpack
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from streamcrit import Limits, RequestError
from streamcrit.protocol.events import EVENT_FIELDS, EVENT_OPS
from streamcrit.protocol.ops import CENTRALITIES, METHODS, OPS
from streamcrit_daemon.transport.queues import Call, Inbox
from tests.support.daemon import Daemon, until
from tests.support.peer import Peer, ring, ups

LIMITS = {
    "frame_bytes": 20_000,
    "events": 100,
    "nodes": 40,
    "links": 50,
    "samples": 1000,
    "k": 20,
    "seconds": 1,
    "producers": 2,
    "sources": 2,
    "cache_bytes": 20_000,
    "centrality_steps": 1000,
}
ENDLESS = {"samples": 1_000_000}


def limited(**limits):
    return [f"--limit={name}={value}" for name, value in limits.items()]


def running(peer):
    return peer.ask("status")["daemon"]["analyses"]["running"]


def test_every_limit():
    with Daemon(*limited(**LIMITS)) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(38))
        for name in "pq":
            assert peer.ask("ingest", events=[], producer=name, batch=1)["ok"]
            assert peer.ask("sync", source=name, links=[{"u": 0, "v": 1}])["ok"]
        for limit, op, fields in [
            ("frame_bytes", "ingest", {"events": ups([("a" * 256, "b" * 256)] * 50)}),
            ("events", "ingest", {"events": ups([(0, 1)] * 101)}),
            ("nodes", "ingest", {"events": ups(["ab", "bc"])}),
            ("links", "ingest", {"events": ups((0, n) for n in range(2, 20))}),
            ("samples", "lcc", {"samples": 1001}),
            ("k", "critical", {"k": 21}),
            ("seconds", "critical", {"k": 2, "method": "search", "seconds": 1.5}),
            ("centrality_steps", "centrality", {"centrality": "closeness"}),
            ("sources", "sync", {"source": "r", "links": [{"u": 0, "v": 1}]}),
            ("producers", "ingest", {"events": [], "producer": "r", "batch": 1}),
        ]:
            error = peer.ask(op, **fields)["error"]
            assert error["code"] == ("busy" if limit == "producers" else "too_large")
            assert f"(limits.{limit})" in error["message"]
            assert error["limit"] == limit
        for seed in range(30):
            assert peer.ask("lcc", seed=seed, samples=2)["seq"] == 40
        assert 0 < peer.ask("status")["daemon"]["cache_bytes"] <= LIMITS["cache_bytes"]


def test_a_long_analysis_holds_up_nothing_and_is_cancelled():
    with (
        Daemon(*limited(queued_analyses=3)) as daemon,
        Peer(daemon.endpoint) as a,
        Peer(daemon.endpoint) as b,
        Peer(daemon.endpoint) as c,
    ):
        a.ask("ingest", events=ring(50_000))
        for number in range(3):
            a.send("lcc", id=number, **ENDLESS)
        until(lambda: running(b))
        b.send("lcc", timeout=0.3, **ENDLESS)
        assert "its timeout" in b.receive()["error"]["message"]
        assert running(b) == 1
        assert b.ask("ingest", events=ups(["xy"]))["ok"]
        assert b.ask("critical", k=1)["pairs_before"] == 50_000 * 49_999 // 2 + 1

        for peer, seed in ((a, 1), (b, 2)):
            peer.send("lcc", seed=seed, **ENDLESS)
        until(lambda: running(c) == 3)
        assert "its share" in a.ask("lcc", seed=3, **ENDLESS)["error"]["message"]
        error = c.ask("lcc", seed=3, **ENDLESS)["error"]
        assert (error["code"], error["limit"]) == ("busy", "queued_analyses")
        for peer in (a, b):
            peer.socket.close()
        until(lambda: running(c) == 0)
        assert c.ask("status")["daemon"]["analyses"]["ops"]["lcc"]["count"] == 3


def test_an_analysis_stops_once_all_who_asked_have_gone(tmp_path):
    with Daemon("--snapshot-dir", tmp_path) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(20_000))
        with Peer(daemon.endpoint) as last:
            with Peer(daemon.endpoint) as first:
                first.send("snapshot")
                for each in (first, last):
                    each.send("lcc", **ENDLESS)
                    each.ask("reachable", u=0, v=1)
            until(lambda: peer.ask("status")["daemon"]["snapshots"]["count"])
            until(lambda: peer.ask("status")["daemon"]["errors"] == {"timeout": 1})
            assert running(peer)
        until(lambda: not running(peer), seconds=30)


# A daemon that stops in the middle of a batch of one event, for as long as the file `held` exists.
HOLDING = """
import pathlib, sys, time
from streamcrit import Engine
from streamcrit_daemon.main import main

held, commit = pathlib.Path(sys.argv.pop()), Engine.commit

def holding(engine, change):
    reply = commit(engine, change)
    if reply["seq"] == 1001:
        held.touch()
        while held.exists():
            time.sleep(0.01)
    return reply

Engine.commit = holding
main()
"""


def test_status_answers_during_a_long_batch(tmp_path):
    size, held = 1000, tmp_path / "held"
    command = [sys.executable, "-c", HOLDING, "--bind", "tcp://127.0.0.1:0", held]
    with Daemon(command=command) as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=ring(size))
        peer.send("ingest", events=ups(["xy"]))
        until(held.exists)
        for _ in range(5):
            assert peer.ask("status")["seq"] == size
        held.unlink()
        assert peer.receive()["seq"] == peer.ask("status")["seq"] == size + 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")
def test_hostile_input_under_a_memory_cap():
    count = 30 << 20
    bombs = [
        b"\xdd" + count.to_bytes(4) + b"\x80" * count,
        b"\xdd" + (count // 6).to_bytes(4) + b"\xd6\xff\x00\x00\x00\x01" * (count // 6),
        b'{"op":"ingest","events":[' + b"[]," * (count // 3) + b"[]]}",
        b"\xdd\xff\xff\xff\xff",
        (b"\xdd" + count.to_bytes(4)) * 1000 + bytes(count),
        b"\x91" * 100_000,
        b'{"id":' + b"[" * 100_000,
        b"x" * (40 << 20),
    ]
    # Under this clock equal listings share a run, so replies pile up rather than analyses.
    with Daemon("--clock", "event") as daemon, Peer(daemon.endpoint) as peer:
        peer.ask("ingest", events=[event | {"t": 0} for event in ring(20_000)])
        peer.ask("integrals")
        cap = daemon.memory("VmData") + (1500 << 20)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (cap, cap))
        before = daemon.memory()
        for bomb in bombs:
            assert peer.raw(bomb)["error"]["code"] in ("too_large", "bad_request")
        peer.socket.send_multipart([b"a"] * 50)
        assert "one frame" in peer.receive()["error"]["message"]

        with Peer(daemon.endpoint, rcvhwm=1, rcvbuf=4096) as deaf:
            for number in range(150):
                deaf.send("topology", limit=20_000 + number // 50)
            until(lambda: peer.ask("status")["daemon"]["errors"].get("busy"))
            assert peer.ask("reachable", u=0, v=5)["reachable"]
            replies = (deaf.receive() for _ in range(150))
            errors = (reply["error"] for reply in replies if not reply["ok"])
            assert any(error["limit"] == "unread_bytes" for error in errors)
        assert daemon.memory("VmHWM") - before < 700 << 20


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's TCP_INFO")
def test_a_message_without_end_is_cut_off():
    with Daemon(*limited(frame_bytes=1 << 20)) as daemon, Peer(daemon.endpoint) as peer:
        with Peer(daemon.endpoint) as flooder:
            flooder.socket.send_multipart([zmq.Frame(bytes(1 << 20))] * 1500, copy=False)
            until(lambda: "cut off" in daemon.log)
        assert peer.ask("status")["ok"]


def test_a_flood_fills_only_its_own_share_and_waits_its_turn():
    inbox, frame = Inbox(Limits()), bytes(1 << 20)
    with pytest.raises(RequestError, match="too many requests") as refused:
        for _ in range(100):
            inbox.put(Call([b"flooder"], frame, True))
    assert refused.value.limit == "queued_bytes"
    inbox.put(Call([b"other"], frame, True))
    assert [inbox.take().peer for _ in range(3)] == [b"flooder", b"other", b"flooder"]


@pytest.fixture(scope="module")
def fuzzed():
    with Daemon(*limited(samples=50, seconds=0.02), "--clock", "event") as daemon:
        with Peer(daemon.endpoint) as peer:
            peer.ask("ingest", events=ups(["ab", "bc", "ca", "cd", (1, 2)]))
            yield peer
        assert "Traceback" not in daemon.log


def test_an_id_is_echoed_or_refused_however_deep(fuzzed):
    for depth in (32, 33, *range(950, 1030)):
        frame = b'{"op":"nope","id":%s}' % (b"[" * depth + b"]" * depth)
        reply = fuzzed.raw(frame.ljust(9000))
        assert (reply["error"]["code"], "id" in reply) == ("bad_request", depth == 32)
    assert fuzzed.raw(b'{"op":"status","id":%d}' % 2**127)["id"] == 2**127


@pytest.mark.parametrize(
    ("field", "value"),
    [("u", "caf\udce9"), ("label", "\udcff"), ("t", math.nan), ("pos", [0, math.inf])],
)
def test_bad_text_or_numbers_are_refused_with_their_place(fuzzed, field, value):
    events = [*ring(400), {"op": "node_up", "u": "a", field: value}]
    for request, place in (
        ({"op": "ingest", "id": 7, "events": events}, (7, field, 400)),
        ({"op": "status", "id": value}, (None, "id", None)),
    ):
        for frame in (
            msgpack.packb(request, unicode_errors="surrogateescape"),
            json.dumps(request, ensure_ascii=False).encode(errors="surrogateescape"),
        ):
            reply = fuzzed.raw(frame)
            assert (reply.get("id"), *map(reply["error"].get, ("field", "index"))) == place


NUMBERS = st.sampled_from([0, 1, 2, 3, -1, 0.5, 0.01, 1e-320, 1e18, 1e308, 2**63 - 1, 2**64 - 1])
WORDS = st.sampled_from([*"abcd", "", "observed", "asc", "\0", *METHODS, *CENTRALITIES])
ATOMS = NUMBERS | WORDS | st.none() | st.booleans() | st.floats()
VALUES = ATOMS | st.lists(ATOMS | st.lists(WORDS, max_size=3), max_size=3)
EVENTS = st.fixed_dictionaries(
    {"op": st.sampled_from(list(EVENT_OPS)), "u": WORDS, "v": WORDS}
) | st.dictionaries(st.sampled_from(["op", *EVENT_FIELDS]), VALUES)


@st.composite
def near_valid(draw):
    op = draw(st.sampled_from(list(OPS)))
    valid = {"k": 2, "samples": 3, "seconds": 0, "u": "a", "v": "b", "source": "s"}
    valid |= {name: draw(st.lists(EVENTS, max_size=2)) for name in ("events", "links")}
    valid |= {"centrality": draw(st.sampled_from(CENTRALITIES))}
    valid |= {"method": draw(st.sampled_from(METHODS))}
    request = {name: valid[name] for name in OPS[op].fields if name in valid}
    names = st.sampled_from([*OPS[op].fields, "id"])
    request |= draw(st.dictionaries(names, VALUES, max_size=2)) | {"op": op}
    return draw(st.sampled_from([msgpack.packb, lambda each: json.dumps(each).encode()]))(request)


@settings(max_examples=1200)
@given(near_valid() | st.binary(max_size=40) | st.binary(max_size=40).map(b"{".__add__))
def test_any_frame_gets_an_answer_that_is_not_internal(fuzzed, frame):
    reply = fuzzed.raw(frame)
    assert reply["ok"] or reply["error"]["code"] != "internal"
