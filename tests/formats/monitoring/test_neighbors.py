import json

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring import lldp, neighbors
from tests.formats.events import observations
from tests.formats.monitoring.test_lldp import output, seen

MAC = "0200.0000.0001"
DETAIL = {"remote_system_name": "b", "remote_chassis_id": MAC, "remote_port_description": "Gi0/7"}
TABLES = [
    {"Gi0/1": [{"hostname": "b", "port": "Gi0/7"}], "Gi0/2": []},
    {"Gi0/1": [DETAIL | {"remote_port": "520"}]},
    {"get_lldp_neighbors_detail": {"Gi0/1": [DETAIL | {"remote_port": MAC}]}, "get_facts": {}},
    [{"neighbor_name": "b", "local_interface": "Gi0/1", "neighbor_interface": "Gi0/7"}],
    [{"DESTINATION_HOST": "b(FOC1234X5YZ)", "LOCAL_PORT": "Gi0/1", "REMOTE_PORT": "Gi0/7"}],
    [
        {"neighbor_name": "b", "local_interface": "Gi0/1"}
        | {"neighbor_port_id": "Gi0/7", "neighbor_interface": "uplink1"}
    ],
    # Cisco's small switches wrap their columns, and its controllers' CDP has only a device id.
    [{"neighbor_name": ["b"], "local_interface": "Gi0/1", "neighbor_interface": ["Gi0/", "7"]}],
    [{"chassis_id": "b", "neighbor_interface": "Gi0/7", "local_interface": "Gi0/1"}],
    {"Gi0/1": [{"port": "Gi0/7", "hostname": "b\0"}]},
]


def napalm(**ports):
    return {
        port: [dict(zip(("hostname", "port"), far.split(), strict=True))]
        for port, far in ports.items()
    }


@pytest.mark.parametrize("table", TABLES)
def test_each_table_alone_and_under_its_device(read, refusal, table):
    for [report] in (read(json.dumps(table), node="a"), read(json.dumps({"a": table}))):
        assert report["observer"] == "a" and report["full"]
        assert report["observations"] == [
            {"u": "a", "u_port": "Gi0/1", "v": "b", "v_port": "Gi0/7"}
        ]
    assert "give --node" in str(refusal(json.dumps(table)))


@pytest.mark.parametrize(
    "name", ["N/A", "localhost", "[not advertised]", "--", "<None>", "MikroTik"]
)
@pytest.mark.parametrize("chassis", ["0200.0000.00a1", "02:00:00:00:00:A1", "020000-0000a1"])
def test_a_neighbour_without_a_name_or_a_named_port(read, name, chassis):
    row = {"remote_system_name": name, "remote_port": MAC, "remote_port_description": "to a"}
    row["remote_chassis_id"] = chassis
    [report] = read(json.dumps({"1": [DETAIL | row], "2": [{"hostname": ""}]}), node="a")
    assert report["observations"] == [{"u": "a", "u_port": "1", "v": "02:00:00:00:00:a1"}]
    assert report["rejected"] == 1


def row(port, name, chassis=""):
    return {"local_interface": port, "neighbor_name": name, "chassis_id": chassis}


def test_two_chassis_of_one_name_are_two_nodes_in_one_table_or_in_two(network, notes):
    network.feed(
        {
            "a": [row("e1", "ap", "x1"), row("e2", "ap", "x2"), row("e3", "phone", "x3")],
            "b": [row("e1", "phone", "x4")],
        }
    )
    assert network.links == ["a x1 up", "a x2 up", "a x3 up", "b x4 up"]
    assert "several chassis are named 'ap'" in notes[0]


@pytest.mark.parametrize(
    "rows",
    [
        [row("e1", "b", MAC), row("e2", "b", "02:00:00:00:00:01")],
        [row("e1", "b", MAC), row("e2", "b", "b.example.net(FOC1234X5YZ)")],
        [row("e1", "b", MAC), row("e1", "b", "0200.0000.0002")],
    ],
    ids=["two cables", "LLDP and CDP", "replaced"],
)
def test_one_device_that_is_listed_twice_keeps_its_name(read, rows):
    assert {each["v"] for each in observations(read(json.dumps({"a": rows})))} == {"b"}


def test_a_device_with_a_table_keeps_its_name_whatever_its_chassis_ids(network, notes):
    rows = [row("e1", "Router", "x1"), row("e2", "Router", "x2")]
    assert set(network.feed({"a": rows, "Router": [row("e1", "a")]}).nodes) == {"a", "Router"}
    assert "several chassis ids" in notes[0]


def test_a_default_name_without_a_chassis_id_is_pointed_out_unless_it_has_an_alias(read, notes):
    read(json.dumps({"a": [row("e1", "Switch", "x1")]}), rename=str.upper)
    assert notes == []
    read(json.dumps({"a": [row("e1", "Switch")]}))
    assert "count as one node" in notes[0]


@pytest.mark.parametrize(
    ("parser", "table"),
    [
        (neighbors, lambda ids: [row(each, "ap", each) for each in ids]),
        (lldp, lambda ids: output(*(seen(each, "ap", each, "e0") for each in ids))),
    ],
)
def test_the_last_of_two_namesakes_keeps_its_chassis_id_at_the_next_poll(parser, table):
    reading = Reading("poll", ReadOptions(node="a"))
    for ids in (["x1", "x2"], ["x2"]):
        [reports] = parser.parse([json.dumps(table(ids))], reading)
        assert [each["v"] for each in observations(reports)] == ids


def test_both_ends_give_one_link_and_either_takes_it_down(network):
    a, b = napalm(Et1="b 520", Et2="b 521"), napalm(ge1="a Ethernet1", ge2="a Ethernet2")
    assert network.feed({"a": a, "b": b}).links == ["a b up", "a b up"]
    assert network.feed(napalm(Et2="b 521"), node="a").links == ["a b down", "a b up"]


@pytest.mark.parametrize("failed", [{}, [], None, "% LLDP is not enabled", {"failed": True}])
def test_a_device_that_gave_no_table_changes_nothing_and_is_counted(network, refusal, failed):
    network.feed({"a": napalm(e1="b e1"), "c": napalm(e1="d e1")})
    assert network.feed({"a": napalm(e1="b e1"), "c": failed}).links == ["a b up", "c d up"]
    assert network.ask("sources")["counts"]["rejected"] == 1
    assert "no neighbours" in str(refusal(json.dumps(failed), format="neighbors", node="c"))


def test_rows_whose_columns_the_user_names_stay_a_table(read):
    rows = json.dumps([{"host": "a", "local_interface": "e1", "neighbor": "b"}])
    assert [e["op"] for e in read(rows, columns={"u": "host", "v": "neighbor"})] == ["up"]
