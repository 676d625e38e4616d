"""A cable is not always a path."""

import itertools
import random

import pytest

from streamcrit.observations.routes import Hop, Router, find_routes
from tests.observations.reporting import Network, in_every_order, report, seen

BACKBONE = "0.0.0.0"


def database(*links, node="gw"):
    return report("ospf", "topology", *links, full=True, node=node)


def lldp(*cables):
    return report("lldp", "neighbor", *(seen(*cable) for cable in cables), full=True)


def root(name="gw"):
    return {"op": "describe", "u": name, "root": True}


def idle(net):
    return {row["u"] + row["v"]: row["reason"] for row in net.ask("topology").get("idle", ())}


def out(net):
    return sorted(node for each in net.ask("outages")["outages"] for node in each["nodes"])


def test_a_management_network_is_shown_and_counts_for_nothing():
    net = Network()
    net.send(lldp(("a e0", "b e0"), ("a mgmt0", "m e1"), ("b mgmt0", "m e2")), root("a"))
    assert (set(net.nodes()), idle(net)) == ({"a", "b"}, {"am": "management", "bm": "management"})
    assert net.ask("impact", links=[["a", "m"]])["cut_off"] == []
    for word, links in (("yes", 2), ("auto", 1)):
        net.send({"op": "describe", "u": "a", "v": "m", "key": "mgmt0|e1", "counts_as_path": word})
        net.restart()
        assert len(net.links()) == links


def test_a_passive_cable_is_no_backup():
    routed = seen("gw", "a"), seen("a", "b")
    cables = lldp(("a e0", "b e0"), ("gw e1", "b e1"))
    for net in in_every_order(database(*routed), cables, root()):
        assert idle(net) == {"bgw": "passive"}
        assert net.ask("impact", nodes=["a"])["service"]["cut_off"] == ["b"]
    net.send(database(routed[0]))
    assert [(c["u"], c["v"]) for c in net.ask("outages")["outages"][0]["causes"]] == [("a", "b")]
    net.send({"op": "describe", "u": "b", "v": "gw", "key": "e1|e1", "counts_as_path": "yes"})
    assert (out(net), idle(net)) == ([], {})


def test_any_link_can_be_overruled_as_no_path():
    net = Network()
    net.send({"op": "up", "u": "a", "v": "b"})
    net.send({"op": "describe", "u": "a", "v": "b", "counts_as_path": "no"})
    net.send({"op": "up", "u": "a", "v": "b"})
    assert (net.states(), idle(net)) == ([False], {"ab": "overruled"})


@pytest.mark.parametrize(("port", "links", "doubts"), [("e0", 1, 0), ("bond0", 2, 0), (None, 2, 1)])
def test_the_log_tells_a_bond_from_a_passive_twin(port, links, doubts):
    addresses = {"u_address": "10.0.0.1", "v_address": "10.0.0.2"}
    lines = [seen(f"gw {port}", "a", **addresses)] if port else []
    events = database(seen("gw", "a", **addresses)), report("log", "adjacency", *lines)
    for net in in_every_order(*events, lldp(("gw e0", "a e0"), ("gw e1", "a e1"))):
        assert (len(net.links()), net.ask("sources")["counts"]["disputed"]) == (links, doubts)


def test_a_link_shows_its_ports_whichever_feed_spoke_first():
    links = [seen("gw", "a", id=name) for name in "12"]
    for net in in_every_order(database(*links), lldp(("gw Gi0/1", "a e0"), ("gw Gi0/2", "a e1"))):
        ports = {(row["u_port"], row["v_port"]) for row in net.ask("topology")["links"]}
        assert ports == {("e0", "Gi0/1"), ("e1", "Gi0/2")}


def hub(net, *heard):
    for u in "abcd":
        others = [seen(f"{u} e0", f"{v} e0") for v in heard if v != u]
        if u in heard:
            net.tell(f"lldp:{u}", "neighbor", *others, full=True)


def test_neighbours_on_one_port_share_a_segment():
    net = Network()
    net.send(root("a"))
    hub(net, *"abcd")
    assert len(net.ask("bridges")["links"]) == 4
    net.now += 100
    hub(net, *"ab")
    assert out(net) == ["c", "d"]
    net.restart()
    hub(net, *"abcd")
    assert (out(net), len(net.links())) == ([], 4)


def test_a_log_alone_puts_a_lan_on_the_switch_that_lldp_sees():
    lines = [seen(f"{u} e0", v) for u, v in itertools.permutations("abc", 2)]
    cables = lldp(*((f"{u} e0", f"sw p{u}") for u in "abc"))
    for net in in_every_order(report("log", "adjacency", *lines), cables):
        assert sorted(link[:2] for link in net.links()) == [(u, "sw") for u in "abc"]


def test_a_neighbour_on_a_port_and_on_its_vlan_is_one_cable():
    net = Network()
    net.send(lldp(("a ether1", "b ether2"), ("a vlan99", "b vlan99")))
    assert list(net.links()) == [("a", "b", "ether1|ether2")]


def areas(**links):
    """`a0="gw-x x-y"` are links of area 0, and `in1="p q"` routers with addresses in area 1."""
    return [
        {"u": word, "evidence": "router", "areas": [f"0.0.0.{name[-1]}"]}
        if name.startswith("in")
        else seen(*word.split("-"), areas=[f"0.0.0.{name[-1]}"])
        for name, words in links.items()
        for word in words.split()
    ]


def test_no_route_leads_from_one_area_to_another_beside_the_backbone():
    net = Network()
    net.send(database(*areas(a0="gw-x gw-y", a1="x-p p-q", a2="y-q", in1="p", in2="q")), root())
    assert idle(net) == {"pq": "other_area"}
    assert net.ask("impact", nodes=["y"])["service"]["cut_off"] == ["q"]


def test_another_area_does_not_join_a_split_backbone():
    net, ring = Network(), {"a1": "gw-p p-y", "in1": "p"}
    net.send(database(*areas(a0="gw-x x-y y-z", **ring), node="x"), root(), root("x"))
    assert "y" in net.ask("exposed")["doubts"][0]
    work = net.ask("impact", links=[["x", "y"]], check=True, allow_exposed=True)
    assert (work["service"]["cut_off"], work["safe"]) == (["y", "z"], False)
    net.send(database(*areas(a0="gw-x", **ring), node="x"))
    (outage,) = net.ask("outages")["outages"]
    assert (outage["nodes"], idle(net)) == (["y", "z"], {"py": "no_route"})
    (incident,) = net.ask("incidents")["incidents"]
    assert [(c["u"], c["v"]) for c in (*outage["causes"], incident["cause"])] == [("x", "y")] * 2
    net.restart()
    net.send(database(*areas(a0="gw-x x-y y-z", **ring), node="x"))
    assert (out(net), idle(net)) == ([], {})


def test_a_router_that_carries_routes_and_has_none_is_unexplained():
    net, ring = Network(), {"a1": "x-y y-p", "in1": "p"}
    net.send(database(*areas(a0="gw-x gw-y", **ring), node="x"), root())
    assert net.ask("impact", links=[["gw", "y"]])["service"] == {"weight_lost": 1, "cut_off": ["y"]}
    net.send(database(*areas(a0="gw-x", **ring), node="x"))
    assert (out(net), net.ask("outages")["unexplained"]) == ([], ["y"])


def served_by_definition(routers, hops, root):
    """Some walk leads there: through the root's area, the backbone and its own, or on outside."""

    def part(starts, area):
        found = set(starts)
        for _ in routers:
            for hop in hops:
                for u, v in (hop[:2], hop[1::-1]):
                    if (
                        area in hop.areas
                        and u in found
                        and (u == root or not routers[u].no_transit)
                    ):
                        found.add(v)
        return found

    def members(area):
        return {name for name, router in routers.items() if area in router.areas}

    (first,) = routers[root].own
    near = part([root], first)
    backbone = part(near & members(BACKBONE), BACKBONE)
    served = set()
    for name, router in routers.items():
        (own,) = router.own
        if name in part(backbone & members(own), own) or (own == first and name in near):
            served.add(name)
    return served


@pytest.mark.parametrize("seed", range(150))
def test_routes_are_those_of_the_definition(seed):
    rng, names = random.Random(seed), "abcdefgh"
    hops = [
        Hop(*rng.sample(names, 2), str(n), frozenset([rng.choice([BACKBONE, "1", "2"])]), False)
        for n in range(rng.randint(6, 14))
    ]
    routers = {}
    for name in sorted({node for hop in hops for node in hop[:2]}):
        own = frozenset().union(*(hop.areas for hop in hops if name in hop[:2]))
        address, refuses = frozenset([rng.choice(sorted(own))]), rng.random() < 0.15
        routers[name] = Router("", own, address, frozenset(), refuses, False, False)
    working, root = [hop for hop in hops if rng.random() < 0.8], rng.choice(sorted(routers))
    unserved = find_routes(routers, working, [root]).unserved
    assert routers.keys() - unserved == served_by_definition(routers, working, root)


def test_a_database_without_addresses_does_not_make_a_passive_twin_a_path():
    events = database(seen("gw", "a", id="1")), report("log", "adjacency", seen("gw e0", "a"))
    for net in in_every_order(*events, lldp(("gw e0", "a e0"), ("gw e1", "a e1"))):
        assert (len(net.links()), idle(net)) == (1, {"agw": "passive"})
