"""The feed between real Alertmanagers and a real daemon."""

import json
import shutil
import urllib.request
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from streamcrit.formats.context import ReadOptions
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.pollers import alertmanager
from tests.support.daemon import free_endpoint, until
from tests.support.web_server import web_server

PROGRAM = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
real = pytest.mark.skipif(not PROGRAM, reason="prometheus-alertmanager is not installed")
CONFIG = """
route:
  receiver: others
  routes:
    - {{matchers: [alertname=LinkDown], receiver: streamcrit, group_wait: 0s, group_interval: 1s}}
inhibit_rules:
  - {{source_matchers: [alertname=Maintenance], target_matchers: [alertname=LinkDown]}}
receivers:
  - name: others
  - name: streamcrit
    webhook_configs:
      - url: http://127.0.0.1:{port}/
        http_config: {{authorization: {{credentials: secret}}}}
"""
CLUSTER = (
    "--cluster.listen-address=127.0.0.1:0",
    "--cluster.gossip-interval=10ms",
    "--cluster.peer-timeout=300ms",
)
LINK = {"alertname": "LinkDown", "source": "a", "target": "b"}
FOREVER, OVER = "2999-01-01T00:00:00Z", "2020-01-02T00:00:00Z"


def free_address():
    return free_endpoint().removeprefix("tcp://")


class Alertmanager:
    def __init__(self, start, folder, port, *cluster):
        address = free_address()
        self.url, folder = f"http://{address}", folder / address.partition(":")[2]
        folder.mkdir()
        (folder / "am.yml").write_text(CONFIG.format(port=port))
        paths = f"--config.file={folder / 'am.yml'}", f"--storage.path={folder}"
        cluster = cluster or ["--cluster.listen-address="]
        self.process = start(PROGRAM, *paths, f"--web.listen-address={address}", *cluster)
        until(lambda: self.ask("api/v2/status"))

    def ask(self, path, body=None):
        request = urllib.request.Request(f"{self.url}/{path}", body)
        request.add_header("Content-Type", "application/json")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with suppress(OSError), opener.open(request, timeout=60) as answer:
            return answer.read().decode() or "ok"

    def alert(self, labels, ends, starts="2020-01-01T00:00:00.123456789Z"):
        body = json.dumps([{"labels": labels, "startsAt": starts, "endsAt": ends}])
        assert self.ask("api/v2/alerts", body.encode())

    def peers(self):
        """The addresses of its cluster's members, once it has settled."""
        cluster = json.loads(self.ask("api/v2/status"))["cluster"]
        return [peer["address"] for peer in cluster["peers"]] * (cluster["status"] == "ready")

    def notified(self):
        """How many notifications have been answered, or have failed."""
        name = 'alertmanager_notification_latency_seconds_count{integration="webhook"} '
        return int(self.ask("metrics").partition(name)[2].split()[0])


@pytest.fixture
def token(tmp_path):
    (tmp_path / "token").write_text("secret\n")
    return "--token-file", tmp_path / "token"


@real
def test_the_daemon_is_away_at_first(site, start, tmp_path, token):
    feed, port = site.listen("alertmanager", *token)
    manager = Alertmanager(start, tmp_path, port)
    manager.alert(LINK, FOREVER)
    until(lambda: "answered 503" in feed.log())
    site.daemon.start()
    until(lambda: site.status("nodes", "links") == (2, 0))
    manager.alert(LINK, OVER)
    until(lambda: site.status("links") == (1,))
    manager.alert(LINK, FOREVER, "2021-01-01T00:00:00Z")
    until(lambda: site.status("links") == (0,))


@real
def test_a_cluster_gives_one_outage_and_outlasts_a_member(site, start, tmp_path, token):
    site.daemon.start()
    site.ask("ingest", events=[{"op": "up", "u": "a", "v": v} for v in "bc"])
    port = site.listen("alertmanager", *token)[1]
    first = Alertmanager(start, tmp_path, port, *CLUSTER)
    second = Alertmanager(
        start, tmp_path, port, *CLUSTER, f"--cluster.peer={until(first.peers)[0]}"
    )
    until(lambda: len(first.peers()) == len(second.peers()) == 2)
    for ends, working in ((FOREVER, ["a c"]), (OVER, ["a b", "a c"])):
        for manager in first, second:
            manager.alert(LINK, ends)
        until(lambda working=working: site.working() == working)
    first.process.kill()
    # Whatever the second still had to say about the outage comes before this.
    second.alert(LINK | {"target": "c"}, FOREVER)
    until(lambda: site.working() == ["a b"])
    changes = site.ask("changes", first=False)["changes"]
    assert [change["kind"] for change in changes] == ["split", "merge", "split"]


@real
def test_a_pair_that_is_split_gives_one_outage(site, start, tmp_path, token):
    """The worst case: they do not hear each other, and one is a whole outage behind."""
    site.daemon.start()
    site.ask("ingest", events=[{"op": "up", "u": "a", "v": "b"}])
    port = site.listen("alertmanager", *token)[1]
    for manager in [Alertmanager(start, tmp_path, port) for _ in range(2)]:
        for count, ends in enumerate((FOREVER, OVER), 1):
            manager.alert(LINK, ends)
            until(lambda manager=manager, count=count: manager.notified() == count)
    changes = site.ask("changes", first=False)["changes"]
    assert [change["kind"] for change in changes] == ["merge", "split"]


@real
def test_an_inhibited_alert_resolves(site, start, tmp_path, token):
    site.daemon.start()
    address = free_address()
    manager = Alertmanager(start, tmp_path, address.partition(":")[2])
    site.feed("--format", "alertmanager", manager.url, "--every", 0.2, "--listen", address, *token)
    manager.alert({"alertname": "DiskFull", "node": "a"}, FOREVER)
    manager.alert(LINK, FOREVER)
    until(lambda: site.status("nodes", "links") == (2, 0))
    manager.alert({"alertname": "Maintenance"}, FOREVER)
    until(lambda: '"suppressed"' in manager.ask("api/v2/alerts"))
    muted = site.status("seq")[0]
    until(lambda: site.status("seq")[0] > muted + 1)
    assert site.working() == []
    manager.alert(LINK, OVER)
    until(lambda: site.status("links") == (1,))


def test_an_alertmanager_that_has_just_started_resolves_only_what_it_has_listed():
    answers = {"receivers": [], "alerts": [{"labels": LINK}], "status": {"uptime": OVER}}
    with web_server(lambda asked: asked.reply(answers[asked.path.split("/")[-1]])) as server:
        job = Job(path=f"{server.url}/am/api/v2/alerts", reading=ReadOptions())
        fetch = alertmanager.api(job, job.new_reading())

        def poll(**changes):
            answers.update(changes)
            [report] = fetch()
            return report["full"], [each["state"] for each in report["observations"]]

        assert poll() == (True, ["down"])
        assert poll(alerts=[], status={"uptime": datetime.now(UTC).isoformat()}) == (False, [])
        assert poll(alerts=[{"labels": LINK}]) == (False, ["down"])
        assert poll(alerts=[]) == (False, ["up"])
        assert poll() == (False, ["up"])
    assert server.asked[-1][0] == "/am/api/v2/status"


@pytest.mark.parametrize("more", [{}, {"labels": {"name": "streamcrit"}}], ids=["0.25", "0.33"])
def test_only_the_alerts_of_our_receiver_count(more):
    def answer(asked):
        unrelated = [] if "receiver=streamcrit" in asked.path else [{"labels": {"node": "a"}}]
        answers = {
            "receivers": [{"name": "others"}, {"name": "streamcrit", **more}],
            "alerts": [{"labels": LINK}, *unrelated],
            "status": {"uptime": OVER},
        }
        asked.reply(answers[asked.path.partition("?")[0].split("/")[-1]])

    with web_server(answer) as server:
        job = Job(path=server.url, reading=ReadOptions())
        [report] = alertmanager.api(job, job.new_reading())()
    assert [(each["u"], each.get("v")) for each in report["observations"]] == [("a", "b")]
