"""What a feed that runs until it is stopped says about itself."""

import time

import pytest

from streamcrit import RequestError
from streamcrit_client.feeds import reporter as module
from streamcrit_client.feeds.polling import poll
from streamcrit_client.feeds.reporter import Reporter
from streamcrit_client.feeds.sink import DryRun
from tests.support.daemon import until


class Recorder(DryRun):
    live = True

    def __init__(self):
        self.events = []

    def ingest(self, events, match=False):
        self.events += events


@pytest.fixture
def reporter(monkeypatch):
    monkeypatch.setattr(module, "HEARTBEAT_SECONDS", 0.01)
    return Reporter(Recorder(), "first", "lldp", lambda text: None)


def report(source, **fields):
    return {"op": "report", "source": source, **fields}


def test_heartbeats_go_on_while_there_is_no_news(reporter):
    with reporter.heartbeats():
        until(lambda: len(reporter.sink.events) > 2)
    assert reporter.sink.events[:3] == [report("first", kind="lldp", every=0.01)] * 3


def test_a_pipe_promises_nothing_until_it_has_reported_and_paused(reporter):
    with reporter.heartbeats(at_once=False):
        reporter.send([report("own")])
        until(lambda: len(reporter.sink.events) > 1)
    assert reporter.sink.events[:2] == [report("own"), report("own", every=0.01)]


def test_no_heartbeat_overtakes_a_pipe_s_first_report(reporter):
    record = reporter.sink.ingest

    def slowly(events, match=False):
        time.sleep(0.05 * match)
        record(events)

    reporter.sink.ingest = slowly
    with reporter.heartbeats(at_once=False):
        reporter.send([report("own")])
    assert reporter.sink.events[0] == report("own")


def test_a_failure_under_a_name_that_turns_out_wrong_is_taken_back(reporter):
    reporter.fail("absent", 5)
    reporter.send([report("own")], 5)
    reporter.fail("gone", 5)
    assert reporter.sink.events == [
        report("first", kind="lldp", every=5, error="absent"),
        report("first", forget=True),
        report("own", every=5),
        report("own", every=5, error="gone"),
    ]


def test_a_notification_does_not_hide_that_polls_fail(reporter):
    reporter.fail("absent", 5)
    reporter.send([report("first")], clears_error=False)
    assert reporter.sink.events[-1] == report("first", error="absent")


def test_a_polled_document_that_is_no_longer_written_is_no_sign_of_health(reporter):
    now = time.time()
    answers = iter([report("first", t=now - 600), report("first", t=86400), report("first")])
    with pytest.raises(StopIteration):
        poll(lambda: [next(answers)], 1, reporter, lambda seconds: None)
    recent, frozen, undated = reporter.sink.events
    assert "dated 1970-01-02" in frozen["error"] and "error" not in recent | undated
    assert all(each["t"] >= now for each in reporter.sink.events)


def test_a_log_is_not_caught_up_with_until_the_daemon_says_what_it_has_heard(reporter):
    answers = [5.0, RequestError("busy", "no"), RequestError("bad_request", "no")]

    def sources():
        if isinstance(answer := answers.pop(), RequestError):
            raise answer
        return [{"source": reporter.source, "heard": answer}]

    reporter.sink.sources = sources
    assert reporter.heard() == 5.0
