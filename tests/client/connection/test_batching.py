import threading
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamcrit_client import Client, ClientError, IngestError, NoDaemon
from streamcrit_client.connection.producer import BATCH_BYTES
from tests.client.stub import SILENCE, Stub, refusal


def chain(count, pad=""):
    return [{"op": "up", "u": f"{pad}{node}", "v": f"{pad}{node + 1}"} for node in range(count)]


def sent(stub):
    return [event for request in stub.requests for event in request["events"]]


def test_batches_are_cut_by_count_and_numbered():
    counts = []
    with Stub() as stub, Client(stub.endpoint, batch_size=4) as client:
        assert client.ingest(iter(chain(10)), progress=counts.append)["accepted"] == 10
        assert client.ingest([])["accepted"] == 0
    assert sent(stub) == chain(10)
    assert counts == [4, 8, 10]
    assert [request["batch"] for request in stub.requests] == [1, 2, 3, 4]
    assert len({request["producer"] for request in stub.requests}) == 1


def test_batches_are_cut_by_size():
    events = chain(6000, "x" * 240)
    with Stub() as stub, Client(stub.endpoint) as client:
        client.ingest(events)
    assert sent(stub) == events
    assert BATCH_BYTES / 2 < max(stub.frame_sizes) <= BATCH_BYTES


def test_the_next_batch_is_prepared_while_one_is_under_way():
    drained = threading.Event()
    overlapped = []

    def events():
        yield from chain(3)
        drained.set()

    with Stub() as stub, Client(stub.endpoint, batch_size=2) as client:
        client.ingest([])
        stub.answer = lambda request: overlapped.append(drained.wait(20))
        client.ingest(events())
    assert overlapped == [True, True]


def test_columns_and_numpy_values_are_sent_as_plain_events():
    with Stub() as stub, Client(stub.endpoint) as client:
        client.ingest({"op": ["up", "up"], "u": np.arange(2), "v": range(1, 3)})
        client.ingest([{"op": "tick", "t": np.float32(2.5)}])
        with pytest.raises(ClientError, match="equally long: op has 1, u has 2"):
            client.ingest({"op": ["up"], "u": [1, 2]})
        with pytest.raises(ClientError, match="put one event in a list"):
            client.ingest({"op": "up", "u": "ab", "v": "cd"})
    links = [{"op": "up", "u": u, "v": u + 1} for u in (0, 1)]
    assert sent(stub) == [*links, {"op": "tick", "t": 2.5}]


@pytest.mark.parametrize("bad", [{"t": datetime(2025, 1, 1)}, {"u": "\ud800"}])
def test_an_event_that_cannot_be_encoded_is_named(bad):
    events = chain(9)
    events[7] |= bad
    with Stub() as stub, Client(stub.endpoint, batch_size=3) as client:
        with pytest.raises(ClientError, match=r"^event 7: .*first 6 events were applied") as caught:
            client.ingest(events)
        assert caught.value.applied == 6
    assert sent(stub) == events[:6]


def test_a_failing_source_ends_the_ingest_after_the_batch_under_way():
    def events():
        yield from chain(4)
        raise LookupError("the source broke")

    counts = []
    with Stub() as stub, Client(stub.endpoint, batch_size=2) as client, pytest.raises(LookupError):
        client.ingest(events(), progress=counts.append)
    assert sent(stub) == chain(4)
    assert counts == [2, 4]


@pytest.mark.parametrize("code", ["busy", "storage"])
def test_a_passing_refusal_is_retried_under_the_same_number(code):
    answers = iter([refusal(code, "no room"), refusal(code, "no room"), None])
    notices = []
    with Stub(lambda request: next(answers)) as stub:
        client = Client(stub.endpoint, wait=60, on_wait=notices.append)
        assert client.ingest(chain(2))["accepted"] == 2
    assert stub.requests == 3 * stub.requests[:1]
    assert notices == ["no room"]


def test_a_batch_that_was_given_up_never_lends_its_number():
    with Stub(lambda request: SILENCE) as stub, Client(stub.endpoint, timeout=1, wait=0) as client:
        stub.mute = True
        with pytest.raises(NoDaemon):
            client.ingest(chain(1))
        stub.answer = lambda request: None
        client.ingest(chain(2))
        with pytest.raises(ClientError, match="no interrupted ingest"):
            client.resume()
    assert [request["batch"] for request in stub.requests] == [1, 2]


@settings(max_examples=40)
@given(
    count=st.integers(0, 30),
    size=st.integers(1, 9),
    limit=st.integers(1, 9),
    mishaps=st.lists(st.sampled_from([None, "busy", "storage", "lost reply"]), max_size=8),
)
def test_resuming_applies_each_event_once_whatever_happens(count, size, limit, mishaps):
    applied, last, pending = [], [0], list(mishaps)

    def answer(request):
        mishap = pending.pop() if pending else None
        if len(request["events"]) > limit:
            return refusal("too_large", limit="events")
        if mishap in ("busy", "storage"):
            return refusal(mishap)
        if request["batch"] > last[0]:
            last[0] = request["batch"]
            applied.extend(request["events"])
        return b"garbled" if mishap else None

    with Stub(answer) as stub, Client(stub.endpoint, wait=0, batch_size=size) as client:
        steps = [lambda: client.ingest(iter(chain(count))), *[client.resume] * len(mishaps)]
        for step in steps:
            try:
                assert step()["accepted"] == count
                break
            except (NoDaemon, IngestError) as error:
                assert error.applied <= len(applied)
                assert str(error).count("applied") == (error.applied > 0)
    assert applied == chain(count)


def test_halving_a_batch_sends_nothing_from_beyond_a_bad_event():
    events = chain(16)
    events[5]["t"] = object()

    def answer(request):
        return refusal("too_large", limit="events") if len(request["events"]) > 2 else None

    with Stub(answer) as stub, Client(stub.endpoint, batch_size=4) as client:
        with pytest.raises(ClientError, match="event 5"):
            client.ingest(events)
        assert [request["events"] for request in stub.requests[1:]] == [events[:2], events[2:4]]


@pytest.mark.parametrize("limit", ["events", "frame_bytes", "nodes"])
@pytest.mark.parametrize("named_in", ["field", "message"])
def test_a_limit_is_known_by_its_field_or_by_an_older_daemons_message(limit, named_in):
    naming = {"limit": limit} if named_in == "field" else {"message": f"over (limits.{limit})"}
    stub = Stub(lambda request: refusal("too_large", **naming))
    with stub, Client(stub.endpoint) as client, pytest.raises(IngestError) as refused:
        client.ingest(chain(4))
    assert refused.value.limit == refused.value.to_map()["limit"] == limit
    sizes = [len(request["events"]) for request in stub.requests]
    assert sizes == ([4] if limit == "nodes" else [4, 2, 1])
