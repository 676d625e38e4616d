"""Frames: the quick reading of events, the scan for junk, and long replies."""

import json
import random
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamcrit import Limits, RequestError
from streamcrit.engine.change import Change
from streamcrit.live.batch import Batch
from streamcrit.live.risk_sets import RiskSets
from streamcrit.protocol.events import check_event
from streamcrit_daemon.transport import frame_scan, wire

NAMES = ["a", "é", "\0", "x" * 31, "y" * 32, "z" * 256, "𝄞" * 64]
TIMES = [None, 0, 127, 200, 70_000, 1_700_000_000, 2**40, 0.1, 1.7e9]


def usual_events(rng):
    events = []
    for _ in range(60):
        u, v, key, t = *rng.choices(NAMES, k=2), rng.choice([None, "", "k"]), rng.choice(TIMES)
        events += [
            {"op": "up", "u": u, "v": v, "key": key, "t": t, "p": rng.random(), "ttl": 300},
            {"v": v, "u": u, "op": rng.choice(["down", "remove"])},
            {"op": rng.choice(["node_up", "node_down", "remove"]), "u": u, "t": t},
            {"op": "tick", "t": t or 1},
        ]
    return events


def content(batch):
    record = msgpack.unpackb(Change(batch, 0.0).to_bytes())
    return record | {"numbers": [column.tobytes() for column in batch.events(RiskSets())[3:]]}


def split_rightly(frame):
    rest, batch = wire.split_events(frame, Limits())
    if batch is None:
        assert rest == frame
        return False
    try:
        request = msgpack.unpackb(frame)
    except ValueError:
        with pytest.raises(ValueError):
            msgpack.unpackb(rest)
        return False
    assert content(batch) == content(Batch.of([check_event(each) for each in request["events"]]))
    assert msgpack.unpackb(rest) == request | {"events": []}
    return True


@pytest.mark.parametrize("seed", range(10))
def test_usual_events_are_split_and_damaged_ones_never_wrongly(seed):
    rng = random.Random(seed)
    frame = msgpack.packb({"id": [1], "op": "ingest", "events": usual_events(rng), "batch": 5})
    assert split_rightly(frame)
    structure = [at for at, byte in enumerate(frame) if byte not in b"xyz" + "𝄞".encode()]
    for _ in range(300):
        at = rng.choice(structure)
        split_rightly(frame[:at] + rng.randbytes(1) + frame[at + 1 :])
        assert not split_rightly(frame[:at])


@pytest.mark.parametrize(
    "event",
    [
        {"op": "up", "u": 1, "v": "b"},
        {"op": "up", "u": "", "v": "b"},
        {"op": "up", "u": "a" * 257, "v": "b"},
        {"op": "node_up", "u": "a", "label": "A"},
        {"op": "tick", "t": float("nan")},
        {"op": None, "u": "a", "v": "b"},
        {"op": "up", "u": "a", "v": "b", "p": 2},
        {"op": "node_up", "u": "a\udcc3"},
    ],
)
def test_anything_else_is_left_alone(event):
    events = [*usual_events(random.Random(0)), event, {"op": "node_up", "u": "\udca9"}]
    for some in (events, events[:-1]):
        frame = msgpack.packb({"events": some}, unicode_errors="surrogateescape")
        assert wire.split_events(frame, Limits()) == (frame, None)


def as_json(value):
    return json.dumps(value, separators=(",", ":")).encode()


ENCODINGS = pytest.mark.parametrize("pack", [msgpack.packb, as_json])
FEW = Limits(events=50_000)
JUNK = {
    "keys": lambda: dict.fromkeys(map(str, range(90_000))),
    "keys of many maps": lambda: [{str(n): 0} for n in range(90_000)],
    "strings": lambda: ["ab"] * 200_000,
    "strings of many lists": lambda: [["ab"] * 1000] * 1000,
    "values of many maps": lambda: [dict.fromkeys(map(str, range(100)), "ab")] * 10_000,
    "lists": lambda: [[[]] * 1000] * 200,
}


@ENCODINGS
@pytest.mark.parametrize("kind", JUNK)
def test_junk_is_refused_before_it_takes_memory(pack, kind):
    frame = pack({"op": "ingest", "events": JUNK[kind]()})
    frame_scan.warm_up()
    tracemalloc.start()
    try:
        with pytest.raises(RequestError, match=r"field names|limits\.events"):
            wire.decode(frame, FEW)
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (b"\xdc\x10\x00" * 60 + bytes(5000), "cut short"),
        (b"\x91" * 1000, "nested"),
        (b'{"id":' + b"[" * 100_000, "nested"),
        (b'{"id":[' + b",".join([b"9" * 4000] * 20) + b"]}", "digits"),
        (b'{"id":"' + b"\\" * 100_001, "not valid JSON"),
    ],
    ids=range(5),
)
def test_other_costly_frames_are_refused_with_their_cause(frame, cause):
    with pytest.raises(RequestError, match=cause):
        wire.decode(frame, FEW)


@ENCODINGS
def test_the_fullest_batches_are_decoded(pack):
    row = {f"field{n}": '[{",:\\' for n in range(10)} | {"risks": ["a", "b", "c", "d"]}
    for events in (
        [row] * FEW.events,
        {name: [row[name]] * FEW.events for name in row},
        [{"source": "s", "rows": [row] * FEW.events}],
        [{"source": "s", "kind": "k", "rows": [dict.fromkeys("abcdefghij", "ab")]}] * FEW.events,
    ):
        assert wire.decode(pack({"events": events}), FEW) == {"events": events}


ATOMS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats(-1e300, 1e300)
TEXT = st.text('a"\\[{,:é', max_size=4) | st.sampled_from(["x" * 40, "y" * 300])
TREES = st.recursive(ATOMS | TEXT, lambda part: st.lists(part) | st.dictionaries(TEXT, part))


def containers(value):
    if isinstance(value, list | dict):
        yield value
        for part in value.values() if isinstance(value, dict) else value:
            yield from containers(part)


@ENCODINGS
@given(tree=TREES)
def test_the_scan_counts_what_a_decoder_makes(pack, tree):
    request = {"events": tree, "last": [0]}
    sizes = [len(each) for each in containers(request)]
    # JSON's scan takes an empty list for one of one item, and looks at the total only at a comma.
    values = sum(max(size, pack is as_json) for size in sizes)
    scan = frame_scan._scan_json if pack is as_json else frame_scan._scan_msgpack
    data = np.frombuffer(pack(request), np.uint8)
    assert not scan(data, 12345, values, len(sizes), max(sizes))
    assert scan(data, 12345, values - 2, len(sizes), max(sizes))
    assert scan(data, 12345, values, len(sizes) - 1, max(sizes))
    assert scan(data, 12345, values, len(sizes), max(sizes) - 1)


@ENCODINGS
@given(tree=TREES)
def test_a_reply_in_parts_is_the_same_reply(pack, tree):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wire, "_ITEMS_A_PART", 2)
        reply = {"ok": True, "rows": tree}
        assert wire.encode(reply, pack is as_json) == pack(reply)


def test_no_call_of_an_encoder_gets_much_of_a_long_reply():
    rows = [{"node": "n", "score": 0.5}] * 30_000
    reply = {"nodes": rows, "sites": [{"members": []}, {"members": ["n"] * 100_000}]}
    for parts in (wire._json_parts(reply), wire._msgpack_parts(reply, msgpack.Packer())):
        assert max(map(len, parts)) < 30_000
