"""`describe`, and the tables about service."""

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from tests.observations.reporting import report
from tests.support.daemon import Daemon
from tests.support.peer import ups

LINKS = [("gw", "roof"), ("roof", "cafe"), ("cafe", "yard"), ("cafe", "shed")]


@pytest.fixture(scope="module")
def endpoint():
    with Daemon("--clock", "event") as daemon:
        yield daemon.endpoint


@pytest.fixture
def client(endpoint):
    with Client(endpoint) as client:
        client.ingest([{"op": "remove", "u": row["node"]} for row in client.topology()["nodes"]])
        client.ingest([*ups(LINKS), {"op": "up", "u": "gw", "v": "mill", "key": "fibre"}])
        yield client


@pytest.fixture
def call(client, capsys):
    def output(command, *more, status=0):
        with pytest.raises(SystemExit) as ending:
            main([*command.split(), *more, "--connect", client.endpoint])
        written = capsys.readouterr()
        assert ending.value.code == status, written.err
        return written.err if status in (1, 2) else written.out

    return output


def test_describe_sets_what_is_given_and_changes_no_state(client, call):
    client.ingest([{"op": "node_down", "u": "cafe"}])
    call("describe cafe --weight 40 --label Corner --pos 8.8,53.1 --risks power,flood")
    call("describe gw cafe --root")
    assert call("describe cafe --no-root") == call("describe cafe")
    cafe = client.topology(around=["cafe"], limit=1)["nodes"][0]
    assert (cafe["up"], cafe["weight"], cafe["risks"]) == (False, 40, ["flood", "power"])
    assert (cafe["label"], cafe["pos"], client.status()["roots"]) == ("Corner", [8.8, 53.1], 1)
    assert "fibre" in call("describe --link mill,gw --risks duct")
    assert "duct" in call("topology") and "duct" not in call("describe --link gw,mill --risks", "")


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("gw typo --root", 1, "there is no node 'typo'; --create"),
        ("gw --weight -1", 1, "weight must be at least 0"),
        ("gw --weight nan", 1, "finite number"),
        ("gw --pos 1", 1, "list of 2"),
        ("gw --p 0.5", 2, "links only"),
        ("--link gw,roof --root", 2, "nodes only"),
        ("--link gw,roof --link gw,cafe --risks duct", 1, "no link between"),
        ("--link gw,mill,radio --risks duct", 1, "keys 'fibre'"),
        ("--root", 2, "name a node"),
    ],
)
def test_a_bad_description_changes_nothing(command, status, words, client, call):
    before = client.status()["seq"]
    assert words in call(f"describe {command}", status=status)
    assert client.status()["seq"] == before


def test_tables_lead_with_service_once_a_root_is_known(client, call):
    assert "describe NAME --root" in call("outages", status=1)
    assert "--objective" not in call("cuts")
    assert "3 pieces" in call("impact --nodes cafe")
    call("describe gw --root")
    call("describe cafe --weight 40 --label Corner")
    assert "--objective service" in call("cuts") and "No outage" in call("outages")
    assert "weight lost" in (cuts := call("cuts --objective service")) and "--objective" not in cuts
    assert call("impact --nodes roof").splitlines()[:5] == [
        "Service lost: weight 43, with 3 other nodes cut off from the roots",
        *("  cafe (Corner)", "  shed", "  yard", ""),
    ]
    assert "link cafe (Corner) -- roof" in call("exposed --top 1")
    client.ingest([{"op": "down", "u": "roof", "v": "cafe", "t": 100}, {"op": "tick", "t": 400}])
    assert call("outages").splitlines() == [
        "Outage 1: 3 nodes, weight 42, since 100 (5m)",
        "  cause  link cafe (Corner) -- roof is down; its repair restores 42",
        "  nodes  cafe (Corner), shed, yard",
    ]
    assert "3 of 6 nodes, from 1 root; see streamcrit outages" in call("status")


def test_a_quiet_feed_takes_back_the_all_clear(client, call):
    call("describe gw roof cafe yard shed mill --root")
    questions = {"outages": 0, "exposed": 0, "impact --nodes shed --check": 5}
    assert not any("DOUBT" in call(question) for question in questions)
    client.ingest([report("poll", "alert", error="cannot read")])
    try:
        for question, status in questions.items():
            assert "The feed poll has been quiet" in call(question, status=status)
        assert "every node is served" not in call("outages")
        assert "No single failure" not in call("exposed")
    finally:
        call("sources --forget poll")


def test_cuts_says_that_its_list_is_cut_short(call):
    assert "These are 1 of 3 nodes; see --top." in call("cuts --top 1")
    assert "--top" not in call("cuts")
