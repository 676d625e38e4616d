"""Doubts, unexplained nodes and idle links, on the page and in the alert rules."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from streamcrit_client import Client
from tests.client.doubtful import RING, TAIL, UPLINKS, cables, network, pings, tick
from tests.client.web.browsing import drawn, fail, find, sees, show_report
from tests.client.web.running import MARKUP, fetch, web
from tests.support.daemon import Daemon, until

RULES = Path(__file__).parents[3] / "docs" / "alerts.yml"
PLACES = {"gw": [0, 0], "ash": [1, 1], "birch": [1, -1], "hub": [2, 0], "leaf": [3, 0]}


@pytest.fixture
def replay():
    """A client and the page's URL, for a daemon whose time the test sets."""
    with (
        Daemon("--clock", "event") as daemon,
        Client(daemon.endpoint) as client,
        web(daemon.endpoint) as (_, url),
    ):
        client.ingest([tick(100)])
        yield client, url


def tips(page, name):
    """What is said of the marks on the map, from a node to the west."""
    find(page, name)
    page.keyboard.press("Escape")
    drawn(page)
    box, found = page.locator("canvas").bounding_box(), set()
    for step in (0, 25):
        page.mouse.move(box["x"] + box["width"] / 2 - step, box["y"] + box["height"] / 2)
        found.add(page.inner_text("#tip"))
    return "\n".join(found)


def test_the_page_notices_a_feed_that_goes_quiet_without_an_event(page):
    with Daemon() as daemon, Client(daemon.endpoint) as client, web(daemon.endpoint) as (_, url):
        page.goto(url)
        client.ingest(network(source=MARKUP, full=True, every=60))
        sees(page, "#outages", "Every node is served")
        fail(page, "ash")
        page.check("#check")
        page.check("#allow-exposed")
        sees(page, "#checked", "Check passed")
        client.ingest(network(source=MARKUP, full=True, every=1))
        seq = client.status()["seq"]
        sees(page, "#outages-doubts", f"the feed {MARKUP} has been quiet")
        sees(page, "#outages", "No outage is known")
        sees(page, "#checked", "Cannot tell")
        sees(page, "#outcome-doubts", "is in doubt itself")
        sees(page, "#reasons", f"In doubt: the feed {MARKUP} has been quiet")
        until(lambda: re.search(r"^streamcrit_doubts [1-9]", fetch(url, "/metrics")[1], re.M))
        until(lambda: "streamcrit_unseen_links 6" in fetch(url, "/metrics")[1])
        assert client.status()["seq"] == seq and page.locator("img").count() == 0


def test_the_map_tells_why_a_link_is_idle_or_in_doubt(page, replay):
    client, url = replay
    client.ingest([*network(), pings(), cables(("leaf mgmt0", "<img e7"))])
    client.ingest({"op": "describe", "u": u, "pos": pos} for u, pos in PLACES.items())
    client.ingest([tick(110), pings("leaf"), cables(("gw mgmt0", "hub e9"))])
    page.goto(url)
    sees(page, "#unexplained", "leafhas stopped answering")
    sees(page, "#outages", "No outage is known")
    sees(page, "#health", "Unexplained")
    sees(page, "#reasons", "Idle: it is on a management port")
    said = tips(page, "leaf")
    assert "In doubt: one of its nodes has stopped answering" in said
    assert "Ports: e2 at hub, e0 at leaf" in said and "Idle link <img e7" in said
    said = tips(page, "hub")
    assert "Idle: it is on a management port" in said and "Down" not in said

    client.ingest([tick(200), cables(TAIL, state="down")])
    sees(page, "#outages", re.compile("node leaf or link hub e2 . leaf e0 is down"))
    assert page.locator("#symptoms").is_hidden()


def test_a_reports_what_if_is_in_doubt_too(page, tmp_path):
    show_report(page, tmp_path, [tick(100), *network(full=True, every=10), tick(200)])
    fail(page, "ash")
    sees(page, "#outcome-doubts", "This counts 6 links in doubt as working")
    sees(page, "#outages", "No outage is known")


def assert_firing(url, folder, awaited, *expected):
    """Which of the shipped alerts fire once the present metrics have held for half an hour."""
    text = until(lambda: all(map((now := fetch(url, "/metrics")[1]).count, awaited)) and now)
    subprocess.run(["promtool", "check", "metrics"], input=text.encode(), check=True)
    series = []
    for sample in (s for family in text_string_to_metric_families(text) for s in family.samples):
        labels = ",".join(f"{name}={json.dumps(value)}" for name, value in sample.labels.items())
        step = int(sample.name == "streamcrit_events_total")
        series += [{"series": f"{sample.name}{{{labels}}}", "values": f"{sample.value}+{step}x30"}]
    # The first pages nobody, and Alertmanager holds back the second during an outage.
    others = "NodeInOutage|ReachabilityLow"
    check = {
        "expr": f'count by (alertname) (ALERTS{{alertstate="firing", alertname!~"{others}"}})',
        "eval_time": "30m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected],
    }
    tests = [{"interval": "1m", "input_series": series, "promql_expr_test": [check]}]
    (folder / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    subprocess.run(["promtool", "test", "rules", folder / "test.yml"], check=True)


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not on PATH")
def test_a_dead_router_pages_once_and_an_unexplained_node_pages_too(replay, tmp_path):
    def at(t, *events):
        client.ingest([tick(t), *events])

    def firing(awaited, *expected):
        assert_firing(url, tmp_path, [f"\nstreamcrit_{each}" for each in awaited], *expected)

    def feed_on(node, *links):
        return cables(*links, source=f"on-{node}", node=node, full=True, every=10)

    client, url = replay
    near = [cables(*RING, *UPLINKS, full=True, every=10)]
    far = [feed_on("hub", *(link[::-1] for link in UPLINKS), TAIL), feed_on("leaf", TAIL[::-1])]
    at(100, *near, *far, network()[1], pings(every=10))
    firing(["outages 0", "source_quiet{"])
    at(110, *near, *far, pings("leaf", every=10))
    firing(['unexplained_node{node="leaf",reason="silent"} 1'], "NodeUnexplained")
    for t in range(120, 220, 10):
        at(t, cables(*RING, full=True, every=10), pings("hub", "leaf", every=10))
    firing(['outage_nodes{cause="node hub"} 2', "quiet_sources 2"], "Outage")
    at(300, pings("hub", "leaf", every=10))
    firing(["quiet_sources 3"], "Outage", "StreamcritFeedQuiet")
