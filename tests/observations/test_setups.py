"""Monitoring that is no OSPF feed in band: inventories, port polls, old logs, outside roots."""

from streamcrit.observations import rerouting
from tests.observations.reporting import Network, report, seen
from tests.observations.test_paths import database, out, root

SPOKES = "abc"


def star():
    """The root has a link to each of three nodes, which also form a chain."""
    net = Network()
    net.table(*(("up", node, "gw", f"up|to-{node}") for node in SPOKES))
    net.table(("up", "a", "b"), ("up", "b", "c"))
    net.send(root())
    return net


def uplinks(net, *down):
    states = (seen(f"{node} up", None, "down" if node in down else "up") for node in SPOKES)
    net.tell("prometheus", "port", *states, full=True, every=30)


def test_cables_that_an_inventory_has_out_of_service_accuse_no_node():
    net = Network()
    cables = [seen("gw", "a"), seen("gw", "b", "down"), seen("gw", "c", "down")]
    net.send(root(), report("netbox", "inventory", *cables, seen("a", "b"), full=True))
    reply = net.ask("outages")
    assert out(net) == ["c"]
    assert "doubts" not in reply
    assert "or_node" not in reply["outages"][0]["causes"][0]


def test_a_root_is_not_blamed_while_a_port_that_faces_it_is_polled_up():
    net = star()
    uplinks(net)
    uplinks(net, "a", "b")
    assert out(net) == []
    uplinks(net, *SPOKES)
    assert net.ask("outages")["outages"][0]["causes"][0]["node"] == "gw"


def test_an_old_log_counts_by_its_own_times():
    net = star()
    lines = [seen("gw to-a", "a", "down", t=100), seen("gw to-b", "b", "down", t=700)]
    net.tell("log", "adjacency", *lines)
    assert out(net) == []


def test_a_death_does_not_outlast_the_feed_that_showed_it():
    net = Network()
    net.send(root())
    for state in ("up", "down"):
        net.now += 100
        net.tell("log", "adjacency", *(seen(f"{node} up", "gw", state) for node in SPOKES))
    assert net.nodes()["gw"] is False
    net.tell("log", None, forget=True)
    net.table(("up", "gw", "a"))
    assert out(net) == []


def test_routes_follow_the_links_of_a_root_outside_the_database():
    """Area 1 joins two halves of the backbone, and each half has its own way to the root."""
    net = Network()
    between = (seen(*ends, areas=["0.0.0.1"]) for ends in (("a", "m"), ("m", "b")))
    net.send(root(), database(seen("a", "p"), seen("b", "q"), *between, node="a"))
    net.tell("lldp", "neighbor", seen("gw e0", "a e0"), seen("gw e1", "s e0"), seen("s e1", "b e0"))
    net.restart()
    net.tell("lldp", "neighbor")
    assert out(net) == []
    net.tell("lldp", "neighbor", seen("gw e1", "s e0", "down"))
    assert "q" in out(net)


def test_setting_the_clock_back_reaches_the_links_of_a_segment():
    net = Network()
    net.now = 5000
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), seen("a e0", "c e0"))
    net.now = 1000
    net.ask("reset_clock")
    net.tell("traps", "port", seen("a e0", None, "down"))
    assert net.states() == [False, True, True]


def test_a_death_ends_though_the_roots_have_been_unset():
    net = star()
    uplinks(net)
    uplinks(net, *SPOKES)
    net.send(root() | {"root": False})
    uplinks(net)
    assert net.nodes()["gw"]


def test_a_malformed_entry_in_every_poll_hides_no_failure_for_long():
    net = Network()
    net.send(root())
    links = [seen("gw", "a"), seen("a", "b")]
    for listed in (links, links[:1], links[:1]):
        net.now += 10
        net.tell("mesh", "topology", *listed, {"v": "x"}, full=True, every=5)
    assert net.ask("outages")["doubts"][0].startswith("b may have lost service")


def test_a_quiet_feed_is_a_doubt_even_if_its_ports_are_on_no_known_link():
    net = Network()
    net.send({"op": "up", "u": "gw", "v": "a"}, root())
    net.tell("prometheus", "port", seen("a e0"), seen("a", evidence="answer"), full=True, every=5)
    net.now += 100
    assert "prometheus" in net.ask("outages")["doubts"][0]


def test_feeding_the_table_again_forgets_no_failure():
    net = star()
    net.table(("up", "c", "d", "down|up"))
    net.tell("traps", "port", seen("c down", None, "down"))
    before = net.ask("outages")["outages"]
    net.table(("up", "c", "d", "down|up"))
    assert before[0]["causes"][0]["or_node"] == "d"
    assert net.ask("outages")["outages"][0]["causes"] == before[0]["causes"]


def test_a_restart_keeps_who_is_due_to_be_judged():
    net = star()
    uplinks(net)
    uplinks(net, *SPOKES)
    net.table(*(("remove", node, "gw") for node in SPOKES))
    net.restart()
    net.tell("traps", "port", seen("a e9"))
    assert net.nodes()["gw"]


def test_an_alias_or_a_dead_access_switch_starts_no_search_of_all_routes(monkeypatch):
    net = Network()
    net.send(root(), database(seen("gw", "a")))
    searches, find = [], rerouting.find_routes
    monkeypatch.setattr(rerouting, "find_routes", lambda *args: searches.append(1) or find(*args))
    net.tell("snmp", "device", seen("a", names=["192.0.2.1"]))
    for state in ("up", "down"):
        net.now += 100
        net.tell("lldp", "neighbor", seen("gw e0", "s e0", state), seen("a e0", "s e1", state))
    assert (net.nodes()["s"], searches) == (False, [])
    net.send(database(seen("gw", "a"), seen("a", "b")))
    assert searches
