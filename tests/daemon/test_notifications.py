"""When the analyses for subscribers run again. The test holds the clock and gives the outcomes."""

from types import SimpleNamespace

import pytest

from streamcrit import Engine, Limits, RequestError
from streamcrit.compute.work import Work
from streamcrit.protocol.ops import check_request
from streamcrit_daemon.serving import notifications
from tests.support.peer import ups


class Bench:
    """It stands in for the owner and its analyses, with one subscriber."""

    has_feeds = False

    def __init__(self):
        self.now, self.engine, self.analyses, self.runs, self.told = 1.0, Engine(), self, [], []
        self.engine.apply([{"op": "describe", "u": "gw", "root": True}, *ups([("gw", "a")])])
        self.notifier = notifications.Notifier(self, self.told.append)
        self.notifier.subscribed = 1

    def read(self, request):
        return self.engine.read(check_request(request, Limits()), None)

    def plan(self, request):
        return self.engine.plan(request, None)

    def submit(self, op, make_plan, waiter):
        if op == "outages":
            self.runs.append((make_plan(), waiter))

    def poll_after(self, seconds):
        self.now += seconds
        self.notifier.poll()

    def finish(self):
        plan, waiter = self.runs.pop()
        waiter.succeed(plan.stamp | plan.run(Work()))
        return [each["state"] for each in self.told if each["kind"] == "outage"]


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(notifications, "time", SimpleNamespace(monotonic=lambda: bench.now))
    bench.poll_after(0)
    assert not bench.finish()
    bench.engine.apply([{"op": "node_down", "u": "a"}])
    bench.poll_after(1)
    return bench


def test_an_outage_is_told_though_its_first_analysis_failed(bench):
    bench.runs.pop()[1].fail(RequestError("too_large", "too little memory"))
    bench.poll_after(1)
    assert not bench.runs
    bench.poll_after(10)
    assert bench.finish() == ["began"]


def test_a_long_wait_for_one_outage_does_not_hold_back_the_next(bench):
    bench.poll_after(600)
    bench.finish()
    bench.engine.apply([{"op": "node_up", "u": "a"}])
    bench.poll_after(10)
    assert bench.finish() == ["began", "ended"]
