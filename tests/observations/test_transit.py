"""A transit network beside feeds that call its routers neighbours."""

import itertools

import pytest

from tests.observations.reporting import Network, report, seen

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


def in_every_order(*reports):
    for order in itertools.permutations(reports):
        network = Network()
        for each in order:
            network.send(each)
        yield network
        network.restart()
        yield network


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


@pytest.mark.parametrize(("name", "links", "doubts"), [(LAN, 6, [[LAN, "sw"]]), ("sw", 3, [])])
def test_a_switch_is_shown_beside_its_network_until_they_have_one_name(name, links, doubts):
    cables = [(f"r{n} eth0", f"sw eth{n}") for n in (1, 2, 3)]
    for network in in_every_order(database(1, 2, 3, network=name), log(1, 2, 3), lldp(*cables)):
        assert len(network.links()) == links
        assert [row["names"] for row in network.ask("sources")["similar"]] == doubts
