"""Links that may be paths which the network does not have."""

import pytest

from tests.observations.reporting import Network, seen


@pytest.fixture(params=["table", "inventory"])
def listed(request):
    """A network with these cables, from a table or from NetBox."""

    def listed(*cables):
        net, said = Network(), [seen(*cable) for cable in cables]
        if request.param == "table":
            net.table(*(("up", s["u"], s["v"], f"{s['u_port']}|{s['v_port']}") for s in said))
        else:
            net.tell("netbox", "inventory", *said, full=True)
        return net

    return listed


def doubted(net, why=""):
    reply = net.ask("sources")
    assert reply["counts"]["disputed"] == len(reply["disputed"])
    assert all(why in row["advice"] for row in reply["disputed"])
    return [(row["u"], row["v"], row["key"]) for row in reply["disputed"]]


def test_lldp_has_another_neighbour_on_the_port(listed):
    net = listed(("a Gi0/1", "b Gi0/1"))
    net.tell("poll", "port", seen("a Gi0/1"), full=True)
    net.tell("lldp", "neighbor", seen("a GigabitEthernet0/1", "c e0"), full=True)
    assert doubted(net, "another neighbour") == [("a", "b", "Gi0/1|Gi0/1")]
    net.tell("lldp", "neighbor", full=True)
    assert ("a", "b", "Gi0/1|Gi0/1") not in doubted(net)


@pytest.mark.parametrize("evidence", ["neighbor", "topology"])
def test_a_feed_sees_both_nodes_and_not_their_cable(listed, evidence):
    net = listed(("a e0", "b e0"), ("a e1", "server e0"))
    net.tell("feed", evidence, seen("a e2", "c e0"), full=True)
    assert doubted(net) == []
    net.tell("feed", evidence, seen("a e2", "c e0"), seen("b e2", "c e1"), full=True)
    net.restart()
    assert doubted(net, "never seen") == [("a", "b", "e0|e0")]
    for state in "up", "down":
        net.tell("poll", "port", seen("b e0", None, state), full=True)
        assert doubted(net) == []


def test_lldp_sees_one_of_two_cables(listed):
    net = listed(("a e0", "b e0"), ("a e1", "b e1"))
    net.tell("lldp", "neighbor", seen("b e1", "a e1"))
    assert doubted(net, "fewer cables") == [("a", "b", "e0|e0")]
    net.tell("lldp", "neighbor", seen("b e0", "a e0"))
    assert doubted(net) == []


def test_a_bgp_session_between_routers_that_are_no_neighbours():
    net = Network()
    net.tell("ospf", "topology", seen("a", "b"), seen("b", "c"), seen("c", "d"), full=True)
    net.tell("log", "bgp", seen("a", "b"), seen("a", "c"), seen("a", "isp"), seen("a e5", "d"))
    assert doubted(net, "iBGP") == [("a", "c", "")]


def test_two_vlans_until_lldp_shows_two_cables():
    net = Network()
    net.tell("log", "adjacency", seen("a Vlan10", "b"), seen("a Vlan20", "b"))
    assert len(doubted(net, "several VLANs")) == 1
    net.tell("lldp", "neighbor", seen("a e0", "b e0"))
    assert len(doubted(net, "fewer cables")) == 1
    net.tell("lldp", "neighbor", seen("a e1", "b e1"))
    assert doubted(net) == []
