import csv
import dataclasses
import json
import os

import networkx as nx
import pytest

from streamcrit import Engine
from streamcrit.compute.work import Work
from streamcrit.formats.export.files import FORMATS, prune, write_snapshot
from streamcrit.formats.read import ReadOptions, read_events
from tests.formats.events import describe, down, node, up

NAMES = [
    *("=1+1", "+a", "-5", "@b", " =c", "\t=d", "'=e", "'", "#f", "007", "NA", " ", " g ", "source"),
    *('a,"b";c', "two\r\nlines", "nul\0\x1b", "_x0041_", "_x0041\0", "<&>", "e\u0301", "é", "😀"),
    *("\ufeff", "\uffff\u2028", "x" * 256, "=" * 256),
]


def snapshot_of(events):
    engine = Engine()
    engine.apply(events, match=True)
    return engine.plan_snapshot(None).run(Work.within(None))


@pytest.fixture(scope="module")
def snapshot():
    return snapshot_of(
        [
            *(node(name, label=name, pos=[1.5, -2]) for name in NAMES),
            *(up("hub", name, key=name) for name in NAMES),
            *(up("hub", "a"), up("hub", "a", key="2", p=0.25, ttl=60), down("a", "b")),
            *(node("off", label="Off"), up("off", "a", p=0.5), {"op": "node_down", "u": "off"}),
            node("lone"),
            describe("hub", root=True, weight=0, risks=[*NAMES, "_x003B_", "_x003B;"]),
            describe("a", v="hub", risks=[f"{n:02}" + "\0" * 254 for n in range(64)]),
            describe("a", v="b", p=0.75, risks=["=duct", "a;b"]),
            describe("off", root=True, weight=2.5, risks=["power"]),
        ]
    )


def state(snapshot):
    return list(snapshot.nodes()), list(snapshot.links())


@pytest.mark.parametrize("kind", FORMATS)
def test_an_export_fed_back_in_gives_the_same_graph(snapshot, tmp_path, kind):
    paths, notes = write_snapshot(snapshot, tmp_path, [kind]), []
    batches = (each for path in paths for each in read_events(path, ReadOptions(warn=notes.append)))
    assert state(snapshot_of([event for batch in batches for event in batch])) == state(snapshot)
    assert not notes


@pytest.mark.parametrize("kind", FORMATS)
def test_an_empty_graph_is_exported_and_read(tmp_path, kind):
    for path in write_snapshot(snapshot_of([]), tmp_path, [kind]):
        assert list(read_events(path)) == []


def test_the_tables_of_an_earlier_release_are_still_known_as_exports(read):
    nodes = "node,state,label,x,y,component,size,since,integral,mean,lcc,lcc_stderr,critical\n"
    assert read(nodes + "'=a,up,,,,0,1,0,0,1,0,0,\n") == [node("=a")]
    links = "source,target,key,state,working,p,ttl,expires\n"
    assert read(links + "'=a,b_x000A_,,down,0,,,\n") == [down("=a", "b\n", key="")]


def test_networkx_sees_the_true_connectivity(snapshot, tmp_path):
    as_json, as_xml = write_snapshot(snapshot, tmp_path, ["json", "graphml"])
    graphs = nx.node_link_graph(json.loads(as_json.read_text())), nx.read_graphml(as_xml)
    for graph in graphs:
        assert graph.number_of_edges() == snapshot.graph["links"] == graph.graph["links"]
        assert graph.number_of_edges("hub", "a") == 2 and not graph.has_edge("off", "a")
        assert graph.nodes["hub"]["lcc"] > 0 and graph.nodes["hub"]["component"] == 0
    assert set(graphs[0]) == {*NAMES, "hub", "a", "b", "off", "lone"}
    assert graphs[0].graph["critical"]["nodes"][0]["node"] == "hub"
    assert graphs[1].nodes["hub"]["critical"] == 1


def test_no_cell_is_a_formula(snapshot, tmp_path):
    for path in write_snapshot(snapshot, tmp_path, ["csv"]):
        rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        texts = {
            row.get(name, "")
            for row in rows
            for name in ("node", "label", "source", "key", "risks")
        }
        assert {"'=1+1", "'007"} <= set(texts)
        assert not [text for text in texts if text.lstrip().startswith(tuple("=+-@"))]


def test_a_failed_export_leaves_nothing(snapshot, tmp_path):
    def links():
        assert not list(tmp_path.glob("snapshot*"))
        raise OSError("full")

    with pytest.raises(OSError, match="full"):
        write_snapshot(dataclasses.replace(snapshot, links=links), tmp_path, ["csv"])
    assert not list(tmp_path.iterdir())


def test_prune_keeps_the_newest_and_whatever_is_not_ours(snapshot, tmp_path):
    foreign = [tmp_path / name for name in ("snapshot-mine.json", "notes.txt", ".x.tmp")]
    ahead = tmp_path / "snapshot-29990101T000000.000000Z.json"
    abandoned, under_way = (tmp_path / f".{ahead.stem}.{end}.tmp" for end in ("json", "graphml"))
    for path in (*foreign, ahead, abandoned, under_way):
        path.touch()
    for path in (*foreign, abandoned):
        os.utime(path, (0, 0))
    written = [write_snapshot(snapshot, tmp_path, ["json", "csv"]) for _ in range(3)]
    prune(tmp_path, 2)
    assert set(tmp_path.iterdir()) == {*foreign, under_way, *written[1], *written[2]}
