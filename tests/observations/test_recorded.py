"""Inputs that were recorded on real routers, with the answers that ping gave."""

import pytest

from streamcrit.formats.context import ReadOptions
from streamcrit.formats.monitoring.aliases import read_aliases
from streamcrit.formats.read import read_events
from tests.observations.reporting import Network

HEALTHY = "healthy-core1.json", "healthy-abr2.json"


class Recorded(Network):
    def __init__(self, folder, **options):
        super().__init__()
        self.now, self._folder, self._options = 1_797_740_000.0, folder, options

    def events(self, name, **options):
        batches = read_events(self._folder / name, ReadOptions(**self._options, **options))
        return [event for batch in batches for event in batch]

    def feed(self, *names, **options):
        for name in names:
            self.send(*self.events(name, **options))

    def out(self):
        return sorted(node for each in self.ask("outages")["outages"] for node in each["nodes"])


@pytest.fixture
def isp(data):
    folder = data.parent / "cases/isp"
    net = Recorded(folder, rename=read_aliases(folder / "aliases.txt", ReadOptions()))
    net.send(*({"op": "describe", "u": name, "root": True, "t": 0} for name in ("gw1", "gw2")))
    return net


def test_a_cut_in_a_ring_is_no_outage_but_a_doubt(isp):
    isp.feed("ring-cut-core1.json")
    assert isp.out() == []
    assert "feed the database of core2 " in isp.ask("outages")["doubts"][0]


def test_a_passive_cable_hides_no_outage(isp):
    isp.feed(HEALTHY[0])
    isp.feed("acc1-lldp.json", node="acc1")
    isp.feed("uplink-pulled-core1.json")
    assert isp.out() == ["acc4"]


def test_an_area_needs_its_border_router(isp):
    isp.feed(*HEALTHY)
    assert "doubts" not in isp.ask("outages")
    assert isp.ask("impact", nodes=["abr2"])["service"]["cut_off"] == ["far1", "far2"]
    isp.feed("abr2-off-core1.json")
    (outage,) = isp.ask("outages")["outages"]
    assert outage["nodes"] == ["abr2", "far1", "far2"]
    assert [(c["u"], c["v"], c["or_node"]) for c in outage["causes"]] == [("abr2", "sw1", "abr2")]


def test_a_restart_takes_down_nothing_that_the_database_has(isp):
    for line in isp.events("rebooted-core2.log"):
        isp.feed("rebooted-core1.json")
        isp.send(line | {"t": None})
    assert [link[:2] for link, up in isp.links().items() if not up] == [("core2", "gw2")]


def test_a_retired_router_stays_removed(isp):
    isp.feed(*HEALTHY, "far2.log")
    isp.send({"op": "remove", "u": "far2"})
    isp.feed("far2.log")
    assert ("far2" in isp.nodes(), isp.out()) == (False, [])


@pytest.mark.parametrize(
    ("name", "bridges"),
    [("management-ports.json", 2), ("shared-segment.json", 3), ("port-and-vlan.json", 1)],
)
def test_neighbour_tables_make_no_second_path(data, name, bridges):
    net = Recorded(data.parent / "cases/readers")
    net.feed(name)
    assert len(net.links()) == len(net.ask("bridges")["links"]) == bridges


def test_nothing_is_reached_through_a_stub_router(data):
    net = Recorded(data.parent / "cases/readers")
    net.feed("bird-v3-stub-router.txt")
    reached = [net.ask("reachable", u="192.0.2.1", v=f"192.0.2.{n}")["reachable"] for n in (2, 3)]
    assert reached == [True, False]
