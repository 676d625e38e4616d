"""Tables that name the ports of their cables."""

import pytest

from streamcrit import Engine
from streamcrit.formats.tables.roles import parse_columns
from tests.formats.events import down, graph_of, up
from tests.formats.examples import table

CABLES = [["sw", "eth1", "ap", "eth8"], ["sw", "eth2", "ap", "eth9"], ["ap", "eth8", "sw", "eth1"]]
TWO_LINKS = {("ap", "sw", "eth8|eth1"), ("ap", "sw", "eth9|eth2")}


def working(*files):
    engine = Engine()
    for events in files:
        engine.apply(events, match=True)
    return engine.answer({"op": "status"})["links"]


@pytest.mark.parametrize(
    "header",
    [
        "source,source_port,target,target_port",
        "src,srcport,dst,dstport",
        "From,From Interface,To,To Interface",
        "StartDevice,StartPort,EndDevice,EndPort",
        "Device A,Port A,Device B,Port B",
        "A-End Device,A-End Port,Z-End Device,Z-End Port",
        "side_a_device,side_a_interface,side_b_device,side_b_interface",
        "Switch 1,Interface 1,Switch 2,Interface 2",
        "Device,Port,Device,Port",
        "Switch,Port,Peer,Port",
        "hostname,interface,neighbor,neighbor_interface",
        "Device Name,Local Intf,Remote Device,Port ID",
        "LOCAL_HOST,LOCAL_PORT,REMOTE_SYSTEM_NAME,REMOTE_IFNAME",
        "Gerät,Port A,Gegenstelle,Port B",
        "",
    ],
)
def test_ports_make_parallel_cables_and_both_ends_list_one(read, notes, header):
    content = table(CABLES, header.split(",") if header else [])
    assert graph_of(read(content))[1] == TWO_LINKS
    assert "1 entry was merged" in notes[-1]


def test_ports_that_stand_side_by_side(read):
    rows = [[u, v, near, far] for u, near, v, far in CABLES]
    for header in (["from", "to", "port", "port"], []):
        assert graph_of(read(table(rows, header)))[1] == TWO_LINKS


def test_an_inventory_s_devices_are_the_ends_and_its_planned_cables_do_not_work(read):
    content = (
        "Site A,Site B,Termination A,Termination B,Device A,Device B,Status\n"
        "East,West,1,2,a,b,Connected\nEast,West,3,4,a,b,Decommissioning\nEast,West,5,6,a,b,Planned\n"
    )
    expected = [up("a", "b", key="1|2"), down("a", "b", key="3|4"), down("a", "b", key="5|6")]
    assert read(content) == expected


def test_ports_without_their_devices_are_no_nodes(refusal):
    for more in ("", ",ID,Label,Type"):
        assert "devices" in refusal(f"Termination A,Termination B{more}\neth0,eth1\n").cause


@pytest.mark.parametrize(("heading", "port"), [("length", "51234"), ("protocol", "80")])
def test_the_ports_of_connections_are_no_cables(read, notes, heading, port):
    assert read(f"src,src_port,dst,dst_port,{heading}\na,{port},b,443,6\n") == [up("a", "b")]
    assert "not used: 'src_port'" in notes[0]


def test_one_column_of_ports_cannot_tell_two_cables_from_the_two_ends_of_one(read, notes):
    assert graph_of(read("host,port,peer\na,e0,b\nb,e1,a\n"))[1] == {("a", "b", "")}
    assert "not used: 'port'" in notes[0] and "merged" in notes[1]


def test_ports_give_the_key_that_the_feeds_give(read, notes):
    content = "from,near,to,far\nx,e0,b,e3\nb,e3,x,e0\nx,,b,\nx,e1,b,\n"
    columns = parse_columns("u_port=near,v_port=far")
    events = read(content, columns=columns, rename=lambda name: name.replace("x", "a"))
    assert [event["key"] for event in events] == ["e0|e3", "e0|e3", "", "e1|"]
    assert "line 5: a cable has only one of its ports" in notes[0]
    with pytest.raises(ValueError, match="both u_port and v_port"):
        parse_columns("u,u_port,v")


def test_a_cable_is_one_however_its_ends_spell_the_ports(read, notes):
    content = "host,port,peer,port\na,Gi0/1,b,GigabitEthernet0/2\nb,Gi0/2,a,GigabitEthernet0/1\n"
    assert working(read(content)) == 1 and "1 entry was merged" in notes[0]


def test_a_failure_without_a_key_finds_the_only_cable_and_a_planned_one_does_not(read):
    cables = read("source,source_port,target,target_port\na,e1,b,e2\n")
    assert working(cables, read("source,target,state\nb,a,down\n")) == 0
    assert working(cables, read("a,b\n")) == 1
    header = "source,source_port,target,target_port,state\n"
    assert working(cables, read(header + "a,,b,,down\n")) == 0
    assert working(cables, read(header + "a,,b,,planned\n")) == 1
    assert working(read(header + "a,e1,b,e2,up\na,,b,,up\n")) == 2


def test_ports_within_names_are_told(read, notes):
    read("core:eth1 leaf:Gi0/1\n")
    assert "'core:eth1' was read as one name" in notes[0]


def test_ports_can_be_turned_off(read):
    content = table(CABLES[:1], ["from", "from port", "to", "to port"])
    assert read(content, columns=parse_columns("u_port=,v_port=")) == [up("sw", "ap")]
