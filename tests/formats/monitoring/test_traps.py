"""Traps in the layouts of snmptrapd 5.9, with each of its ways to write an OID."""

from datetime import UTC, datetime

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.traps import TrapLog

STAMP = "2025-03-04 10:00:00"
T = datetime.fromisoformat(STAMP).replace(tzinfo=UTC).timestamp()
VIA = "UDP: [192.0.2.1]:5000->[192.0.2.9]:162"
# snmpTrapOID, linkDown, ifIndex, ifDescr and ifName.
NUMERIC = [
    f".1.3.6.1.{tail}"
    for tail in ("6.3.1.1.4.1", "6.3.1.1.5.3", "2.1.2.2.1.1", "2.1.2.2.1.2", "2.1.31.1.1.1.1")
]
SPELLINGS = [
    NUMERIC,
    [f"iso{oid[2:]}" for oid in NUMERIC],
    [
        "SNMPv2-MIB::snmpTrapOID",
        *(f"IF-MIB::{n}" for n in ("linkDown", "ifIndex", "ifDescr", "ifName")),
    ],
    [
        "SNMPv2-MIB::snmpTrapOID",
        "SNMPv2-MIB::snmpTraps.3",
        *(f"SNMPv2-SMI::mib-2{oid[12:]}" for oid in NUMERIC[2:]),
    ],
]
WRAPPERS = {
    "file": lambda text: text,
    "rsyslog": lambda text: (
        f"{STAMP.replace(' ', 'T')}+00:00 nms snmptrapd[7]: "
        + text.replace("\n", "#012").replace("\t", "#011")
    ),
    "journal": lambda text: "\n".join(
        f"{STAMP.replace(' ', 'T')}+0000 nms snmptrapd[7]: {line}".replace("\t", " " * 8)
        for line in text.split("\n")
    ),
}


def v2(*variables, oids=NUMERIC, host="r1", kind=None):
    head = f"{oids[0]}.0 = OID: {kind or oids[1]}"
    body = "\t".join([".1.3.6.1.2.1.1.3.0 = Timeticks: (12) 0:00:00.12", head, *variables])
    return f"{STAMP} {host} [{VIA}]:\n{body}"


def v1(*variables, host="r1", agent="192.0.2.1", kind="Link Down"):
    head = f"{STAMP} {host} [{agent}] (via {VIA}) TRAP, SNMP v1, community hidden"
    return f"{head}\n\t.1.3.6.1.4.1.9 {kind} Trap (0) Uptime: 0:00:00.12\n\t" + "\t".join(variables)


def index(number=2, oids=NUMERIC):
    return f"{oids[2]}.{number} = INTEGER: {number}"


def named(name, number=2, oid=NUMERIC[4]):
    return f"{oid}.{number} = STRING: {name}"


@pytest.fixture
def said(read):
    def said(*traps, **options):
        events = read("\n".join(["NET-SNMP version 5.9.3", *traps, ""]), timezone=UTC, **options)
        assert all(event["t"] == T for event in events if event["observations"])
        return [tuple(each.values()) for event in events for each in event["observations"]]

    return said


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("oids", SPELLINGS)
def test_each_layout(said, oids, wrapper):
    description = named('"Gigabit \\"2\\""', oid=oids[3])
    traps = [
        v2(index(oids=oids), description, named("Gi0/2", oid=oids[4]), oids=oids),
        v2(index(oids=oids), description, oids=oids, kind=".1.3.6.1.6.3.1.1.5.1"),
        v1(kind="Cold Start"),
        v1(index(oids=oids), description, kind="Link Up"),
    ]
    expected = [("r1", "Gi0/2", "down"), ("r1", 'Gigabit "2"', "up")]
    assert said(*map(WRAPPERS[wrapper], traps)) == expected


def test_the_quick_forms_and_names_in_hexadecimal(said):
    quick = v2(index(), named('"p"')).replace("OID: ", "").replace("STRING: ", "")
    hexadecimal = v2(index(), f"{NUMERIC[4]}.2 = Hex-STRING: 70 00 ")
    assert said(quick, quick.replace(" = ", " "), hexadecimal) == [("r1", "p", "down")] * 3


def test_whose_trap_it_is(said):
    port, forwarded = named("p"), ".1.3.6.1.6.3.18.1.3.0 = IpAddress: 192.0.2.7"
    traps = {
        v2(port, host="<UNKNOWN>"): "192.0.2.1",
        v2(port, host=VIA): "192.0.2.1",
        v2(port, host="?").replace(VIA, "UDP/IPv6: [2001:db8::1]:5000"): "2001:db8::1",
        v2(port, forwarded): "192.0.2.7",
        v1(port, host="?", agent="192.0.2.5"): "192.0.2.5",
        v1(port, host="0.0.0.0", agent="0.0.0.0"): "192.0.2.1",
    }
    assert [node for node, _, _ in said(*traps)] == list(traps.values())
    aliases = {"192.0.2.1": "core"}
    assert said(v2(port), rename=lambda name: aliases.get(name, name))[0][0] == "core"


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_what_follows_a_string_of_several_lines_still_counts(said, wrapper):
    alias = named('"to \\"core\\",\nrack 3"', oid=".1.3.6.1.2.1.31.1.1.1.18")
    trap = v2(alias, named('"p"'), ".1.3.6.1.6.3.18.1.3.0 = IpAddress: 192.0.2.7")
    assert said(WRAPPERS[wrapper](trap)) == [("192.0.2.7", "p", "down")]


def test_traps_that_are_cut_off_or_read_as_syslog_are_told(said, notes):
    assert len(said(v2(named('"p')), v2().partition("\n")[0], v2(named("p")))) == 1
    assert "".join(notes).count("is cut off") == 2
    assert said(v2(named("p")), format="syslog") == [] and "--format traps" in "".join(notes)


def test_an_index_alone_changes_no_link_and_is_shown(network, notes):
    network.feed("device_a,port_a,device_b,port_b", "r1,eth0,r2,eth0", "r1,2,r3,1")
    up = v2(index(), named("eth0"), kind=".1.3.6.1.6.3.1.1.5.4")
    network.feed(up, v2(index()), v1(index(), named("eth0", number=3)), v1())
    assert network.links == ["r1 r2 up", "r1 r3 up"]
    assert network.ask("sources")["counts"]["rejected"] == 3
    assert "linkDown of 'r1' names only ifIndex '2'; have the device send ifName" in "".join(notes)
    assert "hidden" not in "".join(notes)


def test_a_log_in_a_format_of_the_user_s_own_is_refused(refusal, notes):
    own = "r1: " + v2(named("p")).partition("\n")[2] + "\n"
    assert "none of its traps" in str(refusal(own, format="traps")) and "own format" in notes[0]


def test_a_trap_is_reported_with_its_last_line():
    log, reading = TrapLog(), Reading("log", ReadOptions())
    lines = f"{v1(named('p'))}\n{v2(named('p'))}".split("\n")
    assert [len(log.translate([(None, line)], reading, T)) for line in lines] == [0, 0, 1, 0, 1]


@pytest.mark.parametrize("oid", [".1.3.6.1.2.1.2.2.1.8", "IF-MIB::ifOperStatus"])
@pytest.mark.parametrize(
    ("status", "state"),
    [
        *((each, "up") for each in ("1", "up(1)", "4", "5", "dormant(5)")),
        *((each, "down") for each in ("2", "testing(3)", "notPresent", "7", "lowerLayerDown(7)")),
    ],
)
def test_a_link_up_has_the_state_that_it_carries_and_a_link_down_is_down(said, oid, status, state):
    variables = index(), named("e1"), f"{oid}.9 = INTEGER: 2", f"{oid}.2 = INTEGER: {status}"
    ups = v2(*variables, kind="IF-MIB::linkUp"), v1(*variables, kind="Link Up")
    assert [each[-1] for each in said(*ups, v2(*variables))] == [state, state, "down"]
