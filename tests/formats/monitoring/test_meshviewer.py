import json


def mesh(*nodes):
    def link(u, near, v, far):
        return {"source": u, "source_addr": near, "target": v, "target_addr": far}

    links = [link(*"a1b2"), link(*"b2a1"), link(*"a2b1"), link(*"b3c4")]
    return {"nodes": list(nodes), "links": links}


def test_links_are_told_apart_by_their_addresses(network):
    rows = network.feed(mesh()).ask("topology")["links"]
    assert sorted(row["key"] for row in rows) == ["1|2", "2|1", "3|4"]


def test_an_offline_node_keeps_its_label_its_place_and_its_clients(network):
    gateway = {"node_id": "a", "is_gateway": True, "clients": 0}
    roof = {"node_id": "b", "hostname": "roof", "location": {"longitude": 8, "latitude": 53}}
    cafe = {"node_id": "c", "is_gateway": False, "clients": 7}
    network.feed(mesh(gateway, roof | {"is_online": False, "clients": 0}, cafe))
    found = network.nodes["b"]
    assert (found["up"], found["label"], list(found["pos"])) == (False, "roof", [8, 53])
    network.feed(mesh(gateway, roof | {"is_online": True, "clients": 5}, cafe))
    assert network.ask("status")["served_weight"] == 12
    network.feed(mesh(gateway, roof | {"is_online": False, "clients": 0}, cafe))
    assert [network.ask("status")[each] for each in ("weight", "served_weight")] == [12, 0]


def test_a_mesh_without_gateways_leaves_the_roots_alone(read):
    events = read(json.dumps(mesh({"node_id": "a", "is_gateway": False})))
    assert events[0] == {"op": "describe", "u": "a"}
