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
    assert name in cause and "does not read" in cause and "--" not in cause


def test_tables_that_begin_alike_are_read(read):
    assert read("1 2\n2 1\n#\n1 2\n")[0] == up("1", "2")
    assert read("graph LR\ndl n1\n") == [up("graph", "LR"), up("dl", "n1")]
