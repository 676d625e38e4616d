"""The metrics of outages, and the manual's recipe in a real Prometheus and Alertmanager."""

import json
import re
import shutil
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.client.web.running import ODD_NAMES, fetch, ups, web
from tests.support.daemon import free_endpoint, until

DOCS = Path(__file__).parents[3] / "docs"
ALERTMANAGER = shutil.which("alertmanager") or shutil.which("prometheus-alertmanager")
ROOT = {"op": "describe", "u": "gw", "root": True}
# What the operator had before streamcrit.
OWN_RULES = """
groups:
  - name: own
    rules:
      - {alert: NodeDown, expr: probe_success == 0}
"""


def samples(url, name):
    families = text_string_to_metric_families(fetch(url, "/metrics")[1])
    return [each for family in families for each in family.samples if each.name == name]


def test_metrics_name_each_cause_and_stay_few(client, endpoint):
    client.ingest([*ups([("gw", ODD_NAMES[1]), *((ODD_NAMES[1], n) for n in range(1500))]), ROOT])
    client.ingest(ups(("gw", f"stub{n}") for n in range(80)))
    with web(endpoint) as (_, url):
        assert until(lambda: samples(url, "streamcrit_outages"))[0].value == 0
        client.ingest({"op": "node_down", "u": f"stub{n}"} for n in range(80))
        client.ingest([{"op": "node_down", "u": ODD_NAMES[1]}])
        until(lambda: samples(url, "streamcrit_outages")[0].value == 81)
        sizes = samples(url, "streamcrit_outage_nodes")
        assert (sizes[0].labels, sizes[0].value) == ({"cause": f"node {ODD_NAMES[1]}"}, 1501)
        assert len(sizes) == 50 and len(samples(url, "streamcrit_unserved_node")) == 1000
        assert samples(url, "streamcrit_served_nodes")[0].value == 1
        if shutil.which("promtool"):
            text = fetch(url, "/metrics")[1].encode()
            subprocess.run(["promtool", "check", "metrics"], input=text, check=True)
        client.ingest([ROOT | {"root": False}])
        until(lambda: not samples(url, "streamcrit_outage_nodes"))


@contextmanager
def site(dark, pages):
    """A stand-in for both the operator's probes and the pager. Yields its address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self._send("".join(f'probe_success{{node="{name}"}} 0\n' for name in dark))

        def do_POST(self):
            sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            pages.extend(alert for alert in sent["alerts"] if alert["status"] == "firing")
            self._send("")

        def _send(self, text):
            self.send_response(200)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@contextmanager
def program(folder, name, *options):
    """Yield the address of a running Prometheus or Alertmanager."""
    address = free_endpoint().removeprefix("tcp://")
    command = [name, f"--web.listen-address={address}", *options]

    def ready():
        assert child.poll() is None, (folder / "log").read_text()
        with suppress(OSError):
            return fetch(f"http://{address}", "/-/ready")[0] == 200

    with (
        (folder / "log").open("a") as log,
        subprocess.Popen(command, cwd=folder, stderr=log) as child,
    ):
        try:
            until(ready)
            yield address
        finally:
            child.kill()


@pytest.mark.skipif(
    not (ALERTMANAGER and shutil.which("prometheus")), reason="Prometheus or Alertmanager is absent"
)
def test_one_failure_makes_one_page(client, endpoint, tmp_path):
    def states():
        alerts = json.loads(fetch(f"http://{manager}", "/api/v2/alerts")[1])
        return {
            (a["labels"]["alertname"], a["labels"].get("node")): a["status"]["state"]
            for a in alerts
        }

    def paged():
        return {(each["labels"]["alertname"], each["labels"].get("node")) for each in pages}

    dark, pages = [], []
    client.ingest(
        [*ups([("gw", "roof"), ("roof", "cafe"), ("cafe", "yard"), ("gw", "mill")]), ROOT]
    )
    with ExitStack() as stack:
        own = stack.enter_context(site(dark, pages))
        metrics = stack.enter_context(web(endpoint))[1].removeprefix("http://").rstrip("/")
        recipe = (DOCS / "alertmanager.yml").read_text().replace("pager.example", own)
        (tmp_path / "alertmanager.yml").write_text(
            recipe.replace("group_wait: 1m", "group_wait: 1s\n  group_interval: 1s")
        )
        options = "--config.file=alertmanager.yml", "--storage.path=am", "--cluster.listen-address="
        manager = stack.enter_context(program(tmp_path, ALERTMANAGER, *options))
        # ReachabilityLow is to fire within the test, so that it has to be held back.
        rules = re.sub(
            r"(reachability_ratio < 0.9\s+for:) 2m", r"\1 2s", (DOCS / "alerts.yml").read_text()
        )
        (tmp_path / "alerts.yml").write_text(rules)
        (tmp_path / "own.yml").write_text(OWN_RULES)
        settings = {
            "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
            "rule_files": ["alerts.yml", "own.yml"],
            "alerting": {"alertmanagers": [{"static_configs": [{"targets": [manager]}]}]},
            "scrape_configs": [
                {"job_name": job, "static_configs": [{"targets": [target]}]}
                for job, target in (("streamcrit", metrics), ("probes", own))
            ],
        }
        (tmp_path / "prometheus.yml").write_text(json.dumps(settings))
        options = (
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=tsdb",
            "--rules.alert.resend-delay=500ms",
        )
        stack.enter_context(program(tmp_path, "prometheus", *options))

        client.ingest({"op": "node_down", "u": name} for name in ("roof", "cafe"))
        until(lambda: ("NodeInOutage", "yard") in states())
        # `mill` fails its probe too, but is in no outage: its alert must get through.
        dark += ["roof", "cafe", "yard", "mill"]
        until(lambda: {("NodeDown", "mill"), ("Outage", None)} <= paged())
        until(lambda: states().get(("ReachabilityLow", None)) == "suppressed")
        assert {states()["NodeDown", name] for name in dark[:3]} == {"suppressed"}
        assert paged() == {("NodeDown", "mill"), ("Outage", None)}
        (summary,) = {each["annotations"]["summary"] for each in pages if "cause" in each["labels"]}
        assert summary == "3 node(s) without service. Cause: node roof."

        # An alert that outlasts its outage is held back no longer.
        client.ingest({"op": "node_up", "u": name} for name in ("roof", "cafe"))
        until(lambda: ("NodeDown", "yard") in paged())
