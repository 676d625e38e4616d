from zoneinfo import ZoneInfo

import pytest

from streamcrit.formats.tables.roles import parse_columns
from tests.formats.events import down, node, up
from tests.formats.examples import EVENTS, TABLES

MARCH_4, APRIL_3 = 1741046400, 1743638400


@pytest.mark.parametrize(
    ("content", "events"),
    [
        ("a b\nb c\n", [up("a", "b"), up("b", "c")]),
        ("a\tb\nb c\nc\t\td\n", [up("a", "b"), up("b", "c"), up("c", "d")]),
        ("New York\tLos Angeles\n", [up("New York", "Los Angeles")]),
        ("New York,Los Angeles\n", [up("New York", "Los Angeles")]),
        ("Smith, J;Doe, A\n", [up("Smith, J", "Doe, A")]),
        ('"Smith, J" "Doe, A"\n', [up("Smith, J", "Doe, A")]),
        ('"two\nlines",5" disk\n"#1",b\n', [up("two\nlines", '5" disk'), up("#1", "b")]),
        ("nan,null\n1.0,1e3\n'=1,None\n", [up("nan", "null"), up("1.0", "1e3"), up("'=1", "None")]),
        ("a b # spare\nb c#1\n", [up("a", "b"), up("b", "c#1")]),
        ("a b {}\nb c {'weight': 1, 'x': 2}\n", [up("a", "b"), up("b", "c")]),
        ("a -- b\nb -> c\n", [up("a", "b"), up("b", "c")]),
        ("a <-> b down\n", [down("a", "b")]),
        ("fe80::1 fe80::2\n", [up("fe80::1", "fe80::2")]),
        ("1700000000 1700000001\n", [up("1700000000", "1700000001")]),
        ("1 2 1700000000\n", [up("1", "2", t=1700000000)]),
        ("1700000000 1 2\n", [up("1", "2", t=1700000000)]),
        ("a b 2025-03-04 00:00:00\n", [up("a", "b", t=MARCH_4)]),
        ("a b up\na b down\n", [up("a", "b"), down("a", "b")]),
        ("up a b\nnode_up c\n", [up("a", "b"), node("c")]),
        ("a,b,down,1700000000000\n", [down("a", "b", t=1700000000)]),
        ("The core network\na,b\nb,c\n", [up("a", "b"), up("b", "c")]),
        ("| from | to |\n|:---|---|\n| a | b |\n", [up("a", "b")]),
        ("From To\n---- --\na    b\n", [up("a", "b")]),
        (" src | dst\n-----+-----\n a   | b\n(1 row)\n", [up("a", "b")]),
        ("+---+---+\n| u | v |\n+---+---+\n| a | b |\n+---+---+\n", [up("a", "b")]),
        ("--- a\n", [up("---", "a")]),
        # Links that look like headers, and headers that look like links.
        ("node1 node2\n", [up("node1", "node2")]),
        ("node1 node2\nnode3 node4\n", [up("node1", "node2"), up("node3", "node4")]),
        ("siteA siteB\nsiteB hub\n", [up("siteA", "siteB"), up("siteB", "hub")]),
        ("u v\nv w\n", [up("u", "v"), up("v", "w")]),
        ("s t\nu v\n", [up("s", "t"), up("u", "v")]),
        ("s t up\nt p up\n", [up("s", "t"), up("t", "p")]),
        ("source a\na target\n", [up("source", "a"), up("a", "target")]),
        ("node1,node2\na,b\n", [up("a", "b")]),
        ("u,v\na,b\n", [up("a", "b")]),
        ("u,v,t\na,b,5\n", [up("a", "b", t=5)]),
        ("a,b,state\nx,y,0\n", [down("x", "y")]),
        ("host,neighbor\na,b\n", [up("a", "b")]),
        ("# FromNodeId\tToNodeId\n1\t2\n", [up("1", "2")]),
        ("Source,Target,Type,Weight\na,b,Undirected,2\n", [up("a", "b")]),
        ("u,v,time_ms\na,b,1500\n", [up("a", "b", t=1.5)]),
        ("u,v,key,ttl\na,b,x,5\na,b,,\n", [up("a", "b", key="x", ttl=5), up("a", "b", key="")]),
        ("u,v,key,op\na,b,,down\n", [down("a", "b")]),
        ("u,v\nMill\xa0Road,Mill Ro\u200bad\n", [up("Mill Road", "Mill Road")]),
        (
            "op,u,v,t,label\nnode_up,a,,1,A\nremove,a,,2,\ntick,,,3,\n",
            [node("a", t=1, label="A"), {"op": "remove", "u": "a", "t": 2}, {"op": "tick", "t": 3}],
        ),
        ("node,label,x,y\na,A,1,2\n", [node("a", label="A", pos=(1, 2))]),
    ],
)
def test_what_needs_no_option(read, content, events):
    assert read(content) == events


@pytest.mark.parametrize(
    ("content", "hint", "options", "event"),
    [
        ("a b 5\n", "--columns u,v,t", {"columns": "u,v,t"}, up("a", "b", t=5)),
        ("a b 0,5\n", "--columns u,v,p", {"columns": "u,v,p"}, up("a", "b", p=0.5)),
        ("a b 0\n", "--columns u,v,op", {"columns": "u,v,op"}, down("a", "b")),
        ("a b 1000000000\n", "--columns u,v,- for a weight", {"columns": "u,v,-"}, up("a", "b")),
        ("a b eth0\n", "--columns u,v,key", {"columns": "u,v,key"}, up("a", "b", key="eth0")),
        ("a pp b\n", "--columns u,-,v", {"columns": "u,-,v"}, up("a", "b")),
        ("von,nach\n1,2\n", "--header", {"header": True}, up("1", "2")),
        ("von,nach\n1,2\n", "--no-header", {"header": False}, up("von", "nach")),
        ("x,y,z,state\na,b,c,up\n", "--columns u=", {"columns": "u=Z,v=y"}, up("c", "b")),
        ("u,v,state,op\na,b,CA,up\n", "--columns op=", {"columns": "op=op"}, up("a", "b")),
        ("u,v,t\na,b,03/04/2025\n", "dmy", {"time_format": "dmy"}, up("a", "b", t=APRIL_3)),
        ("u,v,t\na,b,03/04/2025\n", "mdy", {"time_format": "mdy"}, up("a", "b", t=MARCH_4)),
        ("u,v,t\na,b,45720\n", "s or days", {"time_format": "days"}, up("a", "b", t=MARCH_4)),
        ("u,v,t\na,b,45720\n", "s or days", {"time_format": "s"}, up("a", "b", t=45720)),
        ("u,v,t\na,b,20250304\n", "s or ymd", {"time_format": "ymd"}, up("a", "b", t=MARCH_4)),
        ("u,v,t\na,b,0\na,b,1e12\n", "ms", {"time_format": "ms"}, up("a", "b", t=0)),
    ],
)
def test_ambiguity_is_refused_with_the_option_that_settles_it(
    read, refusal, content, hint, options, event
):
    assert hint in refusal(content, skip_bad=True).cause
    if "columns" in options:
        options = {"columns": parse_columns(options["columns"])}
    assert read(content, **options)[0] == event


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a", "state is missing"),
        ("a,,up,5", "target is missing"),
        ("a,b,sideways,5", "state must be up, down"),
        ("a,b,up,yesterday", "time must be a number or a date"),
        ("a,b,up,2025-02-30", "time must be a date"),
        ("a,b,up,-1", "time must be at least 0"),
        ("a,b,up,nan", "time must be a finite number"),
        ('a,b,up,"1,500"', "could be 1500 or 1.500"),
        ("a,b,c,up,5", "5 cells where 4 are expected"),
        ('a,"b,up,5', "quote is not closed"),
        ("a,b,node_down,5", "takes no second node"),
        ("é" * 129 + ",b,up,5", "at most 256 bytes"),
    ],
)
def test_a_bad_row_is_named_or_else_left_out_and_counted(read, refusal, notes, row, cause):
    content = f"source,target,state,time\n\nx,y,up,1\n{row}\ny,z,up,9\n"
    error = refusal(content)
    assert error.line == 4 and cause in error.cause and "input, line 4: " in str(error)
    assert read(content, skip_bad=True) == [up("x", "y", t=1), up("y", "z", t=9)]
    assert "line 4" in notes[0] and "2 used, 2 skipped, 1 not understood" in notes[-1]


def test_a_router_s_log_is_no_table(read):
    line = "Mar  4 10:00:00 r1 9: %OSPF-5-ADJCHG: Process 1, Nbr r2 on Gi0 from FULL to DOWN\n"
    assert [event["op"] for event in read(line)] == ["report"]


def test_a_late_date_settles_the_order_of_all(read, small_chunks):
    events = read("u,v,t\n" + "a,b,03/04/2025\n" * 2000 + "a,b,03/25/2025\n")
    assert len(events) == 2001 and events[0]["t"] == MARCH_4


def test_dates_of_both_orders_are_refused(refusal):
    assert refusal("u,v,t\na,b,25/03/2025\na,b,03/25/2025\n").line == 3


def test_times_without_a_zone_are_in_the_given_one(read):
    content = "a,b,2025-03-04T01:00\na,c,2025-03-04T00:00Z\n"
    assert {event["t"] for event in read(content, timezone=ZoneInfo("Europe/Berlin"))} == {MARCH_4}


def test_a_time_that_the_daemon_would_refuse_is_a_bad_row(refusal):
    assert refusal("u,v,t\na,b,5\na,b,11\n", latest=10).line == 3


def test_ttl_is_for_links_without_their_own(read):
    events = read("u,v,op,ttl\na,b,up,\na,c,up,5\na,b,down,\n", ttl=60)
    assert events == [up("a", "b", ttl=60), up("a", "c", ttl=5), down("a", "b")]


def test_a_name_of_several_zones_is_settled_by_the_given_one(read, refusal):
    content = "u,v,t\na,b,2025-03-04 05:30 IST\n"
    assert "--timezone" in refusal(content).cause
    assert "--timezone" in refusal(content, timezone=ZoneInfo("Europe/Berlin")).cause
    assert read(content, timezone=ZoneInfo("Asia/Kolkata")) == [up("a", "b", t=MARCH_4)]
    assert "unknown" in refusal("u,v,t\na,b,2025-03-04 05:30 Europe/Atlantis\n").cause


def test_a_zone_s_name_tells_the_two_hours_apart_when_the_clocks_go_back(read):
    content = "u,v,t\na,b,2025-11-02 01:30 CST\na,c,2025-11-02 01:30 CDT\n"
    first, second = read(content, timezone=ZoneInfo("America/Chicago"))
    assert first["v"] == "c" and second["t"] - first["t"] == 3600


def test_assumptions_are_told(read, notes):
    assert read("u,v,cost\n#a,b,1\nb,c,1\n") == [up("b", "c")]
    assert "taken for a comment" in notes[0] and "not used: 'cost'" in notes[1]


def test_a_link_that_may_be_a_header_is_told(read, notes):
    links = [up("Köln", "Bonn"), up("Bonn", "Mainz")]
    assert read("Köln;Bonn\nBonn;Mainz\n") == links
    assert read("Von;Nach\nKöln;Bonn\nBonn;Mainz\n", header=True) == links
    assert not notes
    assert read("Von;Nach\nKöln;Bonn\nBonn;Mainz\n") == [up("Von", "Nach"), *links]
    assert "line 1: taken for a link; give --header" in notes[0]


@pytest.mark.parametrize("name", TABLES)
def test_a_table_as_people_save_it(read, name):
    assert read(TABLES[name]) == EVENTS
