def graph(*links, nodes=()):
    listed = [
        {"source": u, "target": v, "properties": {"status": "".join(status) or "up"}}
        for u, v, *status in map(str.split, links)
    ]
    return {"type": "NetworkGraph", "nodes": list(nodes), "links": listed}


def collection(*members):
    return {"type": "NetworkCollection", "collection": list(members)}


def test_both_directions_and_all_addresses_are_one_link(network):
    nodes = [{"id": "a", "local_addresses": ["10.0.0.1"]}, {"id": "b", "label": "Bee"}]
    network.feed(graph("a b", "b 10.0.0.1", nodes=nodes))
    assert network.links == ["a b up"] and network.nodes["b"]["label"] == "Bee"


def test_a_link_is_up_while_any_entry_says_so(network):
    network.feed(graph("a b", "b a down", "b c down", "c d down", "d c"))
    assert network.links == ["a b up", "b c down", "c d up"]


def test_a_report_replaces_the_last(network):
    assert network.feed(graph("a b", "b c")).feed(graph("a b")).links == ["a b up", "b c down"]


def test_only_the_graphs_of_a_collection_are_read(network):
    routes = {"type": "NetworkRoutes", "routes": []}
    network.feed(collection(routes, graph("a b"), collection(graph("b c"), routes)))
    assert network.links == ["a b up", "b c up"]


def test_a_map_without_links_is_refused(refusal):
    assert "lists no links" in refusal('{"type": "NetworkGraph", "links": []}').cause
    assert "no list of" in refusal('{"type": "NetworkRoutes"}', format="netjson").cause
    assert "holds no report" in refusal("", format="netjson").cause
