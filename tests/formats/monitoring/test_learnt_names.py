"""Names that reach the daemon from lldpd, and from an alias file that changes."""

import json

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring import aliases, lldp
from streamcrit.formats.read import adjust
from tests.observations.reporting import Network, report, seen


def test_lldpd_gives_its_neighbours_chassis_ids_and_addresses():
    chassis = {"id": {"type": "mac", "value": "00:00:5e:00:53:01"}, "mgmt-ip": ["192.0.2.4", "?"]}
    neighbour = {"chassis": {"core2": chassis}, "port": {"id": {"type": "ifname", "value": "e1"}}}
    text = json.dumps({"lldp": {"interface": {"e0": neighbour}}})
    [events] = lldp.parse([text], Reading("lldpcli", ReadOptions(node="gw")))
    network = Network()
    network.tell("syslog", "adjacency", seen("gw e0", "192.0.2.4"))
    network.send(*events)
    assert list(network.links()) == [("core2", "gw", "")]
    assert network.ask("topology")["nodes"][0]["aliases"] == ["00:00:5e:00:53:01", "192.0.2.4"]


def test_the_nodes_of_a_running_feed_follow_its_alias_file(tmp_path, monkeypatch):
    monkeypatch.setattr(aliases, "_LOOK_SECONDS", 0)
    path, warnings, network = tmp_path / "routers.txt", [], Network()
    path.write_text("gw 192.0.2.1\n")
    options = ReadOptions(rename=aliases.read_aliases(path, ReadOptions(warn=warnings.append)))
    network.send({"op": "describe", "u": "gw", "root": True})
    for line, node in [
        ("", "192.0.2.4"),
        ("r4 192.0.2.4", "r4"),
        ("broken", "r4"),
        ("r4-new 192.0.2.4", "r4-new"),
        ("r4 192.0.2.4", "r4"),
        ("", "192.0.2.4"),
    ]:
        path.write_text(f"gw 192.0.2.1\n{line}\n")
        poll = report("ospf", "topology", seen("192.0.2.1", "192.0.2.4"), full=True)
        network.send(*adjust([poll], options))
        assert network.links() == {(*sorted(["gw", node]), ""): True}
    assert not network.ask("incidents")["count"]
    assert len(warnings) == 1 and "line 2" in warnings[0]
