"""The routes, what they cost the daemon, and the metrics."""

import json
import re
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from streamcrit.protocol.errors import RequestError
from streamcrit_client import Client
from streamcrit_client.listening.address import Address
from streamcrit_client.web.routes import serve
from tests.client.web.running import LINKS, ODD_NAMES, fetch, ups, what_if
from tests.observations.reporting import report
from tests.support.daemon import until

RULES = Path(__file__).parents[3] / "docs/alerts.yml"
ANY_PORT = Address("127.0.0.1", 0)


def served(endpoint, before=lambda op: None):
    """A server that calls `before` with each op that it asks."""

    class Watched(Client):
        def request(self, op, **fields):
            before(op)
            return super().request(op, **fields)

    return serve(lambda **options: Watched(endpoint, **options), ANY_PORT, print, ["noc.example"])


def state(url):
    return json.loads(fetch(url, "/api/state")[1])


def settled(url):
    return until(lambda: all(state(url)[part]["version"] for part in ("drawing", "analysis")))


@pytest.fixture(scope="module")
def lonely(tmp_path_factory):
    """A server whose daemon is away."""
    with served(f"ipc://{tmp_path_factory.mktemp('web')}/none") as url:
        yield url


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example:80", "192.0.2.1", ""])
def test_a_foreign_host_is_refused(lonely, host):
    for path in ("/", "/api/state", "/metrics", "/healthz"):
        assert fetch(lonely, path, Host=host)[0] == 403
    assert fetch(lonely, "/api/impact", "", Host=host)[0] == 403


@pytest.mark.parametrize("host", ["localhost:9", "127.0.0.1", "[::1]:5572", "[::1]", "NOC.example"])
def test_our_own_hosts_get_the_page(lonely, host):
    status, _, headers = fetch(lonely, "/", Host=host)
    assert status == 200
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert "unsafe" not in headers["Content-Security-Policy"]


def test_bad_what_ifs_are_refused(lonely):
    for body in ("", "[]", "{}", '{"nodes": "a"}', '{"nodes": [""]}', "[" * 50_000, b"\xff"):
        assert fetch(lonely, "/api/impact", body)[0] == 400
    assert fetch(lonely, "/api/impact", '{"nodes": []}', **{"Content-Type": "text/plain"})[0] == 400
    assert fetch(lonely, "/api/impact", "", **{"Content-Length": "1000000"})[0] == 413
    assert what_if(lonely, list(range(33)))[0] == 413


def test_bad_questions_name_their_field(lonely):
    for topic, field, value in [
        ("impact", "links", [["a"]]),
        ("past", "at", "noon"),
        ("availability", "seconds", -1),
        ("reinforce", "max_km", "far"),
    ]:
        status, text, _ = fetch(lonely, f"/api/{topic}", json.dumps({field: value}))
        assert status == 400 and field in text
    assert fetch(lonely, "/api/ingest", "{}")[0] == 404


def test_an_absent_daemon_shows(lonely):
    assert fetch(lonely, "/healthz")[0] == what_if(lonely, ["a"])[0] == 503
    assert re.findall(r"^\w.*", fetch(lonely, "/metrics")[1], re.M) == ["streamcrit_up 0.0"]


def test_many_readers_cost_no_more_than_one(client):
    client.ingest(ups(LINKS))
    asked = []
    with served(client.endpoint, asked.append) as url:
        settled(url)
        for _ in range(20):
            for path in ("/api/drawing", "/api/analysis", "/api/service", "/metrics", "/healthz"):
                assert fetch(url, path)[0] == 200
            assert json.loads(what_if(url, ["d"])[1])["cut_off"] == ["e"]
        polls = asked.count("status")
        until(lambda: asked.count("status") > polls + 1)
        costly = sorted(op for op in asked if op != "status")
        # The feeds are asked about at an interval, whoever reads.
        assert [op for op in costly if op != "sources"] == [
            "changes",
            "critical",
            "impact",
            "lcc",
            "maintenance",
            "topology",
        ]
        assert what_if(url, ["nobody"])[0] == 404


def test_a_slow_analysis_delays_neither_status_nor_map(client):
    client.ingest(ups(LINKS))
    release = threading.Event()
    with served(client.endpoint, lambda op: op == "lcc" and release.wait()) as url:
        until(lambda: state(url)["analysis"]["lag"])
        # An expiry is a change without an event.
        client.ingest([{"op": "up", "u": "d", "v": "e", "ttl": 1.5}])
        until(lambda: '"up":false' in fetch(url, "/api/drawing")[1])
        assert state(url)["status"]["down_links"] == 1
        assert state(url)["analysis"]["version"] is None
        release.set()
        settled(url)


def test_only_a_few_what_ifs_may_wait(client):
    client.ingest(ups(LINKS))
    release = threading.Event()
    held = served(client.endpoint, lambda op: op == "impact" and release.wait(120))
    with held as url, ThreadPoolExecutor(10) as pool:
        settled(url)
        asked = [pool.submit(what_if, url, ["c"]) for _ in range(10)]
        until(lambda: sum(each.done() for each in asked) == 2)
        release.set()
        assert sorted(each.result()[0] for each in asked) == [200] * 8 + [429] * 2


def test_a_plan_runs_only_when_asked_and_holds_up_no_what_if(client):
    client.ingest(ups(LINKS))
    asked, release = [], threading.Event()

    def hold(op):
        asked.append(op)
        if op == "contingencies":
            release.wait(120)

    with served(client.endpoint, hold) as url, ThreadPoolExecutor(3) as pool:
        settled(url)
        assert "contingencies" not in asked
        plans = [pool.submit(fetch, url, "/api/contingencies", "{}") for _ in range(3)]
        until(lambda: "contingencies" in asked)
        assert what_if(url, ["c"])[0] == 200
        release.set()
        assert [each.result()[0] for each in plans] == [200] * 3
        assert asked.count("contingencies") == 1


def test_a_refused_analysis_is_reported(client):
    def refuse(op):
        if op == "lcc":
            raise RequestError("busy", "the queue is full")

    with served(client.endpoint, refuse) as url:
        assert "the queue is full" in until(lambda: state(url)["analysis"]["problem"])
        assert fetch(url, "/healthz")[0] == 200


@pytest.fixture
def metrics(client):
    client.ingest(ups((name, end) for name in ODD_NAMES for end in (f"{name}1", f"{name}2")))
    client.ingest([{"op": "report", "source": ODD_NAMES[1], "error": "no route"}])
    client.ingest([{"op": "describe", "u": f"{ODD_NAMES[0]}1", "root": True}])
    client.ingest([{"op": "describe", "u": ODD_NAMES[0], "root": True}])
    answers = [{"u": ODD_NAMES[0], "state": state} for state in ("up", "down")]
    client.ingest(report("ping", "answer", each) for each in answers)
    client.request("snapshot")
    client.add_maintenance("work", 0, 4e9, nodes=[ODD_NAMES[1]])
    with served(client.endpoint) as url:
        settled(url)
        until(lambda: "streamcrit_outages" in fetch(url, "/metrics")[1])
        for awaited in ("streamcrit_sources_known 1", "streamcrit_outages", "planned_node{"):
            until(lambda awaited=awaited: awaited in fetch(url, "/metrics")[1])
        return fetch(url, "/metrics")[1]


def test_metrics_keep_odd_names_and_serve_the_rules(metrics):
    samples = [s for family in text_string_to_metric_families(metrics) for s in family.samples]
    values = {sample.name: sample.value for sample in samples}
    assert values["streamcrit_components"] == 3
    quiet = {s.labels["source"]: s.value for s in samples if s.name == "streamcrit_source_quiet"}
    assert quiet[ODD_NAMES[1]] == 1
    assert values["streamcrit_store_failing"] == 0
    for name in ("batches_total", "analysis_seconds_sum", "last_snapshot_timestamp_seconds"):
        assert values[f"streamcrit_{name}"] > 0
    assert 0 < values["streamcrit_history_bytes"] < values["streamcrit_history_max_bytes"]
    assert "streamcrit_history_start_timestamp_seconds" in values
    assert values["streamcrit_analyses_waiting"] == 0
    by_socket = {(s.name, s.labels["socket"]): s.value for s in samples if "socket" in s.labels}
    assert by_socket["streamcrit_connections", "request"] > 0
    assert by_socket["streamcrit_refused_connections_total", "request"] == 0
    assert values["streamcrit_reachability_ratio"] == 9 / 36
    assert {s.labels["node"]: s.value for s in samples if "rank" in s.labels} == dict.fromkeys(
        ODD_NAMES, 3
    )
    assert set(re.findall(r"streamcrit_\w+", RULES.read_text())) <= set(values)


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not on PATH")
def test_promtool_accepts_metrics_and_rules(metrics):
    subprocess.run(["promtool", "check", "metrics"], input=metrics.encode(), check=True)
    subprocess.run(["promtool", "check", "rules", RULES], check=True)
