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

from streamcrit.formats.read import FormatError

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


def lan(designated, *numbers, age=1):
    attached = {f"192.0.2.{number}": {} for number in numbers}
    return {
        "lsaAge": age,
        "linkStateId": designated,
        "networkMask": 24,
        "attachedRouters": attached,
    }


def frr(routers, networks=(), asked=1):
    parts = {"routerLinkStates": routers, "networkLinkStates": networks}
    return "\n".join(
        json.dumps({"routerId": f"192.0.2.{asked}", part: {"areas": {"0.0.0.0": entries}}})
        for part, entries in parts.items()
    )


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
