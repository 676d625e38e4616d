"""Aliases that come from what devices say of themselves, and renames beside feeds."""

import itertools
import random

import pytest

from tests.observations.reporting import Network, report, seen


def device(node, *names, source=None):
    return report(source or f"snmp:{node}", "device", {"u": node, "names": list(names)}, full=True)


def rename(old, new):
    return {"op": "rename", "u": old, "to": new}


def rooted(root="gw"):
    network = Network()
    network.send({"op": "describe", "u": root, "root": True})
    return network


def pairs(network):
    return sorted(link[:2] for link in network.links())


def aliases(network):
    return {row["node"]: row.get("aliases", []) for row in network.ask("topology")["nodes"]}


def views_of(cables, routers):
    """Each feed's reports of these cables. Every feed has names of its own for the routers."""
    ends = [((u, n, f"10.0.{n}.1"), (v, n, f"10.0.{n}.2")) for n, (u, v) in enumerate(cables)]
    both_ways = [*ends, *(each[::-1] for each in ends)]
    links = [
        seen(f"192.0.2.{u}", f"192.0.2.{v}", u_address=near, v_address=far)
        for (u, _, near), (v, _, far) in ends
    ]
    yield report("ospf", "topology", *links, full=True, node="192.0.2.1")
    for router in routers:
        own = [(port, v, far) for (u, port, _), (v, _, far) in both_ways if u == router]
        neighbors = (seen(f"r{router} e{port}", f"chassis:{v} e{port}") for port, v, _ in own)
        yield report(f"lldp:{router}", "neighbor", *neighbors, full=True, node=f"r{router}")
        lines = (seen(f"192.0.2.{router} e{port}", far, v_address=far) for port, _, far in own)
        yield report("syslog", "adjacency", *lines)
        yield device(f"r{router}", f"192.0.2.{router}", f"chassis:{router}", "192.168.88.1", "::1")


@pytest.mark.parametrize("seed", range(12))
def test_the_graph_is_that_of_the_cables_in_whatever_order_the_names_come(seed):
    rng = random.Random(seed)
    routers = range(1, rng.randint(3, 6))
    cables = [(rng.randrange(1, n), n) for n in routers[1:]]
    cables += [tuple(sorted(rng.sample(routers, 2))) for _ in range(rng.randint(0, 3))]
    events = list(views_of(cables, routers))
    events.append(
        {"op": "describe", "u": rng.choice(["r1", "192.0.2.1", "10.0.0.1"]), "root": True}
    )
    events.append({"op": "describe", "u": rng.choice(["chassis:2", "10.0.0.2"]), "weight": 40})
    rng.shuffle(events)
    network = Network()
    while events:
        cut = rng.randint(1, 3)
        network.send(*events[:cut])
        events = events[cut:]
        if seed % 2 and rng.random() < 0.3:
            network.restart()

    assert pairs(network) == sorted((f"r{u}", f"r{v}") for u, v in cables)
    addresses = [(r, f"10.0.{n}.{end}") for n, c in enumerate(cables) for end, r in enumerate(c, 1)]
    assert aliases(network) == {
        f"r{n}": sorted([f"192.0.2.{n}", f"chassis:{n}", *(a for r, a in addresses if r == n)])
        for n in routers
    }
    status = network.ask("status")
    assert (status["roots"], status["served_weight"]) == (1, len(routers) + 39)
    assert all(network.links().values()) and not network.ask("sources")["disputed"]
    assert seed % 2 or not network.ask("incidents")["count"]
    network.tell(
        "syslog", "adjacency", seen("192.0.2.1 e0", "10.0.0.2", "down", v_address="10.0.0.2")
    )
    assert [link[:2] for link, up in network.links().items() if not up] == [("r1", "r2")]


def test_an_address_of_two_devices_names_neither_whoever_comes_last():
    line = report("syslog", "bgp", seen("gw", "10.0.0.1"))
    for order in itertools.permutations([line, device("a", "10.0.0.1"), device("b", "10.0.0.1")]):
        network = rooted()
        for each in order:
            network.send(each)
        assert aliases(network) == {"gw": [], "10.0.0.1": []}
        network.send(device("a"))
        assert aliases(network) == {"gw": [], "b": ["10.0.0.1"]}
        assert not network.ask("incidents")["count"]


@pytest.mark.parametrize("name", ["127.0.0.1", "::1", "0.0.0.0", "00:00:5e:00:01:07"])
def test_what_any_device_may_have_is_no_alias(name):
    network = Network()
    network.send({"op": "node_up", "u": "a"}, device("a", name))
    assert aliases(network) == {"a": []}


def test_a_name_that_is_given_up_still_tells_of_a_failure_until_another_uses_it():
    network = rooted()
    network.send(device("a", "10.0.0.1"), report("syslog", "adjacency", seen("gw e0", "10.0.0.1")))
    network.send(device("a"))
    network.restart()
    assert aliases(network) == {"gw": [], "a": []}
    network.tell("syslog", "adjacency", seen("gw e0", "10.0.0.1", "down"))
    assert network.links() == {("a", "gw", ""): False}
    network.tell("syslog", "adjacency", seen("gw e1", "10.0.0.1"))
    assert network.links() == {("a", "gw", ""): False, ("10.0.0.1", "gw", ""): True}


def test_a_database_keeps_the_address_of_a_failed_link_until_another_router_has_it():
    def database(*far):
        links = (seen("gw", v, v_address=address) for v, address in far)
        return report("ospf", "topology", *links, full=True, node="gw")

    network = rooted()
    network.send(database(("a", "10.0.0.2"), ("b", "10.0.1.2")))
    network.send(database(("b", "10.0.1.2")))
    assert aliases(network)["a"] == ["10.0.0.2"]
    for far in [("b", "10.0.1.2"), ("c", "10.0.0.2")], [("b", "10.0.1.2")]:
        network.send(database(*far))
        assert (aliases(network)["a"], aliases(network)["c"]) == ([], ["10.0.0.2"])


def test_queries_and_events_take_an_alias():
    network = rooted()
    network.send(device("z", "10.0.0.1"), report("lldp", "neighbor", seen("gw e0", "z e7")))
    network.send(*[{"op": "describe", "u": "10.0.0.1", "weight": 7}] * 100)
    assert network.ask("reachable", u="10.0.0.1", v="gw")["reachable"]
    for key in ("e7|e0", "e7", "Ethernet7", "e0"):
        assert network.ask("impact", links=[["10.0.0.1", "gw", key]])["service"]["weight_lost"] == 7
    assert network.ask("availability", nodes=["10.0.0.1"])["nodes"][0]["node"] == "z"


def test_the_operators_name_outranks_the_devices_own():
    links = report("ospf", "topology", seen("gw", "192.0.2.4"), full=True, node="gw")
    for later in itertools.permutations([rename("192.0.2.4", "mine"), device("r4", "192.0.2.4")]):
        network = rooted()
        for each in (links, *later, links):
            network.send(each)
        assert aliases(network) == {"gw": [], "mine": ["192.0.2.4", "r4"]}


def test_a_renamed_address_that_passes_to_another_device_does_not_merge_the_two():
    network = Network()
    network.send({"op": "up", "u": "10.0.0.1", "v": "b"}, rename("10.0.0.1", "a"))
    network.send(device("a", "10.0.0.9"), device("b", "10.0.0.1"))
    assert pairs(network) == [("a", "b")]


def lldp(node, *cables):
    return report(f"lldp:{node}", "neighbor", *(seen(*c) for c in cables), full=True, node=node)


def test_a_router_changes_its_name_bit_by_bit_after_a_rename():
    def reports(name):
        yield lldp("gw", ("gw e0", f"{name} e1")) | {"every": 1}
        yield lldp(name, (f"{name} e1", "gw e0"), (f"{name} e2", "leaf e0")) | {"every": 1}

    network = rooted()
    network.send(*reports("a"))
    network.send(rename("a", "z"))
    for name in "aazzzzzzz":
        network.send(*reports(name))
        assert network.links() == {("gw", "z", "e0|e1"): True, ("leaf", "z", "e0|e2"): True}
    assert [row["source"] for row in network.ask("sources")["sources"]] == ["lldp:gw", "lldp:z"]
    assert not network.ask("incidents")["count"]


def test_a_dead_router_stays_the_one_cause_under_its_new_name():
    network = rooted()
    network.tell("syslog", "adjacency", seen("gw e0", "a"), seen("gw e1", "a"), seen("a e2", "b"))
    network.now += 100
    network.tell("syslog", "adjacency", seen("gw e0", "a", "down"), seen("gw e1", "a", "down"))
    network.send(device("z", "a"))
    [outage] = network.ask("outages")["outages"]
    assert (outage["nodes"], [cause.get("node") for cause in outage["causes"]]) == (
        ["b", "z"],
        ["z"],
    )
    [incident] = network.ask("incidents")["incidents"]
    assert (incident["cause"], incident["end"]) == ({"node": "z"}, None)
    network.now += 100
    network.tell("syslog", "adjacency", seen("gw e0", "a"))
    assert not network.ask("outages")["count"]


def test_a_removed_router_takes_its_aliases_and_feeds_along_and_its_old_lines_stay_out():
    network = rooted()
    network.send(device("a", "10.0.0.1"), lldp("a", ("a e0", "gw e0")))
    line = report("syslog", "adjacency", seen("gw e0", "10.0.0.1"), t=network.now)
    network.send(line)
    network.send({"op": "remove", "u": "10.0.0.1"})
    network.send(line)
    assert aliases(network) == {"gw": []}
    assert "lldp:a" not in [row["source"] for row in network.ask("sources")["sources"]]


def test_the_only_database_outlasts_the_router_that_was_asked():
    network = rooted()
    network.tell("ospf:a", "topology", seen("a", "gw"), seen("gw", "b"), full=True, node="a")
    network.send({"op": "remove", "u": "a"})
    assert pairs(network) == [("b", "gw")]


@pytest.mark.parametrize("moved", [("gw e0", "a e5"), ("gw e5", "a e0"), ("gw e0", "b e5")])
@pytest.mark.parametrize("unplugged", [False, True])
def test_a_cable_that_is_patched_to_another_port_leaves_no_ghost(moved, unplugged):
    def reports(*cables):
        ends = [*cables, ("gw e1", "b e1"), ("a e2", "b e2")]
        ends += [each[::-1] for each in ends]
        return [lldp(n, *(c for c in ends if c[0].split()[0] == n)) for n in ("gw", "a", "b")]

    steps = [reports(("gw e0", "a e0")), *[reports()] * unplugged, reports(moved), reports(moved)]
    for order in itertools.permutations(range(3)):
        network = rooted()
        for step, place in itertools.product(steps, order):
            network.send(step[place])
        assert network.states() == [True] * 3
        assert tuple(sorted(end.split()[0] for end in moved)) in pairs(network)


def test_a_node_whose_only_cable_was_taken_for_another_is_in_an_outage():
    network = rooted()
    network.send(lldp("gw", ("gw e0", "a e0")))
    network.send(lldp("gw", ("gw e0", "b e0")))
    assert [each["nodes"] for each in network.ask("outages")["outages"]] == [["a"]]
    network.send(lldp("gw", ("gw e0", "b e0"), ("gw e1", "a e1")))
    assert network.states() == [True, True]


def test_a_repatched_cable_stays_down_until_its_adjacency_is_back():
    network = rooted()
    network.send(lldp("gw", ("gw e0", "a e0"), ("gw e1", "a e1")))
    network.tell("syslog", "adjacency", seen("gw e0", "a", "down"), seen("gw e1", "a"))
    network.send(lldp("gw", ("gw e0", "a e5"), ("gw e1", "a e1")))
    assert network.states() == [False, True]
