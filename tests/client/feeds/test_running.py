"""Feeds as processes, with a real daemon."""

import http.client
import json
import re
import shutil
import socket
import sys
import threading
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.support.daemon import free_endpoint, until

ALERTMANAGER = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
CONFIG = """
route: {{receiver: feed, group_wait: 0s, group_interval: 1s}}
receivers:
  - name: feed
    webhook_configs:
      - url: http://127.0.0.1:{port}/
        http_config: {{authorization: {{credentials: secret}}}}
"""


def post(port, path, body, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    with closing(connection), suppress(ConnectionRefusedError):
        connection.request("POST", path, body, {"Content-Type": "application/json", **headers})
        return connection.getresponse().status


@pytest.mark.skipif(not ALERTMANAGER, reason="prometheus-alertmanager is not installed")
def test_a_real_alertmanager_while_the_daemon_is_away_at_first(site, start, tmp_path):
    (tmp_path / "token").write_text("secret\n")
    feed, port = site.listen("alertmanager", "--token-file", tmp_path / "token")
    (tmp_path / "am.yml").write_text(CONFIG.format(port=port))
    api = int(free_endpoint().rpartition(":")[2])
    paths = f"--config.file={tmp_path / 'am.yml'}", f"--storage.path={tmp_path / 'am'}"
    start(
        ALERTMANAGER, *paths, f"--web.listen-address=127.0.0.1:{api}", "--cluster.listen-address="
    )

    def alert(**more):
        labels = {"alertname": "LinkDown", "source": "a", "target": "b"}
        body = json.dumps([{"labels": labels, "startsAt": "2020-01-01T00:00:00Z", **more}])
        until(lambda: post(api, "/api/v2/alerts", body) == 200)

    alert(endsAt="2999-01-01T00:00:00Z")
    until(lambda: "answered 503" in feed.log())
    site.daemon.start()
    until(lambda: site.status("nodes", "links") == (2, 0))
    alert(endsAt="2020-01-02T00:00:00Z")
    until(lambda: site.status("links") == (1,))
    alert(startsAt="2021-01-01T00:00:00Z", endsAt="2999-01-01T00:00:00Z")
    until(lambda: site.status("links") == (0,))


def test_the_webhook_refuses_what_it_should(site, tmp_path):
    (tmp_path / "token").write_text("secret")
    feed, port = site.listen("alertmanager", "--token-file", tmp_path / "token", "--dry-run")
    good = {"Authorization": "Bearer secret"}
    assert post(port, "/", '{"alerts": []}', Authorization="Bearer wrong") == 401
    assert post(port, "/", '{"alerts": []}', **good, Origin="null") == 403
    assert post(port, "/", b" " * (17 << 20), **good) == 413
    assert post(port, "/", "{", **good) == post(port, "/", "[]", **good) == 400
    assert post(port, "/", '{"alerts": []}', **good) == 200
    feed.terminate()
    assert feed.wait(60) == 0 and "0 events shown" in feed.log()


def test_slow_connections_shut_out_no_alert(site):
    feed, port = site.listen("alertmanager", "--dry-run")
    with ExitStack() as stack:
        for _ in range(150):
            slow = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            slow.sendall(b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\n{")
        alert = {"status": "firing", "labels": {"node": "core"}}
        assert post(port, "/", json.dumps({"alerts": [alert]})) == 200
    assert "node_down" in feed.log()
    assert feed.log().count("connections are taken") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_body_of_empty_alerts_is_cheap(site):
    feed, port = site.listen("alertmanager", "--dry-run")
    for count, status in ((5_500_000, 413), (700_000, 413), (50_000, 200)):
        assert post(port, "/", b'{"alerts":[%b{}]}' % (b"{}," * (count - 1))) == status
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{feed.pid}/status").read_text())
    assert int(peak[1]) < 250_000
    assert "answered 413" in feed.log() and feed.log().count("\n") < 50


def test_syslog_and_a_slow_pipe_wait_out_a_restart(site, tmp_path):
    site.daemon.start()
    (tmp_path / "bad").write_text("x y\n" * 6000 + "x\n")
    assert site.feed(tmp_path / "bad").wait(60) == 1 and site.status("seq") == (0,)
    (tmp_path / "log").touch()
    site.feed(tmp_path / "log", "--follow")
    (_, port), pipe = site.listen("syslog"), site.feed("-")

    def report(row, *changes):
        pipe.stdin.write(row)
        pipe.stdin.flush()
        for host, peer, interface, states in changes:
            line = (
                f"<9>1: {host}: %OSPF-5-ADJCHG: Process 1, Nbr {peer} on {interface} from {states}"
            )
            with socket.socket(type=socket.SOCK_DGRAM) as udp:
                udp.sendto(line.encode(), ("127.0.0.1", port))

    ends = [("a", "b", "Gi1"), ("b", "a", "Gi7"), ("a", "b", "Gi2"), ("b", "a", "Gi8")]
    report(b"p q\n", *((*end, "LOADING to FULL") for end in ends))
    until(lambda: site.status("links", "components") == (3, 2))
    site.daemon.kill()
    report(b"q r\n", *((*end, "FULL to DOWN") for end in ends[:2]))
    (tmp_path / "log").write_text("<9>1: r: %BGP-5-ADJCHANGE: neighbor s Up\n")
    site.daemon.start()
    until(lambda: site.status("nodes", "links", "components") == (6, 4, 2))


def test_a_failed_cut_off_or_empty_poll_changes_nothing(site):
    def graph(*pairs):
        links = [{"source": u, "target": v} for u, v in pairs]
        return json.dumps({"type": "NetworkGraph", "links": links}).encode()

    answer, served = [200, graph("ab", "ba", "bc")], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)
            served.append(body)

    site.daemon.start()
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        feed = site.feed(f"http://u:hidden@127.0.0.1:{server.server_port}/", "--every", 0.05)
        until(lambda: site.status("links") == (2,))
        for answer[:] in ([500, graph("ab")], [200, graph("ab")[:-2]], [200, graph()], [200, b""]):
            until(lambda: served.count(answer[1]) > 1)
            assert site.status("links") == (2,)
        answer[:] = 200, graph("ab")
        until(lambda: site.status("links") == (1,))
        server.shutdown()
    assert "changed nothing" in feed.log() and "hidden" not in feed.log()
