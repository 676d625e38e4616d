"""OSPF's text in Cisco's and Junos's shape, and what holds for the text of either protocol."""

import pytest

from streamcrit.formats.catalog import FORMATS
from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.detect import detect
from tests.formats.monitoring.shown import (
    ISIS_VENDORS,
    OSPF_HEADINGS,
    cisco_ospf,
    isis,
    junos_ospf,
    logged,
)
from tests.formats.monitoring.test_isis import BOTH_LEVELS
from tests.formats.monitoring.test_ospf import FRR, links

ROUTERS, NETWORKS = cisco_ospf("ios")
JUNOS = junos_ospf()
SOURCES = {"frr": "ospf", "xr": "ospf:red:core", "junos": "ospf"}


def said(report):
    return report["node"], report["full"], report["observations"], report["context"]


@pytest.mark.parametrize("vendor", [*OSPF_HEADINGS, "junos"])
def test_each_vendors_text_gives_what_the_json_does(read, vendor):
    [expected] = read(FRR)
    outputs = [JUNOS] if vendor == "junos" else cisco_ospf(vendor)
    for text in (logged(*outputs), logged(*reversed(outputs)), "".join(outputs) + "r1> "):
        [report] = read(text)
        assert said(report) == said(expected)
        assert report["source"] == f"{SOURCES.get(vendor, 'ospf:7')}:192.0.2.1"


def test_a_log_may_have_several_routers_processes_and_other_commands(read):
    def other(text):
        return text.replace("Process ID 7", "Process ID 8")

    table = (
        OSPF_HEADINGS["ios"] + "\nRouter Link States (Area 0)\n192.0.2.1 192.0.2.1 5 0x8 0x1 3\n"
    )
    one = "r1#show ip ospf database router 192.0.2.1\n" + ROUTERS[:900] + "\n"
    second = [text.replace("ID (192.0.2.1)", "ID (192.0.2.4)") for text in (ROUTERS, NETWORKS)]
    log = logged(table, ROUTERS + other(ROUTERS), "Gi0/1 up\n", NETWORKS + other(NETWORKS))
    reports = read(log + one + logged(*second, host="r4"))
    sources = ["ospf:7:192.0.2.1", "ospf:8:192.0.2.1", "ospf:7:192.0.2.4"]
    assert [(each["source"], each["full"]) for each in reports] == [(s, True) for s in sources]
    assert all(links(each) == links(read(FRR)[0]) for each in reports)


@pytest.mark.parametrize("age", ["3600", "MAXAGE(3602)", "3690(Maxage)"])
def test_a_withdrawn_entry_is_not_missing_and_has_no_links(read, age):
    last = "\n  LS Type: Router Links\n  Link State ID: 192.0.2.7"
    [report] = read(ROUTERS.replace(f"5{last}", age + last) + NETWORKS)
    assert report["full"] and links(read(FRR)[0]) - links(report) == {"6-7": 1}


def test_a_log_without_the_networks_gives_their_routers_and_takes_nothing_down(read, notes):
    [report] = read(logged(ROUTERS))
    assert not report["full"] and "database network" in report["error"] in notes[0]
    assert links(report).total() == links(read(FRR)[0]).total()
    assert len(read(logged(ROUTERS, NETWORKS, ROUTERS))) == 1


def test_a_text_that_does_not_mark_its_router_needs_the_node(read, refusal):
    text = logged(JUNOS.replace("*", " "))
    assert "give --node" in refusal(text).cause
    assert "no router of that name" in refusal(text, node="192.0.2.99").cause
    assert read(text, node="192.0.2.4")[0]["node"] == "192.0.2.4"


def test_skip_bad_takes_the_links_of_a_text_that_is_cut_off(read, refusal):
    text = JUNOS[: JUNOS.index("Router   192.0.2.4")]
    assert "lacks the entry of" in refusal(text).cause
    [report] = read(text, skip_bad=True)
    assert not report["full"] and set(links(report)) == {"1-2", "1-3"}


def test_skip_bad_neither_adds_a_cable_nor_takes_one_down(network):
    before = network.feed(JUNOS + "r1>").links
    lines = JUNOS.splitlines()
    for count in range(15, len(lines)):
        assert network.feed(*lines[:count], skip_bad=True).links == before, count


def test_a_log_with_both_protocols_says_so(read, notes):
    log = logged(*isis("ios", BOTH_LEVELS), ROUTERS, NETWORKS)
    assert [each["kind"] for each in read(log) + read(log, format="isis")] == ["ospf", "isis"]
    assert "--format isis" in notes[0]


TEXTS = {
    "ios": ("ospf", ROUTERS + NETWORKS),
    "networks first": ("ospf", NETWORKS + ROUTERS),
    "junos": ("ospf", JUNOS),
    **{f"{each} isis": ("isis", "".join(isis(each, BOTH_LEVELS))) for each in ISIS_VENDORS},
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_pipe_is_recognised_from_single_lines(name):
    kind, text = TEXTS[name]
    for each in (text, "r1#show it\n" + text):
        lines = iter(each.splitlines(keepends=True))
        assert detect(lines, Reading("-", ReadOptions(), live=True))[0] == kind


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_that_is_cut_off_anywhere_is_never_a_full_report_of_less(name):
    kind, text = TEXTS[name]

    def full(text):
        try:
            batches = list(FORMATS[kind].parse([text], Reading("input", ReadOptions())))
        except FormatError:
            return []
        return [report["observations"] for [report] in batches if report["full"]]

    [whole] = full(text + "r1#\n")
    ends = [at + 1 for at, each in enumerate(text) if each == "\n"]
    cuts = [text[:at] for end in ends for at in (end - 2, end) if at == end or text[at].isdigit()]
    cuts += [text[:end] + " --More-- \nr1#\n" for end in ends[::5]]
    for cut in cuts:
        assert full(cut) in ([], [whole]), cut[-200:]


@pytest.mark.parametrize("name", ["ios", "junos", "frr isis", "xr isis", "ios isis"])
def test_nor_is_it_if_the_pager_was_quit_without_a_trace(read, name):
    kind, text = TEXTS[name]
    lines = text.splitlines(keepends=True)
    [whole] = read(text + "r1#\n")
    for count in range(len(lines)):
        try:
            reports = read("".join(["r1#show it\n", *lines[:count], "r1#\n"]), format=kind)
        except FormatError:
            continue
        assert all(links(each) == links(whole) for each in reports if each["full"]), count
