"""The limits that both HTTP servers share, tried on the page and on the webhook."""

import functools
import socket
import threading
from contextlib import ExitStack, suppress

import pytest

from streamcrit_client import Client
from streamcrit_client.feeds.webhook import Webhook
from streamcrit_client.listening import http
from streamcrit_client.listening.address import Address
from streamcrit_client.web.routes import serve
from tests.support.daemon import until

ANY_PORT = Address("127.0.0.1", 0)
POST = b"POST /api/impact HTTP/1.1\r\nHost: localhost\r\n"


@pytest.fixture
def log():
    return []


@pytest.fixture
def page(log, tmp_path):
    with serve(functools.partial(Client, f"ipc://{tmp_path}/x"), ANY_PORT, log.append) as url:
        yield Address.parse(url)


@pytest.fixture
def webhook(log):
    with http.serve_http(Webhook(None, log.append, log.append), ANY_PORT, log.append) as address:
        yield address


@pytest.fixture(params=["page", "webhook"])
def server(request):
    return request.getfixturevalue(request.param)


def exchange(address, request):
    with socket.create_connection(address, 60) as peer:
        peer.sendall(request)
        return peer.makefile("rb").read()


def status(address, request):
    return int(exchange(address, request).split()[1])


def test_more_connections_take_no_more_threads_and_make_room(server, log):
    threads = threading.active_count()
    with ExitStack() as stack:
        for _ in range(http.CONNECTIONS + 20):
            stack.enter_context(socket.create_connection(server)).sendall(POST)
        assert status(server, b"PUT / HTTP/1.1\r\nHost: localhost\r\n\r\n") == 501
        assert threading.active_count() <= threads
    assert log == ["all 100 connections are taken; dropped the slowest (from 127.0.0.1)"]


@pytest.mark.parametrize("opening", [POST + b"X: ", POST + b"Content-Length: 60000\r\n\r\n"])
def test_a_request_that_trickles_in_is_dropped(server, log, opening, monkeypatch):
    def trickle():
        with suppress(ConnectionError):
            peer.sendall(b"x")
            return False
        return True

    with socket.create_connection(server) as peer:
        peer.sendall(opening)
        assert status(server, b"PUT / HTTP/1.1\r\nHost: localhost\r\n\r\n") == 501
        monkeypatch.setattr(http, "REQUEST_SECONDS", 0.3)
        until(trickle)
    assert log == ["dropped a request that took over 0.3 s (from 127.0.0.1)"]


def test_the_time_to_answer_is_not_held_against_the_peer(monkeypatch, log):
    def deliver(notification):
        monkeypatch.setattr(http, "REQUEST_SECONDS", 0.2)
        with socket.create_connection(address, 60) as later:
            assert later.recv(1) == b""
        monkeypatch.undo()

    with http.serve_http(Webhook(None, deliver, log.append), ANY_PORT, log.append) as address:
        assert status(address, POST + b"Content-Length: 2\r\n\r\n{}") == 200


def test_a_body_needs_a_length_within_the_limit(page, webhook, log):
    chunked = POST + b"Transfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n0\r\n\r\n"
    for request in (POST + b"\r\n", chunked):
        assert (status(page, request), status(webhook, request)) == (400, 411)
    huge = POST + b"Content-Length: 9000000000\r\n\r\n"
    assert status(page, huge) == status(webhook, huge) == 413
    assert status(page, POST + b"Content-Length: 70000\r\n\r\n" + bytes(70000)) == 413
    assert any("413" in line for line in log)


def test_head_has_no_body(page):
    for host, code in ((b"localhost", b" 200 "), (b"other.example", b" 403 ")):
        answer = exchange(page, b"HEAD / HTTP/1.1\r\nHost: %b\r\n\r\n" % host)
        assert code in answer and answer.endswith(b"\r\n\r\n") and b"nosniff" in answer


def test_a_taken_port_is_named(webhook):
    again = http.serve_http(Webhook(None, print, print), webhook, print)
    with pytest.raises(OSError, match=f"cannot listen on {webhook}"), again:
        pass
