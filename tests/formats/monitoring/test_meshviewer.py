import json

from tests.formats.events import graph_of


def test_meshviewer_tells_links_apart_by_their_addresses(read):
    def link(u, near, v, far):
        return {"source": u, "source_addr": near, "target": v, "target_addr": far}

    links = [link("a", "1", "b", "2"), link("b", "2", "a", "1"), link("a", "2", "b", "1")]
    nodes = [{"node_id": "a", "is_online": True}, {"node_id": "b", "is_online": False}]
    events = read(json.dumps({"nodes": nodes, "links": links}))
    assert graph_of(events)[1] == {("a", "b", "1|2"), ("a", "b", "2|1")}
    assert {"op": "node_down", "u": "b"} in events
