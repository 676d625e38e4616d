import io
import json
import pickle
import tarfile
import zipfile

import networkx as nx
import pytest

from tests.formats.events import up

GRAPH = nx.path_graph("abc")


def zipped(member):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr(member, "a b\n")
    return saved.getvalue()


FILES = {
    "GEXF": "\n".join(nx.generate_gexf(GRAPH)),
    "Cytoscape": json.dumps(nx.cytoscape_data(GRAPH)),
    "adjacency data": json.dumps(nx.adjacency_data(GRAPH)),
    "JSON Graph Format": '{"graph": {"nodes": {"a": {}}, "edges": []}}',
    "graph6": nx.to_graph6_bytes(GRAPH),
    "pickle": pickle.dumps(GRAPH),
    "draw.io": '<mxfile host="x"><diagram/></mxfile>',
    "Mermaid": "graph LR\n  a --> b\n",
    "PlantUML": "@startuml\na -- b\n@enduml\n",
    "YAML": "name: lab\ntopology:\n  links:\n    - endpoints: [a:e1, b:e1]\n",
    "UCINET": "dl n=3\nformat=edgelist1\ndata:\n1 2\n",
    "Trivial Graph Format": "1 core\n2 edge\n#\n1 2\n",
    "SNMP walk": "IF-MIB::ifDescr.1 = STRING: lo\nIF-MIB::ifDescr.2 = STRING: eth0\n",
    "an SNMP walk": "1.3.6.1.2.1.1.5.0|4|sw1\n1.3.6.1.2.1.2.1.0|2|8\n",
    "GNS3": '{"topology": {"links": [{"nodes": [{"node_id": "1", "adapter_number": 0}]}]}}',
    "Batfish": '{"edges": [{"node1": {"hostname": "a", "interfaceName": "e0"}, "node2": {}}]}',
    "LLDP or CDP": "-----\nLocal Intf: Gi0/1\nChassis id: 0000.5e00.5301\nSystem Name: b\n",
    "CDP neighbours": "\nTotal entries displayed: 0\n",
    "terminal": "r1#show interfaces description\nGi0/1 uplink\nGi0/2 spare\n",
    "router's terminal": "<r1>display interface brief\nGE0/0/1 up\n",
    "configuration": "hostname r1\ninterface Gi0/1\n description uplink\n",
    "PDF": "%PDF-1.7\n1 0 obj\n",
    "xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99),
    "zstd": b"\x28\xb5\x2f\xfd\x24a b\n",
    "OpenDocument": zipped("content.xml"),
    "Visio": zipped("visio/document.xml"),
    "a zip archive": zipped("links.txt"),
    "an archive": tarfile.TarInfo("links.txt").tobuf(),
}


@pytest.mark.parametrize("name", FILES)
def test_a_format_that_is_not_read_is_named(refusal, name):
    cause = refusal(FILES[name], skip_bad=True).cause
    assert name in cause and "does not read" in cause and "--" not in cause.replace("--node", "")


@pytest.mark.parametrize("skip_bad", [False, True])
def test_a_file_in_which_little_makes_sense_is_refused_without_advice_to_skip(refusal, skip_bad):
    error = refusal("fans 2\nslot0\nslot1\nslot2\nslot3\n", skip_bad=skip_bad)
    assert error.line == 2 and "most other rows" in error.cause and "--" not in error.cause


def test_a_few_bad_rows_can_still_be_skipped(read, refusal):
    content = "a b\n" * 9 + "c\n" * 8
    assert "--skip-bad" in refusal(content).cause and len(read(content, skip_bad=True)) == 9


def test_tables_that_begin_alike_are_read(read):
    assert read("1 2\n2 1\n#\n1 2\n")[0] == up("1", "2")
    assert read("graph LR\ndl n1\n") == [up("graph", "LR"), up("dl", "n1")]
