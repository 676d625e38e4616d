"""Good inputs for the readers of NetBox, Prometheus, traps and neighbour tables."""

import json

NETBOX_EXPORT = """ID,Termination A,Termination B,Status,Type,Device A,Device B,Site A,Site B
1,e1,Front 1,Connected,,a,p,S,S
2,e2,Front 2,Planned,,a,p,S,S
3,Rear,C: Termination A,Connected,,p,,S,S
4,C: Termination Z,Splice,Connected,,,q,T,T
5,Port 1,x,Connected,,q,r,T,T
6,x,e1,Connected,,r,a,T,T
7,q1,"e0,e1,e0,e1",Connected,,a,"b,c",S,S
8,PSU0,Feed,Connected,Power,a,,S,
"""
PROMETHEUS = """{"status": "success", "warnings": ["w"],
"data": {"resultType": "vector", "result": [
{"metric": {"instance": "[::1]:161", "ifName": "e0"}, "value": [1.5, "2"]},
{"metric": {"instance": "a", "ifDescr": "e0", "ifOperStatus": "up"}, "value": [1.5, "1"]}]}}"""
NEIGHBORS = """{"a": {"get_lldp_neighbors": {"e0": [{"hostname": "b(FOC123456)", "port": "520"}]}},
"b": [{"LOCAL_INTERFACE": "e1", "neighbor": "a", "neighbor_port_id": "0200.0000.0001"}],
"c": {"e2": [{"remote_chassis_id": "x", "remote_port": 1, "remote_port_description": "Gi0/1"}]}}"""
TRAPS = """2025-03-04 10:00:00 r1 [UDP: [192.0.2.1]:1->[192.0.2.9]:162]:
SNMPv2-MIB::snmpTrapOID.0 = OID: IF-MIB::linkDown\tIF-MIB::ifIndex.2 = INTEGER: 2\t\
iso.3.6.1.2.1.2.2.1.2.2 = STRING: "e\\"
0"\t.1.3.6.1.6.3.18.1.3.0 = IpAddress: 192.0.2.7
Mar  4 10:00:01 n snmptrapd[7]: 2025-03-04 10:00:01 ? [192.0.2.1] (via UDP: [192.0.2.1]:1) TRAP\
#012#011.1.3 Link Up Trap (0)#012#011IF-MIB::ifName.2 = Hex-STRING: 65 30 00
"""


def _page(*results):
    return {"count": len(results), "next": None, "results": results}


def _device(number, name):
    named, status = {"name": "S", "slug": "s"}, {"value": "active"}
    fields = {"site": named, "role": named, "tags": [named], "custom_fields": {"w": 2}}
    return {"id": number, "name": name, "display": "d", "status": status, **fields}


def _port(number, device, kind, far):
    port = {"id": number, "name": "e", "device": {"id": device}, "enabled": True}
    path = {"connected_endpoints_type": kind, "connected_endpoints": [far]}
    return port | path | {"link_peers_type": "x", "connected_endpoints_reachable": True}


_NETWORK = {"id": 1, "name": "VPN"}
_END = {"termination_type": "circuits.providernetwork", "termination": _NETWORK}
_CIRCUIT = {"id": 1, "cid": "C", "provider": {"name": "P"}, "status": {"value": "offline"}}
_FAR = {"id": 2, "name": "e", "device": {"id": 2}}
# The answers by the last word of their paths.
NETBOX_API = json.dumps(
    {
        "devices": _page(_device(1, "a"), _device(2, None)),
        "circuits": _page(_CIRCUIT | {"termination_z": _END}),
        "interfaces": _page(
            _port(1, 1, "dcim.interface", _FAR),
            _port(2, 2, "dcim.interface", _FAR | {"id": 1}),
            _port(3, 1, "circuits.providernetwork", _NETWORK),
        ),
        "trace": [[[], 1, [{"url": "", "circuit": {"id": 1}}, {"url": "", "device": {"id": 2}}]]],
    }
)
SNMP_WALK = """.1.3.6.1.2.1.1.5.0 = STRING: "s1"
.1.3.6.1.2.1.2.2.1.2.1 = STRING: "e1"
.1.3.6.1.2.1.2.2.1.6.1 = Hex-STRING: 02 00 00 00 01 01
.1.3.6.1.2.1.2.2.1.8.1 = INTEGER: up(1)
.1.3.6.1.2.1.4.20.1.2.10.0.0.1 = INTEGER: 1
.1.3.6.1.2.1.4.20.1.3.10.0.0.1 = IpAddress: 255.255.255.0
.1.3.6.1.2.1.4.34.1.3.1.4.10.0.0.1 = INTEGER: 1
.1.3.6.1.2.1.14.1.1.0 = IpAddress: 1.0.0.1
.1.3.6.1.2.1.14.10.1.3.10.0.0.2.0 = IpAddress: 1.0.0.2
.1.3.6.1.2.1.14.10.1.6.10.0.0.2.0 = INTEGER: 8
.1.3.6.1.2.1.31.1.1.1.1.2 = STRING: "e2"
.1.3.6.1.4.1.9.9.23.1.2.1.1.4.2.1 = Hex-STRING: 0A 00 00 03
.1.3.6.1.4.1.9.9.23.1.2.1.1.6.2.1 = STRING: "s3(FOC1234567)"
.1.3.6.1.4.1.9.9.23.1.2.1.1.9.2.1 = Hex-STRING: 00 00 00 28
.1.0.8802.1.1.2.1.3.1.0 = INTEGER: 5
.1.0.8802.1.1.2.1.3.2.0 = Hex-STRING: 01 0A 00 00 01
.1.0.8802.1.1.2.1.3.7.1.3.7 = Hex-STRING: 02 00 00 00 01 01
.1.0.8802.1.1.2.1.4.1.1.4.0.7.1 = INTEGER: 4
.1.0.8802.1.1.2.1.4.1.1.5.0.7.1 = Hex-STRING: 02 00 00 00 00 02
.1.0.8802.1.1.2.1.4.1.1.7.0.7.1 = STRING: "e9"
.1.0.8802.1.1.2.1.4.1.1.9.0.7.1 = Hex-STRING: 61 2D 72 61 74 68 65 72 2D 6C 6F 6E 67 2D 6E 61
6D 65 00
.1.0.8802.1.1.2.1.4.2.1.3.0.7.1.1.4.10.0.0.2 = INTEGER: 2
"""
