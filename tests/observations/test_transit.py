"""A transit network beside feeds that call its routers neighbours."""

import itertools

import pytest

from tests.observations.reporting import Network, in_every_order, report, seen

LAN = "10.0.0.0/24"


def database(*routers, network=LAN, direct=()):
    attached = [seen(f"r{n}", network, u_address=f"10.0.0.{n}", transit=True) for n in routers]
    return report("ospf", "topology", *attached, *direct, full=True)


def log(*routers):
    lines = [
        seen(f"r{a} eth0", f"r{b}", u_address=f"10.0.0.{a}", v_address=f"10.0.0.{b}")
        for a, b in itertools.permutations(routers, 2)
    ]
    return report("syslog", "adjacency", *lines)


def lldp(*cables):
    return report("lldp", "neighbor", *(seen(*cable) for cable in cables), full=True)


def pairs(network):
    return sorted(link[:2] for link in network.links())


def test_a_direct_cable_of_the_broadcast_type_is_not_a_second_path():
    for network in in_every_order(database(1, 2), log(1, 2), lldp(("r1 eth0", "r2 eth0"))):
        assert pairs(network) == [(LAN, "r1"), (LAN, "r2")]
        assert network.ask("bridges")["links"] and not network.ask("sources")["disputed"]


def test_a_point_to_point_link_beside_the_network_keeps_its_own_lines():
    addresses = {"u_address": "10.9.0.1", "v_address": "10.9.0.2"}
    both = database(1, 2, direct=[seen("r1", "r2", **addresses)])
    version_3 = report("syslog", "adjacency", seen("r1 eth0", "r2", protocol="ospf6"))
    for network in in_every_order(both, log(1, 2), version_3):
        network.tell("syslog", "adjacency", seen("r1 eth1", "r2", "down", **addresses))
        assert network.states() == [False, True, True]


def test_the_log_makes_a_segment_once_the_database_is_forgotten():
    network = Network()
    network.send(database(1, 2, 3), log(1, 2, 3))
    network.send({"op": "report", "source": "ospf", "forget": True})
    assert pairs(network) == [(f"r{n}", "segment at r1 eth0") for n in (1, 2, 3)]


def test_a_cable_from_a_table_still_hears_of_its_failure():
    network = Network()
    network.table(("up", "r1", "r2"))
    network.send(database(1, 2))
    network.tell("syslog", "adjacency", seen("r1 eth0", "r2", "down"))
    assert network.links()["r1", "r2", ""] is False


@pytest.mark.parametrize("name", [LAN, "sw"])
def test_a_network_is_the_switch_that_lldp_sees_from_all_its_routers(name):
    cables = [(f"r{n} eth0", f"sw eth{n}") for n in (1, 2, 3)]
    for network in in_every_order(database(1, 2, 3, network=name), log(1, 2, 3), lldp(*cables)):
        assert pairs(network) == [("r1", "sw"), ("r2", "sw"), ("r3", "sw")]
        assert not network.ask("sources")["similar"]


def test_a_network_stays_its_switch_while_their_links_fail():
    network, cables = Network(), [(f"r{n} eth0", f"sw eth{n}") for n in (1, 2, 3)]
    network.send(database(1, 2, 3), lldp(*cables))
    network.send(database(1), lldp(cables[0]))
    assert pairs(network) == [("r1", "sw"), ("r2", "sw"), ("r3", "sw")]
    assert network.states() == [False, False, True]


@pytest.mark.parametrize(
    "cables",
    [
        [("r1 eth5", "host a"), ("r2 eth5", "host b")],
        [("r1 eth0", "sw a"), ("r2 eth0", "sw b"), ("r3 eth0", "sw2 a")],
        [("r1 mgmt0", "oob a"), ("r2 mgmt0", "oob b"), ("r3 mgmt0", "oob c")],
    ],
)
def test_a_neighbour_on_other_ports_or_of_only_some_routers_is_not_the_network(cables):
    for network in in_every_order(database(1, 2, 3), log(1, 2, 3), lldp(*cables)):
        assert [pair for pair in pairs(network) if LAN in pair] == [(LAN, f"r{n}") for n in "123"]


def test_nobody_is_advised_to_merge_a_network_with_the_management_switch():
    network = Network()
    network.send(database(1, 2, 3), lldp(*((f"r{n} mgmt0", f"oob eth{n}") for n in (1, 2, 3))))
    assert not network.ask("sources")["similar"]


def test_a_switch_with_two_networks_is_neither():
    cables = [(f"r{n} eth0", f"sw eth{n}") for n in (1, 2, 3, 4)]
    other = database(3, 4, network="10.0.1.0/24") | {"source": "other"}
    for network in in_every_order(database(1, 2), other, lldp(*cables)):
        assert len(network.links()) == 8
        assert [LAN, "sw"] in [row["names"] for row in network.ask("sources")["similar"]]
