"""`sources` with `nodes`: what each feed says of some nodes and of their links."""

import pytest

from streamcrit.protocol.errors import RequestError
from streamcrit_client.cli.views import doubts
from tests.observations.reporting import Network, seen


@pytest.fixture
def net():
    net = Network()
    net.tell("lldp", "neighbor", seen("b e1", "a e7"), seen("b e2", "c e0"), seen("c e1", "d e0"))
    net.tell("log", "adjacency", seen("b e1", "a", u_address="192.0.2.2", v_address="192.0.2.1"))
    net.tell("traps", "port", seen("a e7", state="down"))
    net.tell("ping", "answer", seen("b"), seen("c"))
    return net


def test_each_claim_is_listed_with_its_ports_and_addresses_at_the_right_ends(net):
    node, to_a, to_c = net.ask("sources", nodes=["b"])["claims"]
    assert [(said["source"], said["state"]) for said in node["says"]] == [("ping", "up")]
    assert [(row["u"], row["v"]) for row in (to_a, to_c)] == [("a", "b"), ("b", "c")]
    assert {(row["u"], row["v"], row["key"]) for row in (to_a, to_c)} < net.links().keys()
    fields = ("source", "observer", "state", "u_port", "v_port", "u_address", "v_address")
    assert [tuple(map(said.get, fields)) for said in to_a["says"]] == [
        ("traps", "a", "down", "e7", None, None, None),
        ("log", "b", "up", None, "e1", "192.0.2.1", "192.0.2.2"),
        ("lldp", "b", "up", "e7", "e1", None, None),
    ]


def test_a_link_between_two_of_the_nodes_is_listed_once(net):
    rows = net.ask("sources", nodes=["b", "c", "b"])["claims"]
    assert [row.get("node") or row["u"] + row["v"] for row in rows] == ["b", "c", "ab", "bc", "cd"]


def test_claims_come_only_on_request_and_of_known_nodes(net):
    assert "claims" not in net.ask("sources")
    with pytest.raises(RequestError, match="nowhere"):
        net.ask("sources", nodes=["nowhere"])


def test_the_command_prints_them(net):
    text = "\n".join(doubts.sources(net.ask("sources", nodes=["a"])))
    assert "\nnode a\n" in text and "traps says down at a since" in text
