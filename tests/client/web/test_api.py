"""GET /api/v1/OP, against a real daemon and the command."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from streamcrit.protocol.ops import OPS
from streamcrit_client.cli import main
from tests.client.web.running import LINKS, ODD_NAMES, fetch, ups
from tests.client.web.test_routes import served
from tests.support.daemon import until


def get(url, op, *parameters, **headers):
    status, text, sent = fetch(url, f"/api/v1/{op}?{urlencode(parameters)}", **headers)
    assert sent["Content-Type"] == "application/json"
    return status, json.loads(text)


def timeless(reply):
    return {name: each for name, each in reply.items() if name not in ("at", "recomputed")}


@pytest.fixture(scope="module")
def url(endpoint):
    with served(endpoint) as address:
        yield address


@pytest.fixture
def network(client):
    odd = [("e", name) for name in (*ODD_NAMES, "x,y", "Zürich")]
    client.ingest([*ups(LINKS + odd), {"op": "describe", "u": "a", "root": True}])


def test_every_query_is_offered_and_nothing_else(url, network, client):
    needed = {"u": "a", "v": "b", "k": 1, "centrality": "degree"}
    seq = client.status()["seq"]
    for name, op in OPS.items():
        given = [(field, needed.get(field)) for field, each in op.fields.items() if each.required]
        status, reply = get(url, name, *given)
        if op.kind == "write" or name == "snapshot":
            assert (status, reply["error"]["field"]) == (404, "op")
        else:
            assert (status, reply["ok"]) == (200, True), reply
    assert fetch(url, "/api/v1/status", "{}")[0] == 405
    assert client.status()["seq"] == seq


@pytest.mark.parametrize(
    ("op", "parameters"),
    [
        ("impact", [("nodes", r"x\,y,Zürich"), ("nodes", ODD_NAMES[0]), ("links", "c,d")]),
        ("impact", [("links", "a,b"), ("links", "a,c"), ("add", "a,e,duct")]),
        ("impact", [("links", "a,b"), ("check", ""), ("allow-exposed", "")]),
        ("cuts", [("top", "all"), ("objective", "service")]),
        ("reachable", [("u", "x,y"), ("v", ODD_NAMES[2])]),
        ("connectedness", [("prior", "2,5"), ("samples", "9")]),
    ],
)
def test_values_are_spelled_as_in_the_command(url, network, endpoint, capsys, op, parameters):
    options = [f"--{name}={text}".removesuffix("=") for name, text in parameters]
    with pytest.raises(SystemExit, match="0"):
        main([op, *options, "--json", "--connect", endpoint])
    assert timeless(get(url, op, *parameters)[1]) == timeless(json.loads(capsys.readouterr().out))


def test_flags_and_times(url, network):
    assert "safe" not in get(url, "impact", ("nodes", "d"), ("check", "false"))[1]
    assert get(url, "impact", ("nodes", "d"), ("check", "true"))[1]["safe"] is False
    assert get(url, "status", ("at", "now"))[1]["nodes"] == 10
    _, early = get(url, "status", ("at", "2001-01-01T02:00"), ("timezone", "+02:00"))
    assert "2001-01-01T00:00:00Z" in early["error"]["message"]


@pytest.mark.parametrize(
    ("op", "parameters", "status", "field"),
    [
        ("cuts", [("top", "many")], 400, "top"),
        ("cuts", [("top", "-1")], 400, "top"),
        ("cuts", [("top", "1"), ("top", "2")], 400, "top"),
        ("cuts", [("file", "links.csv")], 400, "file"),
        ("cuts", [("op", "reset_clock")], 400, "op"),
        ("cuts", [("at", "teatime")], 400, "at"),
        ("cuts", [("timezone", "Nowhere")], 400, "timezone"),
        ("cuts", [("timeout", "nan")], 400, "timeout"),
        ("cuts", [("top", "9" * 30)], 400, "top"),
        ("critical", [], 400, "k"),
        ("impact", [("check", "perhaps")], 400, "check"),
        ("impact", [("nodes", b"\xff")], 400, None),
        ("impact", [("nodes", "nobody")], 404, "nodes"),
        ("lcc", [("samples", "2000000")], 413, "samples"),
        ("lcc", [("samples", "1000000"), ("timeout", "1e-6")], 504, None),
    ],
)
def test_an_error_has_its_status_and_its_field(url, network, op, parameters, status, field):
    got, reply = get(url, op, *parameters)
    assert (got, reply["ok"], reply["error"].get("field")) == (status, False, field), reply


def test_no_file_of_the_server_is_read(url, network, tmp_path):
    (tmp_path / "links.csv").write_text("u,v\na,e\n")
    status, reply = get(url, "impact", ("add", f"@{tmp_path}/links.csv"))
    assert status == 400 and "only the command" in reply["error"]["message"]


def test_another_site_cannot_cause_work_but_may_link(url, network):
    foreign = {"Sec-Fetch-Site": "cross-site"}
    assert fetch(url, "/api/v1/lcc", **foreign, **{"Sec-Fetch-Mode": "no-cors"})[0] == 403
    assert fetch(url, "/api/v1/cuts", **foreign, **{"Sec-Fetch-Mode": "navigate"})[0] == 200


def test_an_absent_daemon_is_a_503(tmp_path):
    with served(f"ipc://{tmp_path}/none") as url:
        status, reply = get(url, "status")
    assert (status, reply["error"]["code"]) == (503, "no_daemon")


def test_few_may_wait_and_slow_queries_hold_up_no_outages(network, endpoint):
    release, held = threading.Event(), threading.Event()

    def hold(op):
        if op == "bridges" and threading.current_thread().name.startswith("waitress"):
            held.set()
            release.wait(120)

    with served(endpoint, hold) as url, ThreadPoolExecutor(10) as pool:
        asked = [pool.submit(get, url, "bridges")]
        held.wait(60)
        assert get(url, "outages")[0] == 200
        asked += [pool.submit(get, url, "bridges") for _ in range(9)]
        until(lambda: sum(each.done() for each in asked) == 2)
        release.set()
        assert sorted(each.result()[0] for each in asked) == [200] * 8 + [429] * 2
