"""What each source's messages mean, without a daemon."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamcrit.protocol.events import check_event
from streamcrit.protocol.values import BadValue
from streamcrit_client.feeds.adjacency import Change, parse
from streamcrit_client.feeds.cables import Cables
from streamcrit_client.feeds.follow import Follower
from tests.formats.events import down, graph_of, up

NOW = datetime(2025, 1, 2, tzinfo=UTC).timestamp()
HEADERS = [
    "<29>Dec 31 00:00:00 r1 rpd[7]: ",
    "<189>52: r1: *Dec 31 00:00:00.000: ",
    "<190>52: r1 RP/0/RSP0/CPU0:Dec 31 00:00:00.000 UTC: isis[1]: ",
    "<166>1 2024-12-31T01:00:00+01:00 r1 ospfd 83 - - ",
    "<190>2024 Dec 31 00:00:00 r1 ",
    "Dec 31 00:00:00 10.9.9.9 52: r1: .Dec 31 00:00:00.000 MET: ",
]
MESSAGES = {
    "%OSPF-5-ADJCHG: Process 1, Nbr p on Gi1 from FULL to DOWN, Neighbor Down": False,
    "%OSPF-5-ADJCHG: Process 1, Nbr p on Gi1 from INIT to DOWN, Neighbor Down": None,
    "%OSPF-5-ADJCHANGE: ospf-1 [43] Nbr p on Ethernet1/1 went FULL": True,
    "RPD_OSPF_NBRUP: OSPF neighbor p (realm ospf-v2 ge-0) state changed from Init to 2Way": None,
    "%OSPF-4-OSPF_ADJACENCY_ESTABLISHED: NGB p, interface 10.0.0.1 adjacency established": True,
    "AdjChg: Nbr p, NbrIP 10.0.0.2 (default) on eth0:10.0.0.1: Full -> Deleted (KillNbr)": False,
    "%ADJCHANGE: Adjacency to p (eth0) for level-2 changed from Initializing to Up, ok": True,
    "%CLNS-5-ADJCHANGE: ISIS: Adjacency to p (Gi1) Down, hold time expired": False,
    "%BGP-5-ADJCHANGE: neighbor p vpn vrf blue Down BGP Notification sent": False,
    "%ADJCHANGE: neighbor 10.0.0.2(p) in vrf default Up": True,
    "%LINK-3-UPDOWN: Interface Gi1, changed state to down": None,
}


@pytest.mark.parametrize("header", HEADERS)
def test_each_vendor_s_message_under_each_header(header):
    for message, is_up in MESSAGES.items():
        change = parse(header + message, NOW, UTC, None)
        expected = None if is_up is None else ("r1", "p", is_up, NOW - 2 * 86400)
        assert (change and (change.host, change.peer, change.up, change.t)) == expected, message


@given(st.sampled_from(HEADERS), st.sampled_from(list(MESSAGES)), st.integers(0, 99), st.text())
def test_a_damaged_line_gives_events_or_a_clear_error(header, message, at, noise):
    line = header + message
    try:
        change = parse(line[:at] + noise + line[at + 2 :], NOW, UTC, None)
    except BadValue as error:
        assert str(error)
    else:
        events = Cables().events(change) if change else []
        assert events == list(map(check_event, events))


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from(["ab", "ba"]))))
def test_cables_that_both_ends_report_are_counted_once(flips):
    cables, works, events = Cables(), [False] * 3, []
    for cable, ends in [(0, "ab"), (1, "ba"), (2, "ab"), *flips]:
        works[cable] = not works[cable]
        for host, peer in (ends, ends[::-1]):
            events += cables.events(
                Change(host, peer, "ospf", f"{host}{cable}", works[cable], None)
            )
            assert len(graph_of(events)[1]) == sum(works)


def test_one_end_takes_down_what_the_other_brought_up():
    cables = Cables()
    assert cables.events(Change("a", "b", "ospf", "a1", True, None)) == [up("a", "b")]
    assert cables.events(Change("b", "a", "ospf", "b7", False, None)) == [down("b", "a")]
    assert cables.events(Change("a", "b", "ospf", "a1", True, None)) == [up("a", "b")]


def test_the_public_log(data, dry_run, monkeypatch):
    monkeypatch.setattr("time.time", lambda: NOW)
    events, said = dry_run((data / "feeds/syslog.log").read_text())
    assert "24 used, 37 skipped, 0 not understood" in said
    nodes, links = graph_of(events)
    assert len(nodes) == 21 and len(links) == 10
    assert ("gw3.frc1", "gw3.lax1", "") in links and ("gw1.acy1", "gw1.nyc1", "") not in links


def test_aliases_and_counts(dry_run, tmp_path):
    (tmp_path / "names").write_text("# routers\n10.0.0.2 edge\ncore, R1\n")
    lines = ["%BGP-5-ADJCHANGE: neighbor 10.0.0.2 Up", "%BGP-5-ADJCHANGE: odd", "hello"]
    log = "".join(f"{HEADERS[3]}{line}\n" for line in lines)
    events, said = dry_run(log, "--aliases", tmp_path / "names")
    assert events == [up("core", "edge", t=NOW - 2 * 86400)]
    assert "line 2: left out" in said and "1 used, 1 skipped, 1 not understood" in said
    (tmp_path / "names").write_text("a x\nb x\n")
    assert "line 2: 'x' is already" in dry_run(log, "--aliases", tmp_path / "names", status=1)[1]


def test_a_file_is_followed_across_rotations(tmp_path):
    path = tmp_path / "log"
    path.write_text("one\ntw")
    with Follower(path) as follower, path.open("a", buffering=1) as old:
        assert follower.lines() == [b"one"]
        path.rename(tmp_path / "log.1")
        path.touch()
        assert follower.lines() == []
        old.write("o\n")
        path.write_text("three\n")
        assert list(iter(follower.lines, [])) == [[b"two"], [b"three"]]
        path.write_text("truncated, and longer\n")
        assert follower.lines() == [b"truncated, and longer"]


def test_both_ends_of_a_cable_in_both_dialects_of_lldpd(dry_run):
    port = {"id": {"type": "mac", "value": "02:00"}, "descr": "eth3"}
    plain = {"interface": {"eth0": {"chassis": {"b": {"id": {"value": "x"}}}, "port": port}}}
    chassis = [{"id": [{"value": "y"}], "name": [{"value": "a"}]}]
    ports = [{"id": [{"type": "ifname", "value": "eth0"}]}]
    lists = [{"interface": [{"name": "eth3", "chassis": chassis, "port": ports}]}]
    assert dry_run(json.dumps({"lldp": plain}), "--node", "a")[0] == [up("a", "b", key="eth0|eth3")]
    watched = "\n".join(json.dumps({f"lldp-{op}": lists}, indent=2) for op in ("added", "deleted"))
    cable = {"key": "eth0|eth3"}
    assert dry_run(watched, "--node", "b")[0] == [up("b", "a", **cable), down("b", "a", **cable)]
    assert dry_run('{"lldp": {}}', "--node", "b")[0] == []


def test_a_link_is_up_once_the_alerts_of_both_ends_are_resolved(dry_run):
    ends = [{"instance": "a", "peer": "b"}, {"instance": "b", "peer": "a"}, {"instance": "c"}, {}]
    steps = [("firing", 0), ("firing", 1), ("resolved", 0), ("resolved", 1), ("firing", 2)]
    alerts = [{"status": status, "labels": ends[end]} for status, end in [*steps, ("firing", 3)]]
    content = "\n".join(json.dumps({"status": "firing", "alerts": [each]}) for each in alerts)
    events, said = dry_run(content, "--labels", "u=instance,v=peer,node=instance")
    assert events == [*[down("a", "b")] * 3, up("a", "b"), {"op": "node_down", "u": "c"}]
    assert "5 used, 0 skipped, 1 not understood" in said
