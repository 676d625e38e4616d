import itertools

import pytest

from streamcrit.formats.text.ports import (
    cabled_port,
    is_aggregate,
    is_management,
    is_vlan,
    reduce_port,
)

# For each kind of device, ports that it can have side by side, each with its spellings.
DEVICES = {
    "IOS XE": [
        "FastEthernet1/0/1|Fa1/0/1|f1/0/1",
        "GigabitEthernet1/0/1|Gi1/0/1|Gig 1/0/1|g1/0/1",
        "TwoGigabitEthernet1/0/1|Tw1/0/1",
        "FiveGigabitEthernet1/0/1|Fi1/0/1",
        "TenGigabitEthernet1/0/1|Te1/0/1",
        "TwentyFiveGigE1/0/1|Twe1/0/1",
        "FortyGigabitEthernet1/0/1|Fo1/0/1",
        "FiftyGigE1/0/1|Fif1/0/1",
        "FourHundredGigE1/0/1|Fou1/0/1",
        "AppGigabitEthernet1/0/1|Ap1/0/1",
        "Ethernet0|Et0|e0",
        "Port-channel1|Po1",
        "POS1",
    ],
    "IOS XR": ["MgmtEth0/RP0/CPU0/0|Mg0/RP0/CPU0/0", "MgmtEth0/RP1/CPU0/0", "Bundle-Ether1|BE1"],
    "Arista": ["Ethernet1|Et1|eth1", "Ethernet1/1|Et1/1", "Management1|Ma1"],
    "SONiC": ["eth0|ETH0", "eth0.10", "Ethernet0", "Ethernet0.10", "PortChannel1"],
    "Comware": [
        "GigabitEthernet1/0/1|GE1/0/1|GigabitEthernet1/0/1 Interface",
        "M-GigabitEthernet1/0/1|MGE1/0/1",
        "Ten-GigabitEthernet1/0/1|XGE1/0/1",
        "Twenty-FiveGigE1/0/1|WGE1/0/1",
        "FortyGigE1/0/1|FGE1/0/1",
        "HundredGigE1/0/1|HGE1/0/1",
        "Bridge-Aggregation1|BAGG1",
        "Route-Aggregation1|RAGG1",
        "Vlan-interface1|Vlan1",
    ],
    "Huawei": [
        "Ethernet0/0/1|Eth0/0/1",
        "MEth0/0/1",
        "MultiGE0/0/1",
        "GigabitEthernet0/0/1|GE0/0/1",
        "XGigabitEthernet0/0/1|XGE0/0/1",
        "25GE0/0/1",
        "40GE0/0/1|40GE 0/0/1",
        "100GE0/0/1",
    ],
    "Junos": ["ge-0/0/0|ge-0/0/0.0", "xe-0/0/0", "et-0/0/0", "mge-0/0/0", "xe-0/0/0:1"],
    "MikroTik": [
        "ether2|bridge1/ether2|LAN/bonding1/ether2",
        "ether2-uplink|bridge/ether2-uplink",
        "sfp2",
        "sfp-sfpplus2|bridge/sfp-sfpplus2",
    ],
    "Nokia": ["1/1/1|1/1/1, 10-Gig Ethernet, to b", "1/1/c1/1", "ethernet-1/1|e1-1", "e1-11"],
    "Dell": [
        "TenGigabitEthernet 1/1|Te 1/1",
        "fortyGigE 1/1|Fo 1/1",
        "ManagementEthernet 1/1|Ma 1/1",
    ],
    "Aruba": ["1/A1", "2/A1", "A1", "1/1/1", "lag 1|lag1", "Trk1"],
}


@pytest.mark.parametrize("device", DEVICES)
def test_the_spellings_of_a_port_are_joined_and_a_devices_ports_are_not(device):
    spelled = [(name, port) for port in DEVICES[device] for name in port.split("|")]
    for (one, port), (other, other_port) in itertools.combinations(spelled, 2):
        assert (reduce_port(one) == reduce_port(other)) == (port == other_port), (one, other)
    for name, _ in spelled:
        assert reduce_port(reduce_port(name)) == reduce_port(name)


def test_a_vlan_is_on_the_port_that_it_is_named_after():
    for unit, port in (("XGE1/0/1.7", "Te1/0/1"), ("Ethernet0.7", "Et0"), ("eth0.7", "eth0")):
        assert cabled_port(unit) == reduce_port(port)


def test_aggregates_and_vlans():
    for name in ("Bridge-Aggregation1", "RAGG1", "Eth-Trunk1", "lag-1", "bridge/bonding1", "ae0.0"):
        assert is_aggregate(reduce_port(name)) and not is_vlan(reduce_port(name)), name
    for name in ("Vlanif10", "Vlan-interface10", "Vlan10", "irb.10"):
        assert is_vlan(reduce_port(name)) and not is_aggregate(reduce_port(name)), name


def test_management_ports():
    dedicated = (
        "mgmt0 mgmt mgmt1/1/1 Management1 Management1/1 Ma1 MgmtEth0/RP0/CPU0/0 Mg0/RSP1/CPU0/0"
        " fxp0 fxp0.0 me0.0 vme vme.0 re0:mgmt-0 MEth0/0/1 M-GigabitEthernet0/0/0 MGE0/0/0"
        " M-Ethernet0/0/0 oob OOBM iDRAC iLO"
    )
    for name in dedicated.split():
        assert is_management(name) and is_management(reduce_port(name)), name
    others = "eth0 em0 Ethernet0 Gi0/0 mge-0/0/0 MultiGE0/0/1 mesh0 macsec0 main ether1 Vlan1"
    assert not any(map(is_management, ["", *others.split()]))
