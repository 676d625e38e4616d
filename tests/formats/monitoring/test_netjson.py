import json

from tests.formats.events import node, up


def test_netjson_makes_one_link_of_both_directions_and_all_addresses(read):
    nodes = [{"id": "a", "local_addresses": ["10.0.0.1"]}, {"id": "b", "label": "Bee"}]
    links = [{"source": "a", "target": "b"}, {"source": "b", "target": "10.0.0.1"}]
    graph = {"type": "NetworkGraph", "nodes": nodes, "links": links}
    for document in (graph, {"type": "NetworkCollection", "collection": [graph]}):
        assert read(json.dumps(document)) == [node("a"), node("b", label="Bee"), up("b", "a")]
