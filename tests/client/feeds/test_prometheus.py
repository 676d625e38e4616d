"""What is asked of Prometheus. The lab polls a real one."""

from urllib.parse import parse_qsl, urlsplit

import pytest

from streamcrit_client.cli import main
from tests.support.web_server import web_server


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["feed", "--dry-run", "--format", "prometheus", *map(str, arguments)])
    return ended.value.code


@pytest.mark.parametrize(
    ("tail", "options", "root", "parameters"),
    [
        ("", [], "", {"query": '{__name__=~"ifOperStatus|up|probe_success"}'}),
        ("/prom/?dedup=1", ["--query", 'x{a="&"}'], "/prom", {"dedup": "1", "query": 'x{a="&"}'}),
        ("/api/v1/query?query=y", [], "", {"query": "y"}),
    ],
)
def test_the_query_and_the_token(tail, options, root, parameters, tmp_path, capsys):
    result = [{"metric": {"instance": "a", "ifName": "p"}, "value": [0, "2"]}]
    (tmp_path / "token").write_text("secret")
    with web_server(lambda r: r.reply({"data": {"resultType": "vector", "result": result}})) as web:
        assert run(web.url + tail, "--token-file", tmp_path / "token", *options) == 0
    [(path, authorization)] = web.asked
    assert urlsplit(path).path == f"{root}/api/v1/query" and authorization == "Bearer secret"
    assert dict(parse_qsl(urlsplit(path).query)) == parameters
    assert '{"u": "a", "u_port": "p", "state": "down"}' in capsys.readouterr().out


def test_its_complaint_is_passed_on_without_the_url_s_secrets(capsys):
    with web_server(lambda r: r.reply({"error": f"parse error in {r.path}"}, 400)) as web:
        assert run(f"{web.url}/?key=hidden-key") == 1
    said = capsys.readouterr().err
    assert "parse error" in said and "hidden-key" not in said


def test_only_nodes_of_the_graph_answer(site):
    names = "a:9100", "web", "WEB", "web.example.net"
    result = [{"metric": {"__name__": "up", "instance": e}, "value": [0, "1"]} for e in names]
    with site.daemon:
        site.ask("ingest", events=[{"op": "up", "u": "a", "v": "b"}])
        data = {"resultType": "vector", "result": result}
        with web_server(lambda r: r.reply({"data": data})) as web:
            feed = site.feed("--format", "prometheus", web.url)
            assert feed.wait() == 0, feed.log()
        reply = site.ask("sources")
        assert [row["observations"] for row in reply["sources"]] == [1] and not reply["similar"]
        assert site.status("nodes") == (2,)
