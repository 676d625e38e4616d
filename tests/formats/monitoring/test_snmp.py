import random
from ipaddress import IPv4Address, ip_address, ip_network

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.snmp import mib, parse
from streamcrit.formats.monitoring.snmp.directory import ADJACENCIES, NEIGHBOURS, Directory
from streamcrit.formats.monitoring.snmp.scope import Target, may_discover
from streamcrit.formats.monitoring.snmp.view import read_view
from tests.fuzz.inventories import SNMP_WALK
from tests.support.snmp_agents import ACCESS_POINT, HOST, PHONE, Switch


def observed(*switches, part=NEIGHBOURS, **options):
    views = {read_view(each.tables()): each.address for each in switches}
    directory = Directory(views, Reading("snmp", ReadOptions()))
    return [each for view in views for each in directory.observations(view, **options)[part]]


def cables(*switches, **options):
    seen = observed(*switches, **options)
    return sorted((e["u"], e["u_port"], e["v"], e.get("v_port", "")) for e in seen)


def cdp(switch, port, device, far_port, roles=0x29):
    index = f"{1000 + port}.{len(switch.values)}"
    switch.values |= {
        f"{mib.CDP_DEVICE}.{index}": device,
        f"{mib.CDP_PORT}.{index}": far_port,
        f"{mib.CDP_ROLES}.{index}": roles.to_bytes(4),
    }


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_vendors_habits_gives_the_true_cables(seed):
    rng = random.Random(seed)
    switches = [Switch(f"s{number}.example.net", number, 5) for number in range(1, 6)]
    habits = {each: rng.choice(["name", "long", "index", "mac", "spelled"]) for each in switches}

    def lldp_port(switch, port):
        """Its number in LLDP's tables, the subtype of its id, and its id."""
        mac = switch.values[f"{mib.IF_MAC}.{1000 + port}"]
        return {
            "name": (port, 5, f"Gi0/{port}\0\0"),
            "long": (1001 + port % 5, 7, f"GigabitEthernet 0/{port}"),
            "index": (1000 + port, 7, str(1000 + port)),
            "mac": (port, 3, mac),
            "spelled": (port, 3, mac.hex(":")),
        }[habits[switch]]

    ends = [(switch, port) for switch in switches for port in range(1, 6)]
    for switch in switches:
        switch.drop(mib.LOCAL_PORT, mib.LOCAL_PORT_DESCR)
    for switch, port in ends:
        number, _, own = lldp_port(switch, port)
        switch.values[f"{mib.LOCAL_PORT}.{number}"] = own
        switch.values[f"{mib.LOCAL_PORT_DESCR}.{number}"] = f"Gi0/{rng.randint(1, 5)}"
    rng.shuffle(ends)
    truth = []
    for pair in zip(ends[:10], ends[10:20], strict=True):
        for (near, port), (far, far_port) in (pair, pair[::-1]):
            truth.append((near.name, f"Gi0/{port}", far.name, f"Gi0/{far_port}"))
            index = f"{rng.randrange(9999)}.{lldp_port(near, port)[0]}.1"
            _, kind, far_id = lldp_port(far, far_port)
            near.values |= {
                f"{mib.LLDP_CHASSIS_TYPE}.{index}": 4,
                f"{mib.LLDP_CHASSIS}.{index}": far.chassis,
                f"{mib.LLDP_PORT_TYPE}.{index}": kind,
                f"{mib.LLDP_PORT}.{index}": far_id,
                f"{mib.LLDP_NAME}.{index}": (name := rng.choice([far.name + "\0", far.name[:2]])),
            }
            if rng.random() < 0.5:
                cdp(near, port, f"{name[:2]}(FOC12345678)", f"GigabitEthernet0/{far_port}")
    assert cables(*switches) == sorted(truth)


def test_a_name_that_tells_nothing_gives_way_to_the_chassis_id():
    a = Switch("a", 1, 5)
    names = ["twin", "twin", "Switch", b"\xb3\xf6", ""]
    for port, name in enumerate(names, 1):
        a.hear(port, Switch(name, 16 + port), 1)
    assert [each[2] for each in cables(a)] == [f"02:00:00:00:00:1{n}" for n in range(1, 6)]


def test_devices_of_one_name_stay_apart():
    one, other = Switch("sw", 1), Switch("sw", 2)
    one.cable(1, other, 2)
    assert cables(one, other)[0] == ("02:00:00:00:00:01", "Gi0/1", "02:00:00:00:00:02", "Gi0/2")


def test_a_neighbour_is_not_the_device_whose_address_it_claims():
    a, b = Switch("a", 1), Switch("b", 2)
    a.hear(1, Switch("rogue", 3, address=b.address), 1)
    assert cables(a, b) == [("a", "Gi0/1", "rogue", "Gi0/1")]


def test_endpoints_can_be_left_out_unless_they_were_asked():
    a, server = Switch("a", 1, 9), Switch("server", 2)
    for port, roles in enumerate((PHONE, ACCESS_POINT, HOST, b"\x38", b""), 1):
        a.hear(port, Switch(f"n{port}", 10 + port), 1, roles)
    a.hear(6, server, 1, HOST)
    cdp(a, 7, "SEP0011", "Port 1", 0x490)
    cdp(a, 8, "n8", "Gi0/1", 0x28)
    assert len(cables(a)) == 8
    assert [each[2] for each in cables(a, server, endpoints=False)] == ["n4", "n5", "server", "n8"]


def test_an_ospf_neighbour_has_its_port_its_addresses_and_its_name():
    a, b = Switch("a", 1), Switch("b", 2)
    b.values[f"{mib.ROUTER_ID}.0"] = IPv4Address("192.0.2.2")
    a.add_address("10.0.0.1", 1, "255.255.0.0")
    a.add_address("10.0.0.5", 2)
    for index, router, state in (("10.0.0.6.0", 2, 8), ("192.0.2.3.1003", 3, 5)):
        a.values[f"{mib.OSPF_ROUTER}.{index}"] = IPv4Address(f"192.0.2.{router}")
        a.values[f"{mib.OSPF_STATE}.{index}"] = state
    keys = "u_port", "u_address", "v", "v_address", "state", "guess"
    assert [tuple(map(each.get, keys)) for each in observed(a, b, part=ADJACENCIES)] == [
        ("Gi0/2", "10.0.0.5", "b", "10.0.0.6", "up", None),
        ("Gi0/3", None, "192.0.2.3", "192.0.2.3", "down", True),
    ]


def test_a_saved_walk_is_read():
    [[report]] = parse([SNMP_WALK], Reading("walk", ReadOptions()))
    links = [(e["u"], e["u_port"], e["v"]) for e in report["observations"] if "v" in e]
    assert links == [
        ("s1", "e1", "a-rather-long-name"),
        ("s1", "e2", "s3"),
        ("s1", "e1", "1.0.0.2"),
    ]


@pytest.mark.parametrize(
    "address",
    ["0.0.0.0", "127.0.0.1", "169.254.0.7", "224.0.0.5", "255.255.255.255", "::1", "::ffff:7f00:1"],
)
def test_a_wide_prefix_admits_no_special_address(address):
    everything = [ip_network("0.0.0.0/0"), ip_network("::/0")]
    assert may_discover(ip_address("192.0.2.1"), everything)
    assert not may_discover(ip_address(address), everything)


@pytest.mark.parametrize("text", ["sw1", "sw1:1161", "2001:db8::1", "[2001:db8::1]:1161"])
def test_a_target_reads_back(text):
    assert str(Target.parse(text)) == text
