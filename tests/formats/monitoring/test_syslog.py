import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.log_messages import find
from streamcrit.formats.monitoring.syslog import translate
from streamcrit.protocol.reports import check_report
from tests.formats.events import observations

NOW = datetime(2025, 1, 2, tzinfo=UTC).timestamp()
LOGGED = NOW - 2 * 86400
# Each names r1, and midnight of 31 December 2024.
HEADERS = [
    # rsyslog's templates, and other collectors
    "Dec 31 00:00:00 r1 ospfd[7]: ",
    "2024-12-31T01:00:00.000000+01:00 r1 ospfd[7]: [Y05P2-YJVXY] ",
    "<29>2024-12-31T00:00:00Z r1 ospfd: ",
    "<166>1 2024-12-31T01:00:00+01:00 r1 ospfd 83 - - ",
    '96 <166>1 2024-12-31T00:00:00Z r1 rpd 83 ID [junos@2636 a="b c"] ',
    "<189>1 2024-12-31T00:00:00Z 10.9.9.9 52 - -  r1: *Dec 31 00:00:00.000: ",
    "Dec 31 00:00:00 r1 daemon.notice ospfd[7]: ",
    "Dec 31 00:00:00 <local7.notice> r1 ",
    "Dec 31 00:00:00 warning r1 ospfd[7]: ",
    "2024-12-31 00:00:00\tLocal7.Notice\tr1\t41: ",
    "Tue Dec 31 00:00:00 2024 r1 rpd[7]: ",
    "Tue Dec 31 00:00:00 CET 2024 r1 rpd[7]: ",
    # journalctl
    "Tue 2024-12-31 00:00:00 UTC r1 ospfd[7]: ",
    "Tue 2024-12-31 00:00:00 WET r1 ospfd[7]: ",
    "Tue 2024-12-31 03:00:00 +03 r1 ospfd[7]: ",
    "2024-12-31T00:00:00+0000 r1 ospfd[7]: ",
    "Dec 31 00:00:00.000000 r1 ospfd[7]: ",
    "1735603200.000000 r1 ospfd[7]: ",
    "Dec 31 00:00:00 r1 frrinit.sh[7]: 2024/12/31 00:00:00 OSPF: ",
    # Junos
    "<29>Dec 31 00:00:00  r1 rpd[7]: ",
    "Dec 31 00:00:00.000 2024  r1 rpd[7]: ",
    # Cisco
    "<189>52: r1: *Dec 31 00:00:00.000: ",
    "<189>52: r1: 000041: Dec 31 2024 00:00:00.000 UTC: ",
    "Dec 31 00:00:00 10.9.9.9 52: r1: .Dec 31 00:00:00.000 MET: ",
    "Dec 31 00:00:00 r1 52: 00:12:44: ",
    "Dec 31 00:00:00 r1 52: 3w2d: ",
    "Dec 31 00:00:00 r1 2024: 000041: 1d02h: ",
    "Dec 31 00:00:00 r1 52: Dec 31 01:00:00.000 CEST: ",
    "<190>52: r1 RP/0/RSP0/CPU0:Dec 31 00:00:00.000 UTC: isis[1]: ",
    "Dec 31 00:00:00 r1 52: RP/0/RSP0/CPU0:Dec 31 00:00:00.000 : isis[1]: ",
    "<190>2024 Dec 31 00:00:00 r1 ",
    "<189>r1: 2024 Dec 31 00:00:00 UTC: ",
    "Dec 31 00:00:00 r1 : 2024 Dec 31 00:00:00 CET: ",
    # Huawei and Comware
    "<188>Dec 31 2024 08:00:00+08:00 r1 ",
    "<188>Dec 31 00:00:00 2024 r1 ",
    "%Dec 31 00:00:00:000 2024 r1 ",
]
NAMELESS = [
    "",
    "2024/12/31 00:00:00 OSPF: [AAAAA-BBBBB] ",
    "2024/12/31 00:00:00.123 informational: OSPF: ",
    "Tue Dec 31 00:00:00 2024 daemon.info ospfd[7]: ",
    "000041: *Dec 31 00:00:00.000 MET: ",
    "<189>52: 3w2d: ",
    "00:12:44: ",
    "<189>: 2024 Dec 31 00:00:00 UTC: ",
    "<166>1 2024-12-31T00:00:00Z - ospfd 83 - - ",
    "12-31-2024 00:00:00 Local7.Notice 41: ",
]
HUAWEI = (
    "%%01OSPF/4/{}(l)[1]:Neighbor changes event: neighbor status changed. (ProcessId=1,"
    " NeighborAddress=10.0.0.2, NeighborEvent=E, NeighborPreviousState={}, NeighborCurrentState={})"
)
# The state, the protocol, and then v, u_port, u_address and v_address.
MESSAGES = {
    "%OSPF-5-ADJCHG: Process 1, Nbr p on Gi1 from FULL to DOWN, Neighbor Down": "down ospf p Gi1",
    "%OSPF-5-ADJCHG: Process 1, Nbr p on Gi1 from INIT to DOWN, Neighbor Down": None,
    "%OSPFv3-5-ADJCHG: Process 1, Nbr p on Gi1 from LOADING to FULL": "up ospf6 p Gi1",
    "%OSPF-5-ADJCHANGE: ospf-1 [43] Nbr p on Ethernet1/1 went FULL": "up ospf p Ethernet1/1",
    "RPD_OSPF_NBRUP: OSPF neighbor p (realm ospf-v2 ge-0) state changed from Init to 2Way": None,
    "%OSPF-4-OSPF_ADJACENCY_ESTABLISHED: NGB p, interface 10.0.0.1 adjacency established": (
        "up ospf p - 10.0.0.1"
    ),
    "AdjChg: Nbr p, NbrIP 10.0.0.2 (default) on eth0:10.0.0.1: Full -> Deleted (KillNbr)": (
        "down ospf p eth0 10.0.0.1 10.0.0.2"
    ),
    "AdjChg: Nbr p(default) on 10.0.0.2%eth0: Loading -> Full (LoadingDone)": "up ospf6 p eth0",
    "%ADJCHANGE: Adjacency to p (e0) for level-2 changed from Init to Up, ok": "up isis p e0",
    "%CLNS-5-ADJCHANGE: ISIS: Adjacency to p (Gi1) Down, hold time expired": "down isis p Gi1",
    "%BGP-5-ADJCHANGE: neighbor p vpn vrf blue Down BGP Notification sent": "down bgp p",
    "%BGP-5-ADJCHANGE: neighbor *10.0.0.2 Up": "up bgp 10.0.0.2 - - 10.0.0.2",
    "%BGP_SESSION-5-ADJCHANGE: neighbor *10.0.0.2 IPv4 Unicast topology base removed": None,
    "%ROUTING-BGP-5-ADJCHANGE_DETAIL : neighbor 2001:db8::2 Up (VRF: default; AFI/SAFI: 2/1)": (
        "up bgp6 2001:db8::2 - - 2001:db8::2"
    ),
    "%ADJCHANGE: neighbor 10.0.0.2(p) in vrf default Up": "up bgp p - - 10.0.0.2",
    "%ADJCHANGE: neighbor swp1(p) in vrf default Down Interface down": "down bgp p swp1",
    "%LINK-3-UPDOWN: Interface Gi1, changed state to down": "down - - Gi1",
    "%LINK-5-CHANGED: Interface Gi1, changed state to administratively down": "down - - Gi1",
    "%LINK-5-CHANGED: Interface Gi1, changed state to reset": None,
    "%LINEPROTO-5-UPDOWN: Line protocol on Interface Et2 (to b), changed state to up": "up - - Et2",
    "SNMP_TRAP_LINK_DOWN: ifIndex 5, ifAdminStatus up(1), ifName xe-0/0/0": "down - - xe-0/0/0",
    "%ETHPORT-5-IF_UP: Interface Ethernet1/3 is up in mode trunk": "up - - Ethernet1/3",
    "kernel: [  12.5] e1000e 0000:00:1f.6 eno1: NIC Link is Down": "down - - eno1",
    "kernel: e1000e: eth0 NIC Link is Up 1000 Mbps": "up - - eth0",
    HUAWEI.format("NBR_CHANGE_E", "Loading", "Full"): "up ospf 10.0.0.2 - - 10.0.0.2",
    HUAWEI.format("NBR_CHANGE_E", "Full", "Init"): "down ospf 10.0.0.2 - - 10.0.0.2",
    HUAWEI.format("NBR_CHG_DOWN", "Full", "Down"): "down ospf 10.0.0.2 - - 10.0.0.2",
    HUAWEI.format("NBR_CHG_DOWN", "Init", "Down"): None,
    "%%01BGP/3/STATE_CHG_UPDOWN(l):The status of the peer p changed from ESTABLISHED to IDLE.": (
        "down bgp p"
    ),
    "%%01IFNET/2/linkDown_clear(l):CID=0x1; (ifName=GE1, AdminStatus=UP, OperStatus=UP,": (
        "up - - GE1"
    ),
    "%%01IFPDT/4/IF_STATE(l)[3]:Interface GE1 has turned into DOWN state.": "down - - GE1",
    "%%10OSPF/5/OSPF_NBR_CHG: OSPF 1 Neighbor p(GE1) changed from FULL to DOWN.": "down ospf p GE1",
    "ISIS/5/ISIS_NBR_CHG: Level-2 adjacency p (GE1), state change to: UP.": "up isis p GE1",
    "%%10BGP/5/BGP_STATE_CHANGED: BGP.: p  state has changed from OPENCONFIRM to ESTABLISHED.": (
        "up bgp p"
    ),
    "IFNET/3/PHY_UPDOWN: Physical state on the interface GE1 changed to down.": "down - - GE1",
}
FIELDS = ("state", "protocol", "v", "u_port", "u_address", "v_address")


def reports(line, sender=None):
    return translate([(1, line)], Reading("log", ReadOptions(timezone=UTC)), NOW, sender)


def frr(minute, tag, peer, port, change):
    states = "Loading -> Full" if change == "up" else "Full -> Deleted"
    return f"2025-01-01T00:{minute:02}:00Z {tag}: AdjChg: Nbr {peer}(default) on {port}: {states}"


@pytest.mark.parametrize("header", HEADERS + NAMELESS)
def test_each_vendor_s_message_under_each_header(header):
    for message, expected in MESSAGES.items():
        found = reports(header + message, "sender")
        if expected is None:
            assert found == [], message
            continue
        [said] = observations(found)
        assert " ".join(said.get(name, "-") for name in FIELDS).rstrip(" -") == expected
        assert said["u"] == ("r1" if header in HEADERS else "sender"), message
        assert header in NAMELESS or found[0]["t"] == LOGGED


@pytest.mark.parametrize("header", HEADERS + NAMELESS)
def test_a_log_is_known_without_its_format(read, header):
    message = "AdjChg: Nbr p, NbrIP 10.0.0.2 (default) on eth0:10.0.0.1: Loading -> Full"
    assert len(observations(read(f"-- Boot 1f --\n{header}{message}\n", node="r1"))) == 1


def test_a_change_in_an_unknown_form_is_pointed_out(read, notes):
    quiet = (
        "%%01OSPF/3/NBR_DOWN_REASON(l)[1]:Neighbor state leaves full or changed to Down.",
        "%OSPF-5-ADJCHG: Process 1, Nbr p on Gi1 from INIT to DOWN, Neighbor Down: state change",
    )
    read("".join(f"Dec 31 00:00:00 r1 x: {each}\n" for each in quiet), format="syslog")
    assert not any("not known" in note for note in notes)
    notes.clear()
    unknown = "OSPF-WARNING: Neighbor 10.0.0.2 on toB router state changed to down"
    assert read(f"Dec 31 00:00:00 r1 x: {unknown}\n", format="syslog") == []
    assert unknown in notes[0]


def test_a_log_that_begins_with_other_matters(read):
    assert read("Tue 2024-12-31 00:00:00 CET r1 cron[7]: a job ran\n" * 3) == []


def test_a_table_with_times_and_remarks_is_no_log(read):
    rows = "2025-01-01T00:00:00Z\ta\tb\tcause: a cut cable\n" * 3
    assert [event["op"] for event in read(rows, columns=("t", "u", "v", None))] == ["up"] * 3


@pytest.mark.parametrize("host", ["sun", "WEST", "mar-1", "2001:db8::1", "7th", "UTC-gw", "ospf3"])
def test_hosts_that_look_like_something_else(host):
    [said] = observations(reports(f"Dec 31 00:00:00 {host} {next(iter(MESSAGES))}"))
    assert (said["u"], said["protocol"]) == (host, "ospf")


def test_the_journal_as_json_and_in_seconds_since_the_boot(read):
    message = next(iter(MESSAGES))
    entry = {"__REALTIME_TIMESTAMP": "1735603200000000", "_HOSTNAME": "r1", "MESSAGE": message}
    [report] = read(json.dumps(entry | {"SYSLOG_IDENTIFIER": "ospfd", "_PID": "7"}))
    assert report == read(f"[   12.500000] r1 ospfd[7]: {message}")[0] | {"t": LOGGED}


def test_a_log_without_hosts_needs_one(refusal, notes):
    assert "none of its messages" in refusal(NAMELESS[1] + next(iter(MESSAGES))).cause
    assert "give --node" in notes[0]


@given(st.sampled_from(HEADERS), st.sampled_from(list(MESSAGES)), st.integers(0, 99), st.text())
def test_a_damaged_line_gives_a_good_report_or_is_counted(header, message, at, noise):
    line = header + message
    for report in map(check_report, reports(line[:at] + noise + line[at + 2 :])):
        assert not report.fault and len(report.observations) + report.rejected == 1


def test_parallel_cables_across_two_runs(network):
    ends = [("a", "b", "e1"), ("b", "a", "e7"), ("a", "b", "e2"), ("b", "a", "e8")]
    network.feed(*(frr(0, f"{u} ospfd", v, port, "up") for u, v, port in ends))
    network.feed(*(frr(1, f"{u} ospfd", v, port, "down") for u, v, port in ends[:2]))
    assert network.links == ["a b down", "a b up"]


@pytest.mark.parametrize(
    ("restart", "bgp"),
    [
        (frr(2, "a ospfd[9]", "b", "e1", "up"), "up"),
        ("2025-01-01T00:02:00Z a OSPF: [T83RR-8SM5G] ospfd 8.4.4 starting: vty@0", "up"),
        ("2025-01-01T00:02:00Z a 5: %SYS-5-RESTART: System restarted --", "down"),
    ],
)
def test_a_restart_withdraws_what_the_router_does_not_find_again(network, restart, bgp):
    network.feed(
        frr(0, "a ospfd[7]", "b", "e1", "up"),
        frr(0, "a ospfd[7]", "c", "e2", "up"),
        "2025-01-01T00:01:00Z a bgpd[8]: %ADJCHANGE: neighbor 10.0.0.4(d) in vrf default Up",
        restart,
        frr(3, "a ospfd[9]", "b", "e1", "up"),
    )
    assert network.links == ["a b up", "a c down", f"a d {bgp}"]


@pytest.mark.parametrize(("process", "state"), [(7, "up"), (9, "down")])
def test_a_router_that_starts_and_finds_no_neighbour_has_withdrawn_all(network, process, state):
    configured = "[VTVCM-Y2NW3] Configuration Read in Took: 00:00:00"
    network.feed(
        frr(0, "a ospfd[7]", "b", "e1", "up"),
        f"2025-01-01T00:01:00Z a zebra[3]: {configured}",
        f"2025-01-01T00:01:00Z stranger bgpd[4]: {configured}",
        f"2025-01-01T00:01:00Z a ospfd[{process}]: {configured}",
    )
    assert network.links == [f"a b {state}"]


def test_other_programs_and_other_instances_are_no_restart(network):
    tags = ("ospfd-1[1]", "ospfd-2[2]", "logger[3]", "logger[4]")
    network.feed(*(frr(0, f"a {tag}", f"p{n}", f"e{n}", "up") for n, tag in enumerate(tags)))
    assert network.links == [f"a p{n} up" for n in range(4)]


def test_a_port_line_takes_down_the_cable_on_that_port(network):
    network.feed(
        frr(0, "a ospfd", "b", "Gi0/1", "up"),
        "2025-01-01T00:01:00Z a %LINK-3-UPDOWN: Interface Gig0/1, changed state to down",
    )
    assert network.links == ["a b down"]


def test_a_system_id_gives_way_to_the_host_name(network):
    line = "2025-01-01T00:00:00Z a isisd: %ADJCHANGE: Adjacency to {} (e0) for level-2 changed {}"
    network.feed(
        line.format("0000.0000.0002", "from Initializing to Up"),
        line.format("b", "from Up to Down"),
    )
    assert network.links == ["a b down"] and set(network.nodes) == {"a", "b"}


def test_unnumbered_peers_without_names_are_not_one_node(network, notes):
    line = "2025-01-01T00:00:00Z {} bgpd: %ADJCHANGE: neighbor swp1(Unknown) in vrf default Up"
    network.feed(line.format("a"), line.format("b"))
    assert network.links == ["a a:swp1 up", "b b:swp1 up"] and "stands in" in notes[0]


def test_a_bgp_peer_s_name_may_be_missing_when_it_goes_down(network):
    line = "2025-01-01T00:00:00Z a bgpd: %ADJCHANGE: neighbor 10.0.0.2({}) in vrf default {}"
    network.feed(line.format("b", "Up"), line.format("Unknown", "Down Peer closed"))
    assert network.links == ["a b down"]


def test_the_public_log(data, read, notes, monkeypatch):
    monkeypatch.setattr("time.time", lambda: NOW)
    said = observations(read((data / "feeds/syslog.log").read_text()))
    assert [len([each for each in said if ("v" in each) == far]) for far in (1, 0)] == [24, 22]
    hosts = """some-switch HOSTNAME veos01 my-awesome-huawei-switch router1 NetAuto_CSRv-03 vmx01
    test-switch1 gw2.acy1 gw1.dev1 gw1.acy1 gw3.frc1 junos.test.env nexus-switch sw01.test
    ss12.00.lab"""
    assert {each["u"] for each in said} == set(hosts.split())
    # It is a collection of samples, and one port goes down at 09:42 and then up at 08:27.
    assert len(notes) == 1 and "'veos01' ends in another state" in notes[0]


@pytest.mark.parametrize(
    ("change", "state"),
    [("Loading to Full", "up"), ("Full to Down", "down"), ("Init to ExStart", None)],
)
def test_birds_neighbours(change, state):
    found = find(f"r1 bird: core: Neighbor 192.0.2.2 on eth0 changed state from {change}")
    said = {"evidence": "adjacency", "protocol": "ospf", "v": "192.0.2.2", "u_port": "eth0"}
    assert (found and found.said) == (state and said | {"state": state})
