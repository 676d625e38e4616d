"""Feeds as processes, with a real daemon."""

import http.client
import json
import re
import socket
import sys
import threading
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.support.daemon import until


def post(port, path, body, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    with closing(connection), suppress(ConnectionRefusedError):
        connection.request("POST", path, body, {"Content-Type": "application/json", **headers})
        return connection.getresponse().status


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
    assert feed.wait(60) == 0 and "1 event shown" in feed.log()


def test_slow_connections_shut_out_no_alert(site):
    feed, port = site.listen("alertmanager", "--dry-run")
    with ExitStack() as stack:
        for _ in range(150):
            slow = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            slow.sendall(b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\n{")
        alert = {"status": "firing", "labels": {"node": "core"}}
        assert post(port, "/", json.dumps({"alerts": [alert]})) == 200
    assert '"u": "core", "state": "down"' in feed.log()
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
            assert site.status("links") == (2,) and list(site.quiet().values()) == [True]
        answer[:] = 200, graph("ab")
        until(lambda: site.status("links") == (1,) and list(site.quiet().values()) == [False])
        server.shutdown()
    assert "changed nothing" in feed.log() and "hidden" not in feed.log()


def test_a_polled_command_and_the_daemon_s_doubts(site, tmp_path):
    site.daemon.start()
    site.ask("ingest", events=[{"op": "up", "u": "a", "v": "b", "key": key} for key in "12"])
    answer = tmp_path / "answer"
    feed = site.feed("--command", f"cat {answer}", "--every", 0.1, "--format", "alertmanager")
    until(lambda: site.quiet() == {"alertmanager": True})
    answer.write_text('[{"labels": {"source": "a", "target": "b"}}]')
    until(lambda: site.quiet() == {"alertmanager": False} and "several links" in feed.log())
    assert feed.log().count("No such file") == 1 and site.status("links") == (2,)


def test_a_poll_that_is_refused_is_told_once_and_the_feed_goes_on(site, tmp_path):
    def publish(*pairs):
        links = [{"source": u, "target": v} for u, v in pairs]
        (tmp_path / "new").write_text(json.dumps({"type": "NetworkGraph", "links": links}))
        (tmp_path / "new").replace(tmp_path / "map")

    site.daemon.options += ["--limit", "nodes=3"]
    site.daemon.start()
    publish("ab", "bc", "cd")
    feed = site.feed(tmp_path / "map", "--every", 0.05, "--source", "map")
    until(lambda: site.status("seq")[0] > 3 or feed.poll())
    assert site.quiet() == {"map": True} and feed.log().count("limits.nodes") == 1
    publish("ab", "bc")
    until(lambda: site.working() == ["a b", "b c"] and site.quiet() == {"map": False})


@pytest.mark.parametrize("way", ["file", "pipe"])
def test_a_line_that_is_refused_costs_no_other_line(site, tmp_path, way):
    def lines(*changes):
        return "".join(f"<9>1: a: %BGP-5-ADJCHANGE: neighbor {each}\n" for each in changes).encode()

    site.daemon.options += ["--limit", "nodes=3"]
    site.daemon.start()
    with (tmp_path / "log").open("wb") as log:
        if way == "file":
            feed = site.feed(tmp_path / "log", "--follow")
        else:
            feed = site.feed("-", "--format", "syslog")
        stream = log if way == "file" else feed.stdin
        stream.write(lines("b Up", "c Up"))
        stream.flush()
        until(lambda: site.working() == ["a b", "a c"])
        stream.write(lines("d Up", "b Down"))
        stream.flush()
        until(lambda: site.working() == ["a c"] or feed.poll())
    assert feed.poll() is None and "limits.nodes" in feed.log()
    assert [row["rejected"] for row in site.ask("sources")["sources"]] == [1]
    if way == "pipe":
        feed.communicate()
        assert feed.returncode == 1 and "refused 1 of the reports" in feed.log()
