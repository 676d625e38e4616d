"""Public data sets, fed with the command to a real daemon, against independent readings."""

import csv
import gzip
import json
import lzma

import networkx as nx
import pytest

from streamcrit_client import Client
from tests.client.command import run
from tests.client.oracle import Replay
from tests.support.daemon import Daemon


@pytest.fixture
def client():
    with Daemon("--clock", "event") as daemon, Client(daemon.endpoint) as client:
        yield client


def feed(client, *arguments):
    ended = run("feed", *arguments, "--connect", client.endpoint)
    assert ended.returncode == 0, ended.stderr


def pairs(graph):
    return sum(len(each) * (len(each) - 1) // 2 for each in nx.connected_components(graph))


def assert_articulations(client, graph):
    scores = client.lcc(p=0, top=None)["nodes"]
    assert {row["node"] for row in scores if row["score"]} == set(nx.articulation_points(graph))
    reply = client.critical(3)
    graph.remove_nodes_from(row["node"] for row in reply["nodes"])
    assert reply["pairs_after"] == pairs(graph)


def assert_replayed(client, replay):
    status, expected = client.status(), replay.status()
    assert {name: status[name] for name in expected} == expected
    rows = client.integrals(top=None)["nodes"]
    assert {row["node"]: row["integral"] for row in rows} == replay.integrals()
    assert_articulations(client, nx.Graph(replay.links()))


def test_as_733(data, client):
    path = data / "streams/as733_events.csv"
    feed(client, path)
    _, *rows = csv.reader(path.read_text().splitlines())
    assert_replayed(client, Replay([(int(t), u, v, op == "up") for t, op, u, v in rows]))


def test_college_messages_that_live_a_day(data, client):
    path = data / "streams/CollegeMsg.txt.gz"
    feed(client, path, "--ttl", 86400)
    rows = map(str.split, gzip.decompress(path.read_bytes()).decode().splitlines())
    assert_replayed(client, Replay([(int(t), u, v, True) for u, v, t in rows], ttl=86400))


def test_new_york_roads(data, client):
    path = data / "roads/NY.gr.xz"
    feed(client, path)
    graph = nx.Graph(map(str.split, lzma.decompress(path.read_bytes()).decode().splitlines()[1:]))
    status = client.status()
    assert (status["nodes"], status["links"]) == (len(graph), graph.size())
    assert status["pairs"] == pairs(graph)
    assert_articulations(client, graph)


def test_service_on_the_bremen_mesh(client, data):
    def served(graph):
        pieces = nx.connected_components(graph)
        return {name for piece in pieces if piece & gateways for name in piece}

    path = data / "feeds/meshviewer-bremen.json"
    document = json.loads(path.read_text())
    clients = {node["node_id"]: node["clients"] for node in document["nodes"] if node["is_online"]}
    gateways = {node["node_id"] for node in document["nodes"] if node["is_gateway"]}
    mesh = nx.Graph((link["source"], link["target"]) for link in document["links"])
    mesh.add_nodes_from(clients)
    mesh = mesh.subgraph(clients).copy()
    now = served(mesh)
    feed(client, path)

    assert client.status()["served_weight"] == sum(clients[name] for name in now)
    unserved = [name for each in client.outages(top=None)["outages"] for name in each["nodes"]]
    assert sorted(unserved) == sorted({node["node_id"] for node in document["nodes"]} - now)
    rows = client.cuts(objective="service")["nodes"]
    exposed = {row["node"] for row in client.exposed(top=None)["nodes"]}
    assert len(rows) == 10
    for row in rows:
        lost = now - served(nx.restricted_view(mesh, [row["node"]], [])) - {row["node"]}
        assert row["weight_lost"] == sum(clients[name] for name in lost) and lost <= exposed
        assert client.impact(nodes=[row["node"]])["service"]["cut_off"] == sorted(lost)
