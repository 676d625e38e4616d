"""The quick reading of events accepts only what the msgpack library and the checks accept."""

import random

import msgpack
import pytest

from streamcrit import Limits
from streamcrit.engine.change import Change
from streamcrit.live.batch import Batch
from streamcrit.protocol.events import check_event
from streamcrit_daemon import wire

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
    return record | {"numbers": [column.tobytes() for column in batch.events()[-3:]]}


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
