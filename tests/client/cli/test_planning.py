"""Planning from the command line and the client."""

import json

import pytest

from streamcrit_client import Client
from streamcrit_client.cli import main
from tests.support.daemon import Daemon

LINKS = [
    ("core1", "core2", "A"),
    ("core1", "agg", "B"),
    ("core2", "agg", "B"),
    ("agg", "edge", "C"),
]
EVENTS = [
    *({"op": "up", "u": u, "v": v, "risks": [duct]} for u, v, duct in LINKS),
    *({"op": "up", "u": core, "v": "lab"} for core in ("core1", "core2")),
    *({"op": "describe", "u": core, "root": True} for core in ("core1", "core2")),
    *({"op": "describe", "u": node, "label": node.upper()} for node in ("lab", "edge")),
]


@pytest.fixture(scope="module")
def endpoint():
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        client.ingest(EVENTS)
        yield daemon.endpoint


@pytest.fixture
def call(capsys, endpoint):
    def ended(words, *more):
        target = [] if "--file" in more else ["--connect", endpoint]
        with pytest.raises(SystemExit) as ending:
            main([*words.split(), *map(str, more), *target])
        written = capsys.readouterr()
        return ending.value.code, written.out + written.err

    return ended


@pytest.mark.parametrize(
    ("words", "status", "shown"),
    [
        ("impact --risks B", 0, "edge (EDGE)"),
        ("impact --risks B --check", 4, "Check failed"),
        ("impact --risks B --check --json", 4, '"safe": false'),
        ("impact --links core1,lab --check", 4, "gain a single point of failure:\n  lab (LAB)"),
        ("impact --links core1,lab --check --allow-exposed", 0, "passed: no node is cut off.\n"),
        ("impact --risks B --check --allow-exposed", 4, "Check failed"),
        ("impact --risks B --allow-exposed", 1, "allow_exposed goes with check"),
        ("impact --links core1,core2 --check", 0, "Check passed"),
        ("impact --nodes edge --check", 0, "Check passed"),
        ("impact --risks B --add edge,lab --check", 4, "2 nodes would gain a single point"),
        ("impact --risks B --add edge,lab --check --allow-exposed", 0, "Check passed"),
        ("impact --risks B --add edge,lab,B --check", 4, "Check failed"),
        ("impact --check", 2, "--check needs something to fail"),
        ("impact --add edge,lab --check", 2, "--check needs something to fail"),
        ("impact --risks Z --check", 1, "nothing has the risk 'Z'"),
        ("contingencies --objective service --of risks", 0, "risk B"),
        ("contingencies --depth 2 --of links --top all", 0, "link core1 -- lab (LAB)"),
        ("contingencies --depth 2 --of risks --objective service", 0, "No two failures"),
        ("reinforce --k 1", 0, "edge (EDGE)"),
        ("reinforce --k 1 --candidates core1,core2", 0, "No new link"),
        ("reinforce --k 1 --candidates edge,lab,cheap", 2, "U,V,COST"),
    ],
)
def test_statuses_and_tables(call, words, status, shown):
    ended, output = call(words)
    assert (ended, shown in output) == (status, True), output


def test_candidates_from_a_file(call, tmp_path):
    offers = tmp_path / "offers.csv"
    offers.write_text(
        '\ufeffSource;Target;Cost;Risks\r\nedge;lab;90;\r\n\r\nedge;core1;2;"B,C"\r\n'
    )
    links = json.loads(call("reinforce --k 1 --json --candidates", f"@{offers}")[1])["links"]
    assert [(row["v"], row["cost"], row["risks"]) for row in links] == [("core1", 2, ["B", "C"])]
    for text, words in (("u,v,price\n", "header"), ("u,v,cost\nedge,lab,\n", "line 2")):
        offers.write_text(text)
        status, output = call("reinforce --k 1 --candidates", f"@{offers}")
        assert status == 2 and words in output


def test_a_duct_from_a_column(call, tmp_path):
    table = tmp_path / "links.csv"
    table.write_text("source,target,duct\n" + "".join(",".join(row) + "\n" for row in LINKS))
    words = "impact --risks B --json --columns risks=duct --root core1 --root core2"
    reply = json.loads(call(words, "--file", table)[1])
    assert reply["service"] == {"weight_lost": 2, "cut_off": ["agg", "edge"]}


def test_the_client(endpoint):
    with Client(endpoint) as client:
        work = {"risks": {"B"}, "add": [("edge", "lab")], "check": True}
        assert not client.impact(**work)["safe"]
        assert client.impact(**work, allow_exposed=True)["safe"]
        worst = client.contingencies(2, of=["nodes"], objective="service", top=1)["contingencies"]
        assert worst[0]["failures"] == [{"node": "core1"}, {"node": "core2"}]
        picked = client.reinforce(1, candidates=[{"u": "edge", "v": "lab", "cost": 2}])
        assert picked["links"][0]["exposure_after"] < picked["exposure_before"]
        assert client.lcc(p=0, objective="service")["nodes"][0]["node"] == "agg"
