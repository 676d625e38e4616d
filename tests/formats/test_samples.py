"""Each public sample against a parser that shares nothing with the product."""

import csv
import gc
import gzip
import json
import lzma
import re
from collections import Counter

import networkx as nx
import pytest

from streamcrit.formats.read import read_events
from tests.formats.events import graph_of, observations, up


@pytest.fixture(autouse=True)
def no_collections():
    """Events form no cycles, and searching so many for cycles takes long."""
    gc.disable()
    yield
    gc.enable()


def events_of(path):
    return [event for batch in read_events(path) for event in batch]


def check(path, nodes, pairs):
    """`pairs` has each link once, parallel ones each by itself."""
    found_nodes, links = graph_of(events_of(path))
    assert found_nodes == set(map(str, nodes)), path
    expected = Counter(tuple(sorted(map(str, pair))) for pair in pairs if len(set(pair)) == 2)
    assert Counter(link[:2] for link in links) == expected, path


def test_adjacency_lists(data):
    paths = sorted((data / "cnp").iterdir())
    assert paths
    for path in paths:
        count, *lines = path.read_text().splitlines()
        rows = [re.findall(r"\d+", line) for line in lines if line.strip()]
        check(path, range(int(count)), {frozenset((row[0], v)) for row in rows for v in row[1:]})


@pytest.mark.parametrize(
    "name", ["karate", "power", "dolphins", "polbooks", "adjnoun", "netscience"]
)
def test_classic_gml(data, name):
    path = data / "classic" / f"{name}.gml"
    graph = nx.read_gml(path, label="id" if name in ("karate", "power") else "label")
    check(path, graph, graph.edges())


def test_roads(data):
    header, *lines = lzma.decompress((data / "roads/NY.gr.xz").read_bytes()).decode().splitlines()
    check(data / "roads/NY.gr.xz", range(1, int(header.split()[2]) + 1), map(str.split, lines))


def test_as733(data):
    path = data / "streams/as733_events.csv"
    rows = csv.DictReader(path.read_text().splitlines())
    assert events_of(path) == [{"t": int(row.pop("snapshot")), **row} for row in rows]


def test_college_messages(data):
    path = data / "streams/CollegeMsg.txt.gz"
    rows = map(str.split, gzip.decompress(path.read_bytes()).decode().splitlines())
    assert events_of(path) == [up(u, v, t=int(t)) for u, v, t in rows]


def test_netjson(data):
    path = data / "feeds/netjson-ninux.json"
    graph = json.loads(path.read_text())
    pairs = {frozenset((e["source"], e["target"])) for e in graph["links"] if "target" in e}
    check(path, {each["id"] for each in graph["nodes"]}.union(*pairs), pairs)


def test_meshviewer(data):
    path = data / "feeds/meshviewer-bremen.json"
    mesh = json.loads(path.read_text())
    pairs = [(link["source"], link["target"]) for link in mesh["links"]]
    check(path, [each["node_id"] for each in mesh["nodes"]], pairs)
    offline = {each["node_id"] for each in mesh["nodes"] if not each["is_online"]}
    assert {
        each["u"] for each in observations(events_of(path)) if each.get("state") == "down"
    } == offline


def test_lldp(data):
    path = data / "feeds/lldpctl.json"
    report = json.loads(path.read_text())
    [host] = report["lldp_loc_chassis"]["local-chassis"]["chassis"]
    chassis = [body["chassis"] for each in report["lldp"]["interface"] for body in each.values()]
    others = [each["id"]["value"] if "id" in each else next(iter(each)) for each in chassis]
    check(path, {host, *others}, [(host, other) for other in others])
