"""The HTTP client, against servers on loopback that behave badly."""

import gzip
import socket
import ssl
import time

import pytest
import trustme

from streamcrit.formats.context import FormatError
from streamcrit_client.feeds import fetch
from streamcrit_client.feeds.fetch import Server
from tests.support.web_server import web_server


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(fetch, "RETRY_SECONDS", (0, 0))


def get(url, **options):
    with Server(url, **options) as server, server.open() as source:
        return b"".join(source.chunks())


def failure(url, **options):
    with pytest.raises(FormatError) as raised, Server(url, **options) as server:
        server.json(url)
    return str(raised.value)


def test_one_connection_serves_many_requests_and_answers_are_unpacked():
    ports = set()

    def answer(request):
        ports.add(request.client_address[1])
        request.reply(gzip.compress(b"[1]"), **{"Content-Encoding": "gzip"})

    with web_server(answer) as web, Server(web.url) as server:
        assert [server.json(f"{web.url}/{page}") for page in range(3)] == [[1]] * 3
    assert len(ports) == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2"])
@pytest.mark.parametrize(
    ("login", "token", "header"),
    [
        ("", "secret", "Bearer secret"),
        ("", "Token secret", "Token secret"),
        ("u:p%40ss@", None, "Basic dTpwQHNz"),
    ],
)
def test_credentials_follow_a_redirect_only_on_their_server(host, login, token, header):
    with web_server(lambda request: request.reply(status=403), host=host) as other:
        places = {"/": "/moved", "/moved": f"{other.url}/away"}
        with web_server(lambda r: r.reply(status=302, Location=places[r.path])) as home:
            said = failure(home.url.replace("//", f"//{login}"), token=token)
    assert home.asked == [("/", header), ("/moved", header)]
    assert other.asked == [("/away", None)]
    assert f"403 at {other.url}, where the credentials are not sent" in said


@pytest.mark.parametrize(
    ("location", "cause"), [("/", "more than 10 times"), ("file:///nowhere", "no HTTP URL")]
)
def test_redirects_that_lead_nowhere(location, cause):
    with web_server(lambda request: request.reply(status=301, Location=location)) as web:
        assert cause in failure(web.url)
    assert len(web.asked) <= 11


@pytest.mark.parametrize("padding", [0, 285, 295, 400])
def test_a_server_that_quotes_secrets_gets_none_into_a_message(padding):
    def answer(request):
        request.reply("." * padding + request.headers["Authorization"] + request.path, 400)

    with web_server(answer) as web:
        said = failure(web.url, token="QQQQQQQQQQQQ")
        assert "answered 400" in said and "Q" not in said
        assert ("Bearer ***" in said) == (padding < 290)
        with pytest.raises(FormatError, match=r"400$") as raised:
            get(web.url.replace("//", "//u:QQ@") + "/?key=QQ")
        assert "Q" not in str(raised.value)


@pytest.mark.parametrize(
    ("status", "headers", "attempts"),
    [(503, {}, 3), (429, {"Retry-After": 0}, 3), (429, {"Retry-After": 999}, 1), (404, {}, 1)],
)
def test_retries_are_few_and_only_for_what_may_pass(status, headers, attempts):
    with web_server(lambda request: request.reply(status=status, **headers)) as web:
        assert f"answered {status}" in failure(web.url)
    assert len(web.asked) == attempts


def test_an_answer_that_is_cut_off_is_asked_for_again_and_never_used():
    def answer(request):
        request.close_connection = True
        if len(web.asked) == 5:
            request.reply(b"whole")
        else:
            request.reply(b"the first half", **{"Content-Length": 28})

    with web_server(answer) as web:
        assert "cut off" in failure(web.url)
        assert get(web.url) == b"whole"


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nSlow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_an_answer_that_trickles_runs_out_of_time(start, monkeypatch):
    def answer(request):
        request.wfile.write(start)
        for _ in range(100):
            request.wfile.write(b"x")
            time.sleep(0.02)

    monkeypatch.setattr(fetch, "TOTAL_SECONDS", 0.3)
    with web_server(answer) as web:
        assert "took more than 0.3 s" in failure(web.url)


def test_answers_that_are_too_large_or_no_json(monkeypatch):
    monkeypatch.setattr(fetch, "MOST_BYTES", 1 << 20)
    bodies = {
        "larger than 1 MiB": b" " * (2 << 20),
        "more than": gzip.compress(b"[" + b"0," * (5 << 20)),
        "cut off or damaged": gzip.compress(b"[1]")[:-4],
        "a web page": b"<html>Log in",
    }
    for cause, body in bodies.items():
        with web_server(lambda request, body=body: request.reply(body)) as web:
            assert cause in failure(web.url)


def test_a_private_authority(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    (tmp_path / "empty.pem").write_text("nothing")
    with web_server(lambda request: request.reply(b"hello"), tls) as web:
        assert "--ca-file" in failure(web.url, token="secret")
        assert "no certificate" in failure(web.url, ca_file=tmp_path / "empty.pem")
        assert "absent.pem: No such file" in failure(web.url, ca_file=tmp_path / "absent.pem")
        assert web.asked == []
        assert get(web.url, ca_file=tmp_path / "ca.pem") == b"hello"
    with web_server(None, tls, "127.0.0.2") as impostor:
        assert "mismatch" in failure(impostor.url, ca_file=tmp_path / "ca.pem")


def test_the_environment_s_proxy_is_used_except_for_this_machine(monkeypatch):
    def answer(request):
        request.reply(request.headers.get("Proxy-Authorization", "direct").encode())

    with web_server(answer) as proxy, web_server(answer, host="127.0.0.2") as web:
        monkeypatch.setenv("http_proxy", proxy.url.replace("//", "//u:p@"))
        monkeypatch.setenv("no_proxy", "example.net")
        assert get(f"{web.url}/a") == b"Basic dTpw" and proxy.asked == [(f"{web.url}/a", None)]
        assert get(proxy.url) == b"direct"
        monkeypatch.setenv("no_proxy", "127.0.0.2")
        assert get(web.url) == b"direct"


def test_bad_urls_and_tokens_are_named_and_not_quoted(tmp_path):
    for url in ("http://u:secret@[::1", "http://u:secret@127.0.0.1:port/", "http:///"):
        assert "no valid URL" in failure(url) and "secret" not in failure(url)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "Connection refused" in failure(f"http://127.0.0.1:{closed.getsockname()[1]}")
    for content in ("", "secret\nsecret"):
        (tmp_path / "token").write_text(content)
        with pytest.raises(FormatError, match=r"token: it must hold the token on one line"):
            fetch.read_token(tmp_path / "token")
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfsecret\r\n")
    assert fetch.read_token(tmp_path / "token") == "secret"
