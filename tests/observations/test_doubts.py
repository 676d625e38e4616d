from tests.observations.reporting import Network, seen


def test_a_feed_is_quiet_when_it_stops_or_its_source_fails():
    net = Network()
    for source in ("failing", "stopped", "well"):
        net.tell(source, "topology", every=10)
    net.tell("once", "topology")
    net.now += 40
    net.tell("well", "topology", every=10)
    net.tell("failing", "topology", every=10, error="no route", full=True)
    net.restart()
    rows = {row["source"]: row for row in net.ask("sources")["sources"]}
    assert {name for name, row in rows.items() if row["quiet"]} == {"failing", "stopped"}
    assert rows["failing"]["error"] == "no route"
    net.tell("stopped", "topology", forget=True)
    assert net.ask("sources")["counts"]["quiet"] == 1


def test_disputes_are_listed_while_they_last():
    net = Network()
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), seen("a e1", "c e0"))
    net.tell("log", "adjacency", seen("a e0", "b", "down"))
    net.send({"op": "down", "u": "a", "v": "c", "key": "e1|e0"})
    rows = net.ask("sources")["disputed"]
    says = {row["v"]: [(each["source"], each["state"]) for each in row["says"]] for row in rows}
    assert says == {"b": [("log", "down"), ("lldp", "up")], "c": [("lldp", "up")]}
    net.tell("lldp", "neighbor", full=True)
    assert net.ask("sources")["disputed"] == []


def test_a_link_that_an_old_store_has_twice_is_pointed_out():
    net = Network()
    net.send(*({"op": "up", "u": "a", "v": "b", "key": key} for key in ("", "e0|e0")))
    net.tell("lldp", "neighbor", seen("a e0", "b e0"))
    assert [row["key"] for row in net.ask("sources")["disputed"]] == [""]


def test_reports_that_fit_no_link_or_several_change_nothing():
    net = Network()
    net.tell("lldp", "neighbor", seen("a e0", "b e0"), seen("a e1", "b e1"))
    alerts = [seen("a", "b", "down", id="1"), seen("a e7", "b e7", "down", id="2")]
    assert len(net.tell("am", "alert", *alerts)["doubts"]) == 2
    net.tell("poll", "port", seen("a e8"), seen("a e9", None, "down"), seen("z e0"), full=True)
    net.tell("poll", "port", seen("a e8", None, "down"), full=True)
    assert net.states() == [True, True]
    found = {(row["u"], row["u_port"], row["reason"]) for row in net.ask("sources")["unmatched"]}
    assert found == {
        ("a", "", "several"),
        ("a", "e7", "no_link"),
        ("a", "e8", "port"),
        ("z", "e0", "node"),
    }


def test_names_that_look_like_one_device():
    net = Network()
    net.tell("lldp", "neighbor", seen("ash e0", "birch e0"), seen("Ash e1", "birch.example.net e1"))
    net.tell("log", "adjacency", seen("ash e0", "192.0.2.2"), seen("ash e3", "192.0.2.3"))
    net.tell("map", "topology", seen("10.0.0.1", "10"))
    assert [(row["names"], row["reason"]) for row in net.ask("sources")["similar"]] == [
        (["192.0.2.2", "birch"], "address"),
        (["192.0.2.3"], "address"),
        (["Ash", "ash"], "case"),
        (["birch", "birch.example.net"], "domain"),
    ]


def test_a_dispute_outlasts_a_reset_of_the_clock_and_a_restart():
    net = Network()
    net.tell("lldp", "neighbor", seen("a", "b"))
    net.send({"op": "down", "u": "a", "v": "b"})
    net.now -= 100
    net.ask("reset_clock")
    net.restart()
    assert net.ask("sources")["counts"]["disputed"] == 1


def test_a_row_that_was_sent_again_with_its_key_is_no_longer_unmatched():
    net, cables = Network(), [("up", "a", "b", "1"), ("up", "a", "b", "2")]
    net.table(*cables, ("down", "a", "b"), *cables)
    assert net.ask("sources")["counts"]["unmatched"] == 1
    net.table(("down", "a", "b", "2"))
    assert net.ask("sources")["counts"]["unmatched"] == 0


def test_a_port_that_was_always_down_is_listed_if_no_link_has_a_known_port():
    net = Network()
    net.table(("up", "a", "b"), ("up", "c", "d", "e0|e0"))
    ports = [seen(f"{node} e{number}", None, "down") for node in "ac" for number in (1, 2)]
    net.tell("poll", "port", *ports, full=True)
    assert [(row["u"], row["reason"]) for row in net.ask("sources")["unmatched"]] == [("a", "port")]
