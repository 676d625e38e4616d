"""The files in databases/ are from the network of tests/lab/test_databases.py."""

import json
import lzma
import random
import re
from collections import Counter
from ipaddress import IPv4Address
from pathlib import Path

import networkx as nx
import pytest

from streamcrit.formats.read import FormatError, ReadOptions
from streamcrit_client.feeds.job import Job
from streamcrit_client.feeds.polling import documents

SAMPLES = Path(__file__).parent / "databases"
FRR, FRR6, BIRD, BIRD6 = (
    (SAMPLES / name).read_text() for name in ("frr.json", "frr6.json", "bird.txt", "bird6.txt")
)
CABLES = "1-2 1-2 1-3 1-3 1-5 2-6 6-7"


def links(report):
    """As in "1-2 6-7?", by the last byte of each router id. A question mark is for `lost`."""
    found = [
        f"{each['u']}-{each['v']}{'?' * (each.get('state') == 'lost')}".replace("192.0.2.", "")
        for each in report["observations"]
    ]
    return Counter(found)


def some(text):
    return Counter(text.split())


def lsa(number, *ends, age=1):
    listed = {f"link{n}": end for n, end in enumerate(ends)}
    return {"lsaAge": age, "advertisingRouter": f"192.0.2.{number}", "routerLinks": listed}


def to(number, address="0.0.0.2", kind="another Router (point-to-point)"):
    far = {"neighborRouterId": f"192.0.2.{number}"}
    return {"linkType": kind, **far, "routerInterfaceAddress": address}


def stub(address, mask="255.255.255.252"):
    return {"linkType": "Stub Network", "networkAddress": address, "networkMask": mask}


def transit(designated, address):
    far = {"designatedRouterAddress": designated}
    return {"linkType": "a Transit Network", **far, "routerInterfaceAddress": address}


def lan(designated, *numbers, age=1, mask=24):
    attached = {f"192.0.2.{number}": {} for number in numbers}
    return {
        "lsaAge": age,
        "linkStateId": designated,
        "networkMask": mask,
        "attachedRouters": attached,
    }


def frr(routers, networks=(), asked=1, area_1=()):
    parts = {
        "routerLinkStates": {"0.0.0.0": routers, "0.0.0.1": area_1},
        "networkLinkStates": {"0.0.0.0": networks},
    }
    return "\n".join(
        json.dumps({"routerId": f"192.0.2.{asked}", part: {"areas": areas}})
        for part, areas in parts.items()
    )


def bird(*numbers):
    """What router 1 prints when it has a link to each of these."""
    lines = ["BIRD 2.0.12 ready.", "area 0.0.0.0", "\trouter 192.0.2.1", "\t\tdistance 0"]
    lines += [f"\t\trouter 192.0.2.{number} metric 1" for number in numbers]
    for number in numbers:
        lines += [f"\trouter 192.0.2.{number}", "\t\tdistance 1", "\t\trouter 192.0.2.1 metric 1"]
    return "\n".join([*lines, ""])


@pytest.mark.parametrize(
    ("text", "source", "rest"),
    [
        (FRR, "ospf:192.0.2.1", "4-5 2-10.0.5.0/24 3-10.0.5.0/24 4-10.0.5.0/24"),
        (BIRD, "ospf:192.0.2.4", "4-5 2-10.0.5.0/24 3-10.0.5.0/24 4-10.0.5.0/24"),
        (FRR6, "ospf6:192.0.2.1", "4-5-3 5-5-3 2-{0} 3-{0} 4-{0}".format("2001:db8:5::/64")),
        (BIRD6, "ospf6:192.0.2.4", "4-5-3 5-5-3 2-{0} 3-{0} 4-{0}".format("2001:db8:5::/64")),
    ],
    ids=["frr", "bird", "frr6", "bird6"],
)
def test_real_databases_are_recognised_and_give_the_cabling(read, text, source, rest):
    [report] = read(text)
    assert (report["source"], report["evidence"], report["full"]) == (source, "topology", True)
    assert links(report) == some(f"{CABLES} {rest}")
    assert len({json.dumps(each) for each in report["observations"]}) == links(report).total()


def test_parallel_links_are_paired_by_subnet_whatever_their_order(read):
    subnets = stub("10.0.1.0"), stub("10.0.2.0"), stub("10.0.3.0"), stub("10.0.4.0")
    near = lsa(1, to(2, "10.0.1.1"), to(2, "10.0.2.1"), to(2, "10.0.3.1"), *subnets)
    far = lsa(2, to(1, "10.0.4.2"), to(1, "10.0.2.2"), to(1, "10.0.1.2"), *subnets)
    [report] = read(frr([near, far]))
    ends = {(each["u_address"], each["v_address"]) for each in report["observations"]}
    assert ends == {("10.0.1.1", "10.0.1.2"), ("10.0.2.1", "10.0.2.2")}


def test_an_unnumbered_link_keeps_its_id_when_its_twin_fails(read):
    both = frr([lsa(1, to(2), to(2)), lsa(2, to(1), to(1))])
    one = frr([lsa(1, to(2), to(2)), lsa(2, to(1))])
    before, after = (report["observations"] for report in read(f"{both}\n{one}"))
    assert after == before[:1] and before[0]["id"] != before[1]["id"]
    assert "u_address" not in after[0]


def test_a_virtual_link_is_no_cable_but_carries_news(read):
    virtual = "a Virtual Link"
    routers = [lsa(1, to(2, kind=virtual)), lsa(2, to(1, kind=virtual), to(3)), lsa(3, to(2))]
    assert links(*read(frr(routers))) == some("2-3")


def test_a_network_keeps_its_name_while_its_designated_router_changes(read):
    old, new = "10.0.0.3", "10.0.0.2"
    routers = [
        lsa(1, transit(old, "10.0.0.1"), to(2)),
        lsa(2, transit(new, new), to(1)),
        lsa(3, transit(old, old)),
    ]
    [report] = read(frr(routers, [lan(old, 1, 2, 3), lan(new, 1, 2)]))
    assert links(report) == some("1-2 1-10.0.0.0/24 2-10.0.0.0/24 3-10.0.0.0/24")


def test_the_halves_of_a_split_network_are_two_nodes(read):
    designated = {1: "10.0.0.1", 2: "10.0.0.1", 3: "10.0.0.3", 4: "10.0.0.3"}
    uplinks = {1: [to(3)], 3: [to(1)]}
    routers = [
        lsa(n, transit(designated[n], f"10.0.0.{n}"), *uplinks.get(n, ())) for n in designated
    ]
    [report] = read(frr(routers, [lan("10.0.0.1", 1, 2), lan("10.0.0.3", 3, 4)]))
    halves = "1-{0} 2-{0} 3-{0}@10.0.0.3 4-{0}@10.0.0.3".format("10.0.0.0/24")
    assert links(report) == some(f"1-3 {halves}")


def test_bird_does_not_take_a_dead_designated_router_for_its_successor(read):
    lines = ["area 0.0.0.0"]
    for number, state in ((1, "distance 0"), (2, "distance 10"), (3, "unreachable")):
        lines += [f"\trouter 192.0.2.{number}", f"\t\t{state}", "\t\tnetwork 10.0.0.0/24 metric 10"]
    for last, state in ((2, "distance 10"), (3, "unreachable")):
        lines += ["\tnetwork 10.0.0.0/24", f"\t\tdr 192.0.2.{last}", f"\t\t{state}"]
        lines += [f"\t\trouter 192.0.2.{number}" for number in range(1, last + 1)]
    assert links(*read("\n".join(lines))) == some("1-10.0.0.0/24 2-10.0.0.0/24 3-10.0.0.0/24?")


def test_bird_prints_the_halves_of_a_split_network_under_one_prefix(read, refusal):
    lines = ["area 0.0.0.0"]
    for number, far in ((1, 4), (2, None), (3, None), (4, 1)):
        lines += [f"\trouter 192.0.2.{number}", f"\t\tdistance {number - 1}"]
        lines += [f"\t\trouter 192.0.2.{far} metric 1"] if far else []
        lines += ["\t\tnetwork 10.0.0.0/24 metric 1"]
    for half in ((1, 2), (3, 4)):
        lines += ["\tnetwork 10.0.0.0/24", f"\t\tdr 192.0.2.{half[0]}", "\t\tdistance 1"]
        lines += [f"\t\trouter 192.0.2.{number}" for number in half]
    halves = "1-{0} 2-{0} 3-{0}@3 4-{0}@3".format("10.0.0.0/24")
    assert links(*read("\n".join(lines))) == some(f"1-4 {halves}")
    for missing in range(1, 10):
        assert "cut off" in str(refusal("\n".join(lines[:-missing])))


@pytest.mark.parametrize(
    ("hosts", "expected"),
    [((1, 2, 3), "1-{0} 2-{0} 3-{0}"), ((1, 9), "1-{0} 9-{0}"), ((1, 2), "1-2")],
)
def test_a_network_whose_prefix_is_suppressed(read, hosts, expected):
    routers = [lsa(n, transit("10.0.0.1", f"10.0.0.{n}")) for n in hosts]
    [report] = read(frr(routers, [lan("10.0.0.1", *hosts, mask=32)]))
    assert links(report) == some(expected.format("10.0.0.1/32"))


def test_a_routers_own_address_does_not_name_an_ospfv3_network(read):
    line = "\t\taddress 2001:db8:5::/64\n"
    assert line in BIRD6
    assert read(BIRD6.replace(line, f"{line}\t\taddress 2001:db8:1::1/128\n")) == read(BIRD6)
    assert links(*read(BIRD6.replace(line, "\t\taddress 2001:db8:1::1/128\n"))).total() == 12


def test_with_flood_reduction_entries_stay_valid_at_any_age(read):
    own = lsa(1, transit("10.0.0.1", "10.0.0.1"), age=3600)
    other = lsa(2, transit("10.0.0.1", "10.0.0.2"), to(3), age=0x8000 + 7)
    withdrawn = lsa(3, to(2), age=0x8000 + 3600)
    [report] = read(frr([own, other, withdrawn], [lan("10.0.0.1", 1, 2, age=3600)]))
    assert links(report) == some("1-10.0.0.0/24 2-10.0.0.0/24")


def test_a_network_that_the_asked_router_has_left_is_withdrawn(read):
    routers = [lsa(1, to(2)), lsa(2, to(1), transit("10.0.0.1", "10.0.0.2"))]
    assert links(*read(frr(routers, [lan("10.0.0.1", 1, 2, age=3600)]))) == some("1-2")


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("first_in_backbone", [False, True])
def test_cables_that_are_in_two_areas_count_once(read, swapped, first_in_backbone):
    def ends(far, host):
        return [to(far, f"10.0.{cable}.{host}") for cable in (1, 2)]

    subnets = stub("10.0.1.0"), stub("10.0.2.0")
    first = [lsa(n, *ends(3 - n, n), *subnets) for n in (1, 2)]
    second = [lsa(n, *ends(3 - n, 3 - n if swapped else n)) for n in (1, 2)]
    backbone, other = (first, second) if first_in_backbone else (second, first)
    (both,), (one,) = read(frr(backbone, area_1=other)), read(frr(first))
    assert [each.pop("areas") for each in both["observations"]] == [["0.0.0.0", "0.0.0.1"]] * 2
    assert both["observations"] == one["observations"]


@pytest.mark.parametrize(
    ("addresses", "count"),
    [("0.0.0.4 0.0.0.4", 1), ("0.0.0.4 0.0.0.5", 2), ("192.0.2.{0} 192.0.2.{0}", 2)],
)
def test_unnumbered_links_in_two_areas_are_one_only_on_one_interface(read, addresses, count):
    first, second = (
        [lsa(n, to(3 - n, address.format(n))) for n in (1, 2)] for address in addresses.split()
    )
    assert links(*read(frr(first, area_1=second))) == {"1-2": count}


def test_a_second_area_over_a_network_is_no_cable(read):
    first = [lsa(n, transit("10.0.0.1", f"10.0.0.{n}")) for n in (1, 2)]
    second = [lsa(n, to(3 - n, f"10.0.0.{3 - n}")) for n in (1, 2)]
    [report] = read(frr(first, [lan("10.0.0.1", 1, 2)], area_1=second))
    assert links(report) == some("1-10.0.0.0/24 2-10.0.0.0/24")


@pytest.mark.parametrize("seed", range(20))
def test_each_point_to_multipoint_interface_is_one_link_to_its_segment(read, seed):
    chance = random.Random(seed)
    ends, expected = {number: [] for number in range(1, 9)}, []
    for segment, members in enumerate(([1, 2, 3, 4], [4, 5, 6, 7, 8])):
        mesh = nx.gnp_random_graph(len(members), chance.random(), seed)
        mesh.add_edges_from((0, spoke) for spoke in range(1, len(members)))
        for place, number in enumerate(members):
            own = f"10.0.{segment}.{number}"
            ends[number] += [to(members[far], own) for far in mesh[place]]
            ends[number].append(stub(own, "255.255.255.255"))
            expected.append(f"{number}-10.0.{segment}.{members[0]}/32")
    for host, (near, far) in enumerate(((2, 3), (3, 2)), 1):
        ends[near] += [to(far, f"10.0.9.{host}"), stub("10.0.9.0")]
    [report] = read(frr([lsa(n, *chance.sample(each, len(each))) for n, each in ends.items()]))
    assert links(report) == Counter([*expected, "2-3"])
    assert sum("transit" in each for each in report["observations"]) == len(expected)


def test_cables_that_borrow_the_loopbacks_address_share_no_segment(read):
    routers = [
        lsa(
            n,
            stub(f"192.0.2.{n}", "255.255.255.255"),
            *(to(far, f"192.0.2.{n}") for far in {1, 2, 3} - {n}),
        )
        for n in (1, 2, 3)
    ]
    assert links(*read(frr(routers))) == some("1-2 1-3 2-3")


@pytest.mark.parametrize("source", [None, "mine"])
def test_two_processes_with_one_router_id_are_two_sources(network, notes, source):
    network.feed(bird(2, 3), bird(4), bird(2), bird(4, 5), source=source)
    states = [link.replace("192.0.2.", "") for link in network.links]
    assert states == ["1 2 up", "1 3 down", "1 4 up", "1 5 up"]
    assert any("several OSPF processes" in note for note in notes)


def test_a_router_that_loses_every_neighbour_is_still_one_process(network):
    assert network.feed(bird(2), bird()).links == ["192.0.2.1 192.0.2.2 down"]


def test_two_routers_under_one_source_name_do_not_replace_each_other(read):
    assert [each["source"] for each in read(BIRD + bird(9), source="a")] == ["a", "a#2"]


def test_the_databases_of_a_feeds_commands_never_replace_each_other():
    commands = [["printf", bird(2)], ["printf", bird(2, 3)]]
    job = Job(reading=ReadOptions(format="ospf"), commands=commands)
    poll = documents(job, job.new_reading())
    for _ in range(2):
        assert [each["source"] for each in poll()] == ["ospf:192.0.2.1", "ospf:192.0.2.1#2"]


@pytest.mark.parametrize("seed", range(40))
def test_random_databases_give_the_links_that_both_ends_list(read, seed):
    chance = random.Random(seed)
    numbers = range(1, 10)
    ends = {number: [] for number in numbers}
    withdrawn = set(chance.sample(numbers[1:], 1))
    graph = nx.MultiGraph()
    graph.add_node(1)
    for cable in range(14):
        pair = sorted(chance.sample(numbers, 2))
        listing = [number for number in pair if chance.random() < 0.85]
        for side, number in enumerate(pair):
            ends[number].append(stub(f"10.0.{cable}.0"))
            if number in listing:
                ends[number].append(to(pair[1 - side], f"10.0.{cable}.{side + 1}"))
        if listing == pair and withdrawn.isdisjoint(pair):
            graph.add_edge(*pair)
    for each in ends.values():
        chance.shuffle(each)
    [report] = read(frr([lsa(n, *ends[n], age=3600 if n in withdrawn else 3599) for n in numbers]))
    reached = nx.node_connected_component(graph, 1)
    expected = (
        f"{min(each)}-{max(each)}{'?' * (each[0] not in reached)}" for each in graph.edges()
    )
    assert links(report) == Counter(expected)


@pytest.mark.parametrize("text", [FRR, FRR6, BIRD, BIRD6], ids=["frr", "frr6", "bird", "bird6"])
def test_a_database_that_is_cut_off_is_refused_or_has_lost_no_link(read, text):
    whole = links(*read(text))
    line_ends = [found.end() for found in re.finditer("\n", text)]
    for end in [*line_ends, *random.Random(0).sample(range(len(text)), 60)]:
        try:
            reports = read(text[:end], format="ospf")
        except FormatError:
            continue
        assert links(*reports) == whole, text[:end][-200:]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is OSPF running"),
        ("{\n}\n", "is OSPF running"),
        ("% OSPF instance not found\n", "OSPF instance not found"),
        ("ospfd is not running\n", "ospfd is not running"),
        ("BIRD 2.0.12 ready.\nThere are multiple OSPF protocols running\n", "multiple OSPF"),
        ("BIRD 2.0.12 ready.\n", "is OSPF running"),
        (frr([]), "is OSPF running"),
        (FRR.split("\n")[0], "show ip ospf database network json"),
        (FRR.split("\n")[0] + "\n% Unknown command\n", "text follows the JSON"),
        (FRR.split("\n")[1], "show ip ospf database router json"),
        (FRR6.split("\n")[1], "show ipv6 ospf6 json"),
        (FRR.replace("192.0.2.1", "192.0.2.9", 1), "different routers"),
        (frr([lsa(1, to(2)), lsa(2, to("x"))]), "192.0.2.x"),
    ],
    ids=range(13),
)
def test_what_is_no_whole_database_is_refused_with_its_cause(refusal, text, cause):
    assert cause in str(refusal(text, format="ospf"))


def test_without_transit_networks_the_routers_are_enough(read):
    assert links(*read(frr([lsa(1, to(2)), lsa(2, to(1))]).split("\n")[0])) == some("1-2")


def test_each_router_and_each_vrf_is_a_source_of_its_own(read):
    red = [{"red": json.loads(part) | {"vrfName": "red"}} for part in FRR.splitlines()]
    text = "\n".join([FRR, frr([lsa(2)], asked=2), *map(json.dumps, red)])
    sources = [report["source"] for report in read(text)]
    assert sources == ["ospf:192.0.2.1", "ospf:192.0.2.2", "ospf:red:192.0.2.1"]
    assert [each["source"] for each in read(BIRD + BIRD6)] == ["ospf:192.0.2.4", "ospf6:192.0.2.4"]


def test_nyc_mesh_matches_an_independent_count(read, data):
    packed = (data / "ospf/nycmesh-bird.txt.xz").read_bytes()
    listed, unreachable = Counter(), set()
    for block in lzma.decompress(packed).decode().split("\n\n\t")[1:]:
        name = block.split()[1]
        listed.update((name, far) for far in re.findall(r"\t\t(?:router|network) (\S+)", block))
        unreachable |= {name} if "unreachable" in block else set()
    expected = Counter()
    for (u, v), count in listed.items():
        if "/" not in u and ("/" in v or u < v):
            expected[u, v, u in unreachable] = min(count, listed[v, u])
    [report] = read(packed)
    found = Counter((each["u"], each["v"], "state" in each) for each in report["observations"])
    assert found == +expected and found.total() > 1000
    assert IPv4Address(report["source"].removeprefix("ospf:"))
