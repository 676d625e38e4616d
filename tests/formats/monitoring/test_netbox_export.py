"""NetBox's export of cables, against the plants that it is made from."""

import random

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.netbox.inventory import Link
from streamcrit.formats.monitoring.netbox.stacks import stack_links

HEADER = "ID,Termination A,Termination B,Status,Type,Device A,Device B,Site A,Site B,Last updated"


def export(*cables):
    """Each cable is two ends, as "device/port", and perhaps a status and a type."""
    rows = [HEADER]
    for number, (a, b, *more) in enumerate(cables):
        (u, _, u_port), (v, _, v_port) = a.partition("/"), b.partition("/")
        status, kind, *_ = *more, *("Connected", "")[len(more) :]
        rows.append(f'{number},"{u_port}","{v_port}",{status},{kind},"{u}","{v}",S,S,today')
    return "\n".join([*rows, ""])


def links(events):
    said = [each for each in events[0]["observations"] if "v" in each]
    return {(f"{e['u']}/{e['u_port']}", f"{e['v']}/{e['v_port']}"): e["state"] for e in said}


@pytest.mark.parametrize("seed", range(40))
def test_paths_through_chains_of_panels_and_circuits(read, seed):
    """Each bundle joins some ports by one to three stretches, each of them between two panels."""
    rng, cables, expected = random.Random(seed), [("a/x", "b/x")], {("a/x", "b/x"): "up"}
    for bundle in range(3):
        lanes = range(rng.randint(1, 4))
        loose = {lane: f"a{rng.randrange(3)}/e{bundle}-{lane}" for lane in lanes}
        starts, works = dict(loose), dict.fromkeys(lanes, True)
        for stretch in range(rng.randint(1, 3)):
            near, far = f"p{bundle}{stretch}n", f"p{bundle}{stretch}f"
            style = rng.choice(["trunk", "circuit", "paired", "same names"])
            if style == "trunk":
                cables.append((f"{near}/Rear", f"{far}/Rear"))
            elif style == "circuit":
                cables.append((f"{near}/Splice", f"/{near}: Termination A"))
                cables.append((f"/{near}: Termination Z", f"{far}/Splice"))
            for lane, place in zip(lanes, rng.sample(range(1, 25), len(lanes)), strict=True):
                other = place if style in ("trunk", "circuit") else place + 24
                front, rear = ("Port", "Port") if style == "same names" else ("Front", "Rear")
                if other != place:
                    cables.append((f"{near}/{rear} {place}", f"{far}/{rear} {other}"))
                status = rng.choices(["Connected", "Planned"], [5, 1])[0]
                works[lane] &= status == "Connected"
                cables.append((loose[lane], f"{near}/{front} {place}", status))
                loose[lane] = f"{far}/{front} {other}"
        for lane in lanes:
            end = f"b{rng.randrange(3)}/e{bundle}-{lane}"
            cables.append((loose[lane], end))
            expected[starts[lane], end] = "up" if works[lane] else "down"
    cables = [(*rng.sample(cable[:2], 2), *cable[2:]) for cable in cables]
    assert links(read(export(*rng.sample(cables, len(cables))))) == expected


def test_a_panel_whose_names_do_not_tell_joins_nothing(read, notes):
    panel = [
        ("a/e1", "p/Port 1"),
        ("a/e2", "p/Port 13"),
        ("p/Rear 1", "b/e1"),
        ("p/Rear 2", "c/e1"),
    ]
    assert links(read(export(("a/x", "d/x"), *panel))) == {("a/x", "d/x"): "up"}
    assert "does not show where the path ends: 'a e1' and 3 more" in notes[0]


def test_cables_that_carry_no_traffic(read):
    others = [
        ("a/PSU0", "pdu/1"),
        ("a/1", "pdu/2", "Connected", "Power"),
        ("pdu/In", "/Feed A"),
        ("a/Console", "ts/port 1"),
        ("b/mgmt0", "oob/Gi0/1"),
    ]
    kept = [("a/Serial0/0", "b/Port-channel1"), ("a/pseudo1", "b/Consumer 1")]
    assert links(read(export(*others, *kept))) == dict.fromkeys(kept, "up")


def test_breakouts_in_the_old_spelling_and_the_new(read, refusal):
    lanes = {("a/q", "b/e0"): "up", ("a/q", "b/e1"): "up", ("a/q", "c/e0"): "up"}
    assert links(read(export(("a/q", "b,b,c/e0,e1,e0")))) == lanes
    assert links(read(export(("a/q", "b,c/e0,e1,e0,e1")))) == lanes | {("a/q", "c/e1"): "up"}
    assert "which of ['b', 'c'] has which" in str(refusal(export(("a/q", "b,c/e0,e1,e0"))))
    assert links(read(export(("a/q", "b,c/e0")))) == {("a/q", "b,c/e0"): "up"}


def test_a_small_file_cannot_make_millions_of_links(refusal):
    ports = ",".join(map(str, range(64)))
    cables = [(f"a{number}/{ports}", f"b{number}/{ports}") for number in range(100)]
    assert "breakout cables make more than" in str(refusal(export(*cables)))


def test_a_file_that_is_cut_off_or_empty_is_refused(refusal):
    whole = export(("a/1", "b/1"), ("a/2", "bb/2"))
    assert "line 3" in str(refusal(whole[: whole.index('"bb"')] + "b"))
    assert "no links between devices" in str(refusal(export()))
    assert "no column Termination A" in str(refusal("a,b\n", format="netbox"))


def test_a_status_of_the_user_s_own_does_not_work_and_is_told(read, notes):
    assert links(read(export(("a/1", "b/1", "Live")))) == {("a/1", "b/1"): "down"}
    assert "line 2: only Connected cables work, and this is 'Live'" in notes[0]


def test_as_a_spreadsheet_saves_it(read):
    plain = export(("a/1", "b/1"), ("a/2", "b/2", "Planned"))
    saved = "Cables\n\n" + plain.replace(",", ";") + ";;;\n"
    assert links(read(saved.replace("\n", "\r\n").encode("utf-16"))) == links(read(plain))


def test_one_name_at_two_sites_is_two_nodes_and_is_told(read, notes):
    cables = export(("a/1", "b/1"), ("c/1", "b/2")).replace("S,S", "S,s", 1)
    assert links(read(cables)).keys() == {("a/1", "b (s)/1"), ("b (S)/2", "c/1")}
    assert "such as 'b (s)'" in notes[0]


def test_a_new_export_replaces_the_last(network):
    network.feed(export(("a/1", "b/1"), ("b/2", "c/1"), ("c/2", "a/2", "Planned")))
    assert network.links == ["a b up", "a c down", "b c up"]
    network.feed(export(("a/1", "b/1"), ("c/2", "a/2")))
    assert network.links == ["a b up", "a c up"]
    assert network.feed(export(("a/1", "b/1"))).nodes.keys() == {"a", "b"}


def test_a_new_export_changes_only_the_risks_that_the_last_gave(network):
    def risks():
        return network.nodes["a"]["risks"], network.ask("topology")["links"][0]["risks"]

    def through(panel):
        return export(("a/1", f"{panel}/Front 1"), (f"{panel}/Rear 1", "b/1"))

    network.feed(through("p")).feed("node,risks", "a,power").feed("source,target,risks", "a,b,duct")
    assert risks() == (["power", "site:S"], ["duct", "panel:p"])
    network.feed(through("p"))
    assert risks() == (["power", "site:S"], ["duct", "panel:p"])
    network.feed(through("q").replace(",S,S,", ",T,T,"))
    assert risks() == (["power", "site:T"], ["duct", "panel:q"])


@pytest.mark.parametrize(("m", "n"), [(2, 2), (2, 4), (3, 2), (12, 12)])
def test_a_cable_has_as_many_links_as_its_wider_end_has_ports(read, m, n):
    near, far = [f"e{i}" for i in range(m)], [f"x{i}" for i in range(5, 5 + n)]
    cable = (f"{','.join('a' * m)}/{','.join(near)}", f"{','.join('b' * n)}/{','.join(far[::-1])}")
    found = links(read(export(cable)))
    assert len(found) == max(m, n)
    assert {u for u, _ in found} == {f"a/{port}" for port in near}
    assert {v for _, v in found} == {f"b/{port}" for port in far}
    assert m != n or set(found) == {(f"a/{u}", f"b/{v}") for u, v in zip(near, far, strict=True)}


TO_IMPORT = """side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status
a,dcim.interface,e1,b,dcim.interface,e1,connected
a,dcim.powerport,1,pdu,dcim.poweroutlet,1,connected
ts,dcim.consoleserverport,1,b,dcim.consoleport,0,connected
a,dcim.interface,e2,p,dcim.frontport,1,connected
p,dcim.rearport,1,c,dcim.interface,e2,planned
"""


def test_a_table_to_import_says_what_kind_each_port_is(read):
    assert links(read(TO_IMPORT)) == {("a/e1", "b/e1"): "up", ("a/e2", "c/e2"): "down"}


def test_power_and_consoles_are_no_links_with_columns_either(read, notes):
    def pairs(text, u, v):
        return [each["u"] + each["v"] for each in read(text, columns={"u": u, "v": v})]

    assert pairs(TO_IMPORT, "side_a_device", "side_b_device") == ["ab", "ap", "pc"]
    assert "for power and consoles" in notes[0] and "a patch panel is a node" in notes[1]
    cables = export(("a/1", "b/1"), ("a/2", "c/2", "Connected", "Power"))
    assert pairs(cables, "Device A", "Device B") == ["ab"]
    assert pairs("from,to,type\na,b,power\n", "from", "to") == ["ab"]


@pytest.mark.parametrize(
    ("cables", "idle", "added"),
    [
        ("1x", "", "12 23 34 14"),
        ("1x 21", "", "23 34 14"),
        ("1x 12 23 34", "", ""),
        ("1x 12 34", "", "23 14"),
        ("1x", "24", "13 12 14"),
        ("xy", "", ""),
    ],
)
def test_a_virtual_chassis_is_a_ring_unless_its_cables_join_it(cables, idle, added):
    known = [Link(u, "e", v, "e", True, frozenset()) for u, v in cables.split()]
    found = stack_links([list("1234")], set(idle), known, Reading("netbox", ReadOptions()))
    assert [link.u + link.v for link in found] == added.split()
