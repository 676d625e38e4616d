import random

import networkx as nx
import pytest

from tests.formats.monitoring.shown import ISIS_VENDORS, Lsp, isis, logged
from tests.formats.monitoring.test_ospf import links, some

LAN = "10.0.5.0/24"
# r1 and r2 are on both levels, r5 on level 1, and r3 and r4 on level 2.
BOTH_LEVELS = {
    1: [
        Lsp("1.00-00", "2.00 2.00 1.04", f"10.0.1.0/30 10.0.2.0/30 {LAN}"),
        Lsp("1.00-01", "5.00"),
        Lsp("1.04-00", "1.00 2.00"),
        Lsp("2.00-00", "1.00 1.00 1.04", f"10.0.1.0/30 10.0.2.0/30 {LAN}"),
        Lsp("5.00-00", "1.00"),
    ],
    2: [
        Lsp("1.00-00", "2.00 2.00 3.02", f"10.0.1.0/30 10.0.2.0/30 {LAN}"),
        Lsp("2.00-00", "1.00 1.00 3.02", f"10.0.1.0/30 10.0.2.0/30 {LAN}"),
        Lsp("3.00-00", "3.02 3.03", f"10.0.4.0/30 {LAN}"),
        Lsp("3.02-00", "1.00 2.00"),
        Lsp("3.02-01", "3.00"),
        Lsp("3.03-00", "3.00 4.00"),
        Lsp("4.00-00", "3.03", "10.0.4.0/30"),
    ],
}


def text(levels, vendor="frr", **more):
    return "".join(isis(vendor, levels, **more))


def meshed(*pairs, overloaded=()):
    """The LSPs of routers that have these cables, each as two digits."""
    numbers = sorted({number for pair in pairs for number in pair})
    far = {n: [pair.replace(n, "") + ".00" for pair in pairs if n in pair] for n in numbers}
    return [Lsp(f"{n}.00-00", " ".join(far[n]), overloaded=n in overloaded) for n in numbers]


def unserved(network):
    return {node for outage in network.ask("outages")["outages"] for node in outage["nodes"]}


@pytest.mark.parametrize("vendor", ISIS_VENDORS)
def test_a_cable_or_a_lan_that_is_on_both_levels_counts_once(read, vendor):
    outputs = isis(vendor, BOTH_LEVELS)
    for each in ("".join(outputs), logged(*outputs), logged(*reversed(outputs))):
        [report] = read(each)
        assert (report["source"], report["node"], report["full"]) == ("isis:core:r1", "r1", True)
        assert links(report) == some(f"r1-r2 r1-r2 r1-r5 r3-r4 r1-{LAN} r2-{LAN} r3-{LAN}")
        areas = {(e["u"], e["v"]): e.get("areas") for e in report["observations"]}
        assert areas["r1", "r2"] == areas["r2", LAN] == ["0.0.0.0", "49.0001"]
        assert (areas["r1", "r5"], areas["r3", LAN]) == (["49.0001"], None)


@pytest.mark.parametrize("vendor", ISIS_VENDORS)
def test_host_names_that_differ_only_after_an_lsps_14_characters(read, vendor):
    [report] = read(text(BOTH_LEVELS, vendor, name="a-long-host-name-{}"))
    short = {link.replace("a-long-host-name-", "r"): n for link, n in links(report).items()}
    assert short == links(read(text(BOTH_LEVELS))[0])


@pytest.mark.parametrize("vendor", ISIS_VENDORS)
def test_a_purged_lsp_and_the_unusable_metric_make_no_link(read, vendor):
    lsps = meshed("12", "13", "14")
    lsps[2:] = (
        Lsp("3.00-00", purged=True),
        Lsp("3.00-01", "1.00"),
        Lsp("4.00-00", "1.00", metric=2**24 - 1),
    )
    [report] = read(text({2: lsps}, vendor))
    assert report["full"] and links(report) == some("r1-r2")


@pytest.mark.parametrize("vendor", ISIS_VENDORS)
def test_a_routers_system_id_and_address_become_its_aliases(network, vendor):
    network.feed(text({2: meshed("12", "13")}, vendor))
    for port, far in (("Gi2", "0000.0000.0002"), ("Gi3", "192.0.2.3")):
        line = f"Mar  4 10:00:00 r1 9: %CLNS-5-ADJCHANGE: ISIS: Adjacency to {far} ({port}) Up"
        network.feed(line)
    assert network.links == ["r1 r2 up", "r1 r3 up"]


def test_links_beyond_a_cut_are_lost(read):
    lsps = meshed("12", "23", "34")
    lsps[1] = Lsp("2.00-00", "1.00")
    assert links(read(text({2: lsps}))[0]) == some("r1-r2 r3-r4?")


def test_a_lan_outlasts_its_designated_router(network):
    def lan(designated, *numbers):
        lsps = [Lsp(f"{number}.00-00", f"{designated}.01", LAN) for number in numbers]
        return [*lsps, Lsp(f"{designated}.01-00", " ".join(f"{n}.00" for n in numbers))]

    network.feed(text({2: lan(3, 1, 2, 3)}), root=("r1",))
    network.feed(text({2: lan(2, 1, 2) + lan(3, 1, 2, 3)[2:]}))
    assert network.links == [f"{LAN} r1 up", f"{LAN} r2 up", f"{LAN} r3 down"]
    assert unserved(network) == {"r3"}


def test_a_lan_whose_prefix_is_not_announced_goes_by_its_pseudonode(read):
    lsps = [Lsp("1.00-00", "2.0a"), Lsp("2.00-00", "2.0a"), Lsp("2.0a-00", "1.00 2.00")]
    assert links(read(text({2: lsps}))[0]) == some("r1-r2.0a r2-r2.0a")


def test_what_the_text_does_not_tell_is_asked_for(read, refusal):
    database, names = isis("frr", BOTH_LEVELS)
    assert "show isis hostname" in refusal(database).cause
    unmarked = (database + names).replace("*", " ")
    assert "give --node" in refusal(unmarked).cause
    for node in ("r2", "0000.0000.0002"):
        assert read(unmarked, node=node)[0]["node"] == "r2"
    assert "two routers" in refusal(text(BOTH_LEVELS, "ios", name="Router")).cause
    assert "isisd is not running" in refusal("isisd is not running\n", format="isis").cause


@pytest.mark.parametrize(
    ("announced", "noted"), [("", 1), ("192.0.2.5/32", 0), ("192.0.2.0/24", 0)]
)
def test_a_router_that_level_2_has_no_route_to_is_pointed_out(read, notes, announced, noted):
    area = [Lsp("1.00-00", "5.00"), Lsp("5.00-00", "1.00", "192.0.2.5/32")]
    read(text({1: area, 2: [Lsp("1.00-00", "3.00", announced), Lsp("3.00-00", "1.00")]}))
    assert sum("announces no address of 'r5'" in note.replace('"', "'") for note in notes) == noted


def test_level_1_does_not_mend_a_split_level_2(network):
    area = meshed("15", "25")
    network.feed(text({1: area, 2: meshed("12", "13", "24")}), root=("r3",))
    network.feed(text({1: area, 2: meshed("13", "24")}))
    network.feed(text({1: area, 2: meshed("13", "24")}, asked=2))
    assert unserved(network) == {"r4"}


@pytest.mark.parametrize("seed", range(30))
def test_service_on_one_level_is_a_path_through_no_overloaded_router(network, seed):
    draw = random.Random(seed)
    graph = nx.relabel_nodes(
        nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed), lambda n: str(n + 1)
    )
    level, vendor = draw.choice([1, 2]), draw.choice(ISIS_VENDORS)
    pairs = [u + v for u, v in graph.edges]
    network.feed(text({level: meshed(*pairs)}, vendor), root=("r1",))
    working = [pair for pair in pairs if draw.random() < 0.6 or pair == pairs[0]]
    overloaded = draw.sample(sorted(graph), 3)
    network.feed(text({level: meshed(*working, overloaded=overloaded)}, vendor))
    hops = [hop for pair in working for hop in (pair, pair[::-1])]
    routes = nx.DiGraph((u, v) for u, v in hops if u == "1" or u not in overloaded)
    assert unserved(network) == {f"r{n}" for n in set(graph) - nx.descendants(routes, "1") - {"1"}}
