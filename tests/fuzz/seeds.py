"""Good inputs that use much of each format, for the fuzzer to start from."""

TABLES = [
    "Device A,Port A,Device B,Port B,Status,SRLG\na,e1,b,e2,Connected,x;y\nb,,a,,Planned,z\n",
    "a eth0 b eth1\n",
    "id,name,root,customers,x,y\n1,Roof,yes,12,1,2\n",
    "op,u,v,t,key,ttl,label,weight\ndescribe,a,,1,,,A,1\nup,a,b,2,k,5,,\nremove,a,b,3,k,,,\n",
    "source,target,key,state,working,p,ttl,expires,risks\n'=a,b_x000A_,,down,0,0.5,,,x_x003B_;y\n",
]
JSONL = [
    '{"op": "report", "source": "s", "t": 1, "observations": [{"u": "a", "u_port": "e0"}]}\n',
    '{"op": "node_down", "u": 1, "pos": [1, 2], "t": 5, "root": true, "weight": 2}\n',
    '[{"u": 1, "v": 2, "p": 0.5, "key": 1, "risks": ["x"], "time": "2025-03-04 10:00 CET"}]',
]
NODE_LINK = [
    '{"multigraph": true, "directed": true, "links": [[0, 1], {"source": 1, "target": 0, "p": 0.5,'
    ' "source_port": "e1", "up": false}], "nodes": [{"id": 5, "pos": [1, 2]}, {"id": "b"}]}',
    '{"generator": "streamcrit", "graph": {"format": 1}, "nodes": [{"id": "a", "root": true,'
    ' "weight": 1, "risks": ["x"]}], "edges": [{"source": "a", "target": "b", "key": ""}]}',
]
GML = """Creator "yFiles" graph [ directed 1 node [ id 0 label "G" isGroup 1 ]
node [ id 1 label "R&amp;D" root 1 risks "x" risks "y" graphics [ x 1 y 2 ] ]
edge [ source 1 target 0 key 1 status "down" p 0.5 ] ]"""
GRAPHML = [
    """<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key id="d" for="edge" attr.name="p">
<default>0.5</default></key><graph edgedefault="directed"><node id="g"><graph><node id="a">
<data key="x"><y:Geometry x="1" y="2"/><y:NodeLabel>A</y:NodeLabel></data></node></graph></node>
<edge source="a" target="g"/></graph></graphml>""",
    """<graphml xmlns:sc="urn:streamcrit:snapshot"><graph><node id="a_x000A_"><data key="risks">x;y
</data></node><sc:link source="a" target="b" up="false" p="0.5"/></graph></graphml>""",
]
DOT = r"""/* x */ strict digraph "g" { node [label="\N"]; size=1; a:e1:n -> {b, c} -> subgraph s {d}
[p=0.5, headport=2]; a [pos="1,2!" root=true label=<<b>A</b>>]; "e" + "f" -> -1.5 }"""
PAJEK = """*Network x\n*Vertices 3 1\n1 "a b" 0.1 0.2\n*Arcs\n1 2 1\n*Edgeslist\n1 2 3
*Matrix\n0 1\n*Partition p\n*Vertices 3\n1\n"""
DENSE_MATRIX = "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1.5\n0\n"
SYSLOG = [
    "2025-03-04T10:00:00.5+01:00 r1 ospfd[7]: AdjChg: Nbr 10.0.0.2, NbrIP 10.1.0.2 (default) on"
    " eth0:10.1.0.1: Loading -> Full\nTue Mar  4 10:00:00 2025 r1 ospfd 8.4 starting: vty@0\n",
    "<189>52: r1: *Mar  4 10:00:00.000 MET: %LINK-3-UPDOWN: Interface Gi1, changed state to up\n"
    "Mar  4 10:00:00 r1 53: 3w2d: %CLNS-5-ADJCHANGE: Adjacency to 0000.0000.0002 (Gi1) Down\n",
    "<166>1 2025-03-04T10:00:00Z r1 bgpd 8 - - %ADJCHANGE: neighbor e1(Unknown) in vrf red Up\n",
    '{"__REALTIME_TIMESTAMP": "1", "_HOSTNAME": "r1", "_PID": 1, "MESSAGE": "%SYS-5-RELOAD: "}\n',
]
LLDP = [
    '{"local-chassis": {"chassis": {"h": {"id": {"value": "h:1"}}}}} {"lldp": {"interface": [{"e0":'
    ' {"age": "1 day, 00:00:01", "chassis": {"s": {"id": {"value": "s:1"}}}, "port": {"id":'
    ' {"type": "mac", "value": "s:2"}, "descr": "e1"}}}]}}',
    '{"configuration": [{"config": [{"tx-delay": [{"value": "2"}]}]}]} {"lldp-deleted":'
    ' [{"interface": [{"name": "e0", "chassis": [{"id": [{"value": "s:1"}], "name": "s"}]}]}]}',
]
ALERTS = [
    '{"alerts": [{"status": "firing", "startsAt": "2025-03-04T10:00:00.123456789Z", "labels":'
    ' {"source": "a", "target": "b", "source_port": "e0", "key": "k"}, "annotations": {}}]}',
    '[{"labels": {"node": "a", "alertname": "NodeDown"}, "startsAt": "2025-03-04T10:00:00Z"}]',
]
NETJSON = """{"collection": [{"type": "NetworkRoutes"}, {"nodes": [{"id": "a", "label": "A",
"local_addresses": ["x"], "properties": {"location": {"lat": 1, "lng": 2}}}],
"links": [{"source": "x", "target": "b", "properties": {"status": "down"}}]}]}"""
MESHVIEWER = """{"timestamp": "2025-03-04T10:00:00+0100", "nodes": [{"node_id": "a", "clients": 2,
"hostname": "A", "is_online": false, "is_gateway": true}], "links": [{"source": "a",
"target": "b", "source_addr": "1", "target_addr": "2"}, {"source": 1, "target": 3, "type": 1}]}"""
OSPF_TEXT = [
    """r1#show ip ospf database router\nOSPF Router with ID (1.0.0.1) (Process ID 1, VRF a)
Router Link States (Area 0)\nLS age: 1\nLS Type: Router Links\nLink State ID: 1.0.0.1
Area Border Router\nNumber of Links: 2\nLink connected to: a Transit Network\n(Link ID) 10.0.0.1
(Link Data) 10.0.0.1\nTOS 0\n --More-- Link connected to: a Stub Network\n(Link ID) 10.1.0.0
(Link Data) 255.255.0.0\nTOS 0\nAdv Router is not-reachable\nLS age: MAXAGE(3601)
LS Type: router-LSA\nLink State ID: 1.0.0.2\nNumber of Links: 0\nr1#show ip ospf database network
OSPF Router with ID (1.0.0.1) (Process ID 1, VRF a)\nNet Link States (Area 0)\nLS age: 1
LS Type: Network Links\nLink State ID: 10.0.0.1\nLength: 32\nNetwork Mask: /24
Attached Router: 1.0.0.1\nAttached Router: 1.0.0.2\nr1#""",
    """OSPF database, Area 0.0.0.1\nRouter *1.0.0.1 1.0.0.1 0x8 1 0x2 0x1 48\nbits 0x0, link count 2
id 1.0.0.2, data 0.0.0.3, Type PointToPoint (1)\nid 10.0.0.1, data 10.0.0.1, Type Transit (2)
Router 1.0.0.2 1.0.0.2 0x8 1 0x2 0x1 48\nbits 0x1, link count 2
id 1.0.0.1, data 10.1.0.2, Type PointToPoint (1)\nid 10.0.0.1, data 10.0.0.2, Type Transit (2)
Network *10.0.0.1 1.0.0.1 0x8 1 0x2 0x1 32\nmask 255.255.255.252\nattached router 1.0.0.1
attached router 1.0.0.2\n""",
]
OSPF = [
    """{"routerId": "1.0.0.1", "routerLinkStates": {"areas": {"0": [
{"lsaAge": 1, "advertisingRouter": "1.0.0.1", "routerLinks": {
"a": {"linkType": "point", "neighborRouterId": "1.0.0.2", "routerInterfaceAddress": "10.0.0.1"},
"b": {"linkType": "stub", "networkAddress": "10.0.0.0", "networkMask": "255.255.255.252"}}},
{"lsaAge": 1, "advertisingRouter": "1.0.0.2", "routerLinks": {
"a": {"linkType": "point", "neighborRouterId": "1.0.0.1", "routerInterfaceAddress": "0.0.0.2"},
"b": {"linkType": "transit", "designatedRouterAddress": "10.0.1.1",
"routerInterfaceAddress": "10.0.1.1"}}}]}}}
{"default": {"vrfName": "default", "networkLinkStates": {"areas": {"0": [{"lsaAge": 1,
"linkStateId": "10.0.1.1", "networkMask": 24, "attchedRouters": {"1.0.0.2": {}}}]}}}}""",
    """{"routerId": "1.0.0.1", "areas": {}} {"asScopedLinkStateDb": [], "areaScopedLinkStateDb": [
{"areaId": "0", "lsa": [{"age": 1, "type": "Router", "advertisingRouter": "1.0.0.1",
"lsaDescription": [{"type": "Transit", "interfaceId": "0.0.0.2", "neighborInterfaceId": "0.0.0.2",
"neighborRouterId": "1.0.0.1"}]}, {"age": 1, "type": "Network", "advertisingRouter": "1.0.0.1",
"linkStateId": "0.0.0.2", "attachedRouter": ["1.0.0.1"]}, {"age": 1, "type": "Intra-Prefix",
"advertisingRouter": "1.0.0.1", "reference": "Network", "referenceId": "0.0.0.2",
"prefix": [{"prefix": "2001:db8::/64"}]}]}]}""",
]
