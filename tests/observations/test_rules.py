import pytest

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits
from tests.observations.reporting import Network, report, seen


@pytest.fixture
def net():
    return Network()


def test_a_link_works_while_no_layer_says_it_is_down(net):
    net.tell("lldp", "neighbor", seen("a eth0", "b eth1"))
    net.tell("log", "adjacency", seen("b eth1", "a", "down"))
    net.tell("lldp", "neighbor", seen("b eth1", "a eth0"))
    assert net.links() == {("a", "b", "eth0|eth1"): False}
    net.tell("log", "adjacency", seen("a eth0", "b"))
    assert net.states() == [True]


def test_repeating_a_view_decides_nothing(net):
    for _ in range(2):
        net.tell("map", "topology", seen("a", "b"), full=True)
        net.tell("log", "adjacency", seen("a eth0", "b", "down"))
    net.tell("map", "topology", seen("a", "b"), seen("b", "c"), full=True)
    assert net.links() == {("a", "b", ""): False, ("b", "c", ""): True}


def test_only_a_newer_adjacency_clears_a_port(net):
    net.tell("log", "adjacency", seen("a eth0", "b"))
    net.tell("traps", "port", seen("a eth0", None, "down"))
    assert net.states() == [False]
    net.tell("log", "adjacency", seen("b eth5", "a"))
    assert net.states() == [True]


def test_bgp_counts_only_where_nothing_else_runs(net):
    net.tell("log", "bgp", *(seen("a", "b", "down", v_address=f"10.0.0.{n}") for n in (1, 2)))
    assert net.states() == [False, False]
    net.tell("log", "adjacency", seen("a eth0", "b"))
    assert net.states() == [True]


@pytest.mark.parametrize("routing_first", [False, True])
def test_a_bond_is_its_cables(net, routing_first):
    cables = [seen("a eth0", "b eth0"), seen("a eth1", "b eth1")]
    first = [report("lldp", "neighbor", *cables, full=True)]
    first += [report("log", "adjacency", seen("a lan", "b"), seen("b lan", "a"))]
    for each in first[:: -1 if routing_first else 1]:
        net.send(each)
    assert net.states() == [True, True]
    net.tell("lldp", "neighbor", cables[1], full=True)
    assert net.states() == [False, True]
    net.tell("log", "adjacency", seen("a lan", "b", "down"))
    assert net.states() == [False, False]
    net.tell("log", "adjacency", seen("a lan", "b"))
    assert net.states() == [False, True]


def test_unnumbered_links_share_an_address_and_stay_apart(net):
    addresses = {"u_address": "10.0.0.1", "v_address": "10.0.0.2"}
    net.tell("log", "adjacency", *(seen(f"a eth{n}", "b", **addresses) for n in (0, 1)))
    net.tell("log", "adjacency", seen("a eth0", "b", "down", **addresses))
    assert net.states() == [False, True]


def test_two_vlans_on_a_cable_are_one_link_that_either_keeps_up(net):
    net.tell("log", "adjacency", seen("a Gi0/1.10", "b"), seen("a Gi0/1.20", "b"))
    net.tell("log", "adjacency", seen("a Gi0/1.10", "b", "down"))
    assert net.states() == [True]
    net.tell("log", "port", seen("a GigabitEthernet0/1", None, "down"))
    assert net.states() == [False]


def test_a_new_process_withdraws_what_the_old_one_said(net):
    old = {"protocol": "ospf", "process": "10"}
    lines = [seen("a eth0", "b", t=10, **old), seen("a eth1", "c", t=11, **old)]
    lines += [seen("a eth0", "b", t=20, protocol="ospf", process="99")]
    for _ in range(2):  # A feed that starts again reads its log from the top.
        for line in lines:
            net.tell("log", "adjacency", line)
        assert net.links() == {("a", "b", ""): True, ("a", "c", ""): False}
    assert [change["t"] for change in net.ask("changes")["changes"]] == [20]


def test_a_farewell_needs_only_its_id_and_an_update_renames(net):
    net.tell("lldp", "neighbor", seen("a eth0", "old eth1", id="1"))
    net.tell("lldp", "neighbor", seen("a eth0", "new", id="1"))
    assert set(net.nodes()) == {"a", "new"}
    net.tell("lldp", "neighbor", seen("a eth0", "02:00:00:00:00:01", "down", id="1"))
    assert net.states() == [False]


@pytest.mark.parametrize("order", [1, -1])
def test_a_guess_gives_way_to_the_neighbour_on_its_port(net, order):
    lines = [seen("a eth0", "0000.0000.0002", guess=True), seen("a eth0", "b")]
    for line in lines[::order]:
        net.tell("log", "adjacency", line)
    assert (net.links(), set(net.nodes())) == ({("a", "b", ""): True}, {"a", "b"})
    net.tell("log", "adjacency", lines[0] | {"state": "down"})
    assert net.states() == [False]


def test_a_router_that_is_cut_off_does_not_speak_for_the_far_side(net):
    ring = [seen("a", "b"), seen("b", "c"), seen("c", "d")]
    for router in "ad":
        net.tell(router, "topology", *ring, full=True, every=10)
    net.tell("a", "topology", full=True, every=10)
    net.tell("d", "topology", *ring[1:], full=True, every=10)
    assert net.links() == {("a", "b", ""): False, ("b", "c", ""): True, ("c", "d", ""): True}
    net.now += 60
    net.tell("a", "topology", full=True, every=10)
    assert net.states() == [False] * 3
    net.tell("d", "topology", *ring[1:], full=True, every=10)
    assert net.states() == [False, True, True]


def test_an_inventory_never_undoes_a_failure(net):
    net.send({"op": "down", "u": "a", "v": "b", "key": "e0|e1"})
    cables = [seen("a Ethernet0", "b Ethernet1"), seen("b e2", "c e0", "down")]
    net.tell("netbox", "inventory", *cables, full=True)
    assert net.states() == [False, False]
    net.tell("netbox", "inventory", cables[0], seen("b e2", "c e0"), full=True)
    assert net.links() == {("a", "b", "e0|e1"): False, ("b", "c", "e2|e0"): True}
    net.tell("netbox", "inventory", cables[0], full=True)
    assert set(net.nodes()) == {"a", "b"}


def test_alerts_hold_a_link_down_until_all_are_resolved_and_a_late_peer_is_ignored(net):
    net.tell("lldp", "neighbor", seen("a eth0", "b eth1"))
    alerts = [
        seen("a", "b", "down", id="1", since=5),
        seen("b eth1", None, "down", id="2", since=5),
    ]
    net.tell("am", "alert", *alerts)
    net.tell("am", "alert", alerts[0] | {"state": "up"})
    assert net.states() == [False]
    net.tell("am", "alert", full=True)
    net.tell("am", "alert", alerts[0])
    assert net.states() == [True]
    net.tell("am", "alert", alerts[0] | {"since": 6})
    assert net.states() == [False]


def test_an_alert_can_be_about_a_node(net):
    net.tell("am", "alert", seen("a", None, "down", id="1"))
    assert net.nodes() == {"a": False}
    net.tell("am", "alert", full=True)
    assert net.nodes() == {"a": True}


def test_a_time_to_live_is_renewed_by_each_report(net):
    for _ in range(3):
        net.tell("map", "topology", seen("a", "b"), full=True, ttl=10)
        net.now += 8
        assert net.states() == [True]
    net.now += 8
    assert net.states() == [False]


def test_a_row_without_a_key_means_the_only_link(net):
    net.table(("up", "a", "b", "0"), ("down", "b", "a"))
    assert net.links() == {("a", "b", "0"): False}
    net.table(("up", "a", "b"))
    net.table(("up", "a", "b", ""))
    assert net.links() == {("a", "b", "0"): True, ("a", "b", ""): True}


def test_a_row_that_fits_several_links_changes_nothing_and_is_shown(net):
    net.table(("up", "a", "b", "1"), ("up", "a", "b", "2"))
    assert "'1', '2'" in net.table(("down", "a", "b"))["doubts"][0]
    assert net.states() == [True, True]
    assert [row["reason"] for row in net.ask("sources")["unmatched"]] == ["several"]


def test_a_table_teaches_a_link_its_ports_and_does_not_undo_what_feeds_see(net):
    net.table(("up", "a", "b"))
    net.table(("up", "a", "b", "Gi0/1|Gi0/2"))
    net.restart()
    net.tell("traps", "port", seen("b GigabitEthernet0/2", None, "down"))
    assert "stays down" in net.table(("up", "a", "b"))["doubts"][0]
    assert net.links() == {("a", "b", ""): False}


def test_plain_ingest_keeps_its_meaning(net):
    net.send({"op": "up", "u": "a", "v": "b", "key": "0"}, {"op": "down", "u": "a", "v": "b"})
    assert net.links() == {("a", "b", "0"): True, ("a", "b", ""): False}


def test_a_removed_link_returns_only_if_it_is_reported_again(net):
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), seen("a e1", "b e1"), full=True)
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), full=True)
    net.send(*({"op": "remove", "u": "a", "v": "b", "key": key} for key in ("e0|e0", "e1|e1")))
    assert net.links() == {}
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), full=True)
    assert net.links() == {("a", "b", "e0|e0"): True}


def test_a_first_full_report_takes_over_from_sync(net):
    links = [{"u": "a", "v": v, "key": f"e{n}|e0"} for n, v in enumerate("bc")]
    net.ask("sync", source="lldp:a", links=links)
    net.tell("lldp:a", "neighbor", seen("a e0", "b e0"), full=True)
    assert net.links() == {("a", "b", "e0|e0"): True, ("a", "c", "e1|e0"): False}


def test_a_malformed_observation_is_counted_and_withdraws_nothing(net):
    net.tell("map", "topology", seen("a", "b"), seen("b", "c"), full=True)
    reply = net.tell("map", "topology", {"u": "a", "v": ["b"]}, seen("c", "d"), 7, full=True)
    assert "observation 0: v must be a string" in reply["doubts"][0]
    assert net.states() == [True] * 3
    assert net.ask("sources")["sources"][0]["rejected"] == 2


def test_a_malformed_report_refuses_its_batch(net):
    with pytest.raises(RequestError, match="event 1: report needs source"):
        net.send({"op": "up", "u": "a", "v": "b"}, {"op": "report"})
    assert net.links() == {}


@pytest.mark.parametrize("limit", ["observations", "links", "nodes", "sources"])
def test_limits_refuse_only_what_is_new(limit):
    net = Network(Limits(**{limit: 1 if limit == "sources" else 2}))
    cables = [seen("a e0", "b e0"), seen("a e1", "b e1")]
    net.tell("lldp", "neighbor", *cables)
    with pytest.raises(RequestError) as refusal:
        net.tell("other", "neighbor", seen("a e2", "c e0"))
    assert refusal.value.limit == limit
    net.tell("lldp", "neighbor", cables[0] | {"state": "down"})
    assert net.states() == [False, True]


def test_a_node_that_is_first_reported_down_was_never_served(net):
    net.send({"op": "describe", "u": "a", "root": True})
    net.tell("map", "topology", seen("a", "b"), seen("b", "c"), seen("b", None, "down"), full=True)
    assert net.ask("incidents")["incidents"] == []


def test_a_link_takes_its_risks_from_inventories_up_to_the_limit(net):
    for source in "xy":
        net.tell(source, "inventory", seen("a", "b", risks=[f"{source}{n}" for n in range(40)]))
    assert len(net.ask("topology")["links"][0]["risks"]) == 64
    assert (
        "at most 64" in net.tell("z", "inventory", seen("a", "b", risks=[*range(65)]))["doubts"][0]
    )


@pytest.mark.parametrize("transit", [False, True])
def test_a_neighbour_can_turn_into_a_transit_network_and_back(net, transit):
    for flag in transit, not transit:
        net.tell("map", "topology", seen("a", "n", transit=flag), full=True)
    net.tell("map", "topology", forget=True)
    assert net.links() == {}


@pytest.mark.parametrize("restart", [False, True])
def test_an_id_can_move_to_another_protocol(net, restart):
    net.tell("log", "adjacency", seen("a e0", "b", id="1", protocol="isis"))
    net.tell("log", "adjacency", seen("a e0", "b", id="1", protocol="ospf"))
    if restart:
        net.restart()
    net.tell("log", "adjacency", observer="a", protocol="ospf", full=True)
    assert net.states() == [False]


def test_an_id_can_move_to_another_port(net):
    net.tell("lldp", "neighbor", seen("a e0", "b e0"))
    for node in "ac":
        net.tell("am", "alert", seen(f"{node} e0", None, "down", id="1"))
    assert net.states() == [True]


@pytest.mark.parametrize("polled", [False, True])
def test_an_alert_that_has_fired_for_a_day_still_holds_its_link_down(net, polled):
    old, new = seen("a", "b", "down", id="1"), seen("b", "a", "down", id="2")
    net.tell("am", "alert", old, new, full=polled)
    net.now += 86400
    if polled:
        net.tell("am", "alert", old, new, full=True)
    net.tell("am", "alert", new | {"state": "up"})
    assert net.states() == [not polled]
    net.tell("am", "alert", old)
    assert net.states() == [False]


@pytest.mark.parametrize("far", ["poll", "traps"])
def test_a_port_that_is_polled_as_down_is_not_cleared_by_the_far_end(net, far):
    net.table(("up", "a", "b", "e0|e1"))
    near = seen("a e0", None, "down")
    net.tell("poll", "port", near, full=True)
    for state in "down", "up":
        net.tell(far, "port", near, seen("b e1", None, state), full=far == "poll")
    assert net.states() == [False]
    net.tell("traps", "port", seen("a e0"))
    assert net.states() == [True]


def test_the_far_end_makes_up_for_a_lost_trap(net):
    net.table(("up", "a", "b", "e0|e1"))
    net.tell("traps", "port", seen("a e0", None, "down"))
    net.tell("traps", "port", seen("b e1"))
    assert net.states() == [True]


@pytest.mark.parametrize("given", [{"root": True}, {"weight": 40}, {"label": "roof"}])
def test_a_node_that_was_described_outlasts_its_last_link(net, given):
    net.tell("netbox", "inventory", seen("a", "b"), full=True)
    net.send({"op": "describe", "u": "a", **given})
    net.tell("netbox", "inventory", full=True)
    assert net.nodes() == {"a": True}


def test_an_inventory_lists_a_node_without_undoing_its_failure(net):
    net.send({"op": "node_down", "u": "a"})
    for site in "xy":
        net.tell("netbox", "inventory", seen("a", risks=[site]), seen("b"), full=True)
        assert net.nodes() == {"a": False, "b": True}
    net.tell("netbox", "inventory", seen("b", None, "down"), full=True)
    assert net.nodes() == {"a": False, "b": False}
    net.tell("netbox", "inventory", seen("b"), full=True)
    assert net.nodes() == {"a": False, "b": True}


def test_a_risk_goes_with_the_last_source_that_names_it(net):
    net.send({"op": "up", "u": "a", "v": "b", "risks": ["own"]})
    net.tell("x", "inventory", seen("a", "b", risks=["both", "x"]))
    net.tell("y", "inventory", seen("a", "b", risks=["both"]))
    net.restart()
    for source, left in (("x", ["both", "own"]), ("y", ["own"])):
        net.tell(source, "inventory", forget=True)
        assert net.ask("topology")["links"][0]["risks"] == left
