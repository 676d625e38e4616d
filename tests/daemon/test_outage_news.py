"""What subscribers hear of outages."""

import time

from streamcrit import Engine
from streamcrit_client import Client
from streamcrit_client.cli.commands.watch import Formatter
from streamcrit_daemon.serving.outage_news import OutageNews
from tests.client.doubtful import network, pings
from tests.support.daemon import Daemon
from tests.support.peer import ups


def test_an_outage_begins_changes_and_ends():
    def after(*events):
        client.ingest(events)
        while (message := news.receive(120))["kind"] != "outage":
            pass
        return message

    with Daemon() as daemon, Client(daemon.endpoint) as client:
        client.ingest(ups([("gw", "roof"), ("roof", "cafe"), ("gw", "shed")]))
        client.ingest([{"op": "node_down", "u": "shed"}])
        with client.subscribe() as news:
            present = after({"op": "describe", "u": "gw", "root": True})
            assert (present["state"], present["nodes"]) == ("present", ["shed"])
            began = after(
                {"op": "describe", "u": "roof", "label": "Roof\x1b", "weight": 4},
                {"op": "node_down", "u": "roof"},
                {"op": "node_down", "u": "cafe"},
            )
            assert began["causes"] == [{"node": "roof", "restores": 4}] and began["count"] == 2
            (line,) = Formatter().lines(began)
            assert line.endswith(r"began: 2 nodes, weight 5; cause: node roof (Roof\x1b)")
            changed = after({"op": "node_up", "u": "roof"})
            assert (changed["state"], changed["causes"][0]["node"]) == ("changed", "cafe")
            ended = after({"op": "node_up", "u": "cafe"})
            assert (ended["state"], ended["nodes"], ended["count"]) == ("ended", ["cafe"], 1)


def test_a_storm_tells_the_heaviest_and_counts_the_rest():
    engine, news = Engine(), OutageNews()

    def told(events):
        engine.apply(events)
        return list(news(engine.answer({"op": "outages", "top": None}), False))

    assert not told(
        [*ups(("gw", n) for n in range(50)), {"op": "describe", "u": "gw", "root": True}]
    )
    engine.apply({"op": "describe", "u": n, "weight": n} for n in range(50))
    storm = told({"op": "node_down", "u": n} for n in range(50))
    assert [each["weight"] for each in storm] == list(range(49, 29, -1))
    assert [each["omitted"] for each in storm] == [0] * 19 + [30]
    assert not told([{"op": "describe", "u": 3, "weight": 500}])


def test_doubts_and_unexplained_nodes_are_told_as_they_change():
    def hear(kind):
        deadline = time.monotonic() + 120
        while (message := news.receive(120))["kind"] != kind:
            assert time.monotonic() < deadline
        return message, "\n".join(Formatter().lines(message))

    with Daemon() as daemon, Client(daemon.endpoint) as client:
        client.ingest([*network(full=True, every=600), pings(), pings("leaf")])
        with client.subscribe() as news:
            present, line = hear("unexplained")
            assert present["nodes"] == ["leaf"] and present["doubts"]
            assert line.endswith("leaf has stopped answering")
            client.ingest([pings()])
            assert hear("doubts")[0]["doubts"] == []
            over, line = hear("unexplained")
            assert (over["count"], over["removed"], "doubts" in over) == (0, ["leaf"], False)

            client.ingest(network(full=True, every=1))
            seq = client.status()["seq"]
            quiet, line = hear("doubts")
            assert quiet["seq"] == seq and "the feed lldp has been quiet" in line
            client.ingest([{"op": "node_down", "u": "leaf"}])
            began, line = hear("outage")
            assert began["doubts"] == client.outages()["doubts"] and line.endswith("in doubt")
