from tests.formats.events import observations


def seen(port, name, chassis, far_id, descr=None):
    far = {"id": {"type": "mac" if ":" in far_id else "ifname", "value": far_id}}
    body = {name: {"id": {"type": "mac", "value": chassis}}}
    return {port: {"chassis": body, "port": far | ({"descr": descr} if descr else {})}}


def output(*neighbours, kind=None):
    return {f"lldp-{kind}" if kind else "lldp": {"interface": list(neighbours)}}


CORE, LEAF = seen("p0", "core", "c:1", "c:a", "q0"), seen("p1", "leaf", "e:1", "e:a", "q1")


def test_both_ends_in_both_dialects_are_one_link(network):
    chassis = [{"id": [{"value": "h:1"}], "name": [{"value": "h"}]}]
    ports = [{"id": [{"type": "ifname", "value": "p0"}]}]
    lists = [{"interface": [{"name": "q0", "chassis": chassis, "port": ports}]}]
    network.feed(output(CORE), node="h").feed({"lldp": lists}, node="core")
    assert [row["key"] for row in network.ask("topology")["links"]] == ["q0|p0"]
    assert network.feed({"lldp-deleted": lists}, node="core").links == ["core h down"]


def test_a_goodbye_lacks_the_description_of_its_port(network):
    goodbye = seen("p1", "leaf", "e:1", "e:a")
    changes = output(goodbye, kind="updated"), output(goodbye, kind="deleted")
    assert network.feed(output(CORE, LEAF), *changes, node="h").links == [
        "core h up",
        "h leaf down",
    ]


def test_a_list_withdraws_what_was_only_watched_even_if_it_is_empty(network):
    network.feed(output(CORE), output(LEAF, kind="added"), node="h")
    assert network.feed(output(CORE), node="h").links == ["core h up", "h leaf down"]
    assert network.feed({"lldp": {}}, node="h").links == ["core h down", "h leaf down"]


def test_an_update_renames_a_neighbour(network):
    renamed = output(seen("p1", "edge", "e:1", "e:a", "q1"), kind="updated")
    assert network.feed(output(LEAF), renamed, node="h").links == ["edge h up"]


def test_a_neighbour_under_two_port_ids_is_one_link_until_both_are_gone(network):
    twin = seen("p0", "core", "c:1", "Ethernet3")
    assert network.feed(output(twin, seen("p0", "core", "c:1", "c:a")), node="h").links == [
        "core h up"
    ]
    assert network.feed(output(twin), node="h").links == ["core h up"]


def test_two_chassis_of_one_name_are_two_nodes(network, notes):
    twins = seen("p0", "sw", "a:1", "g1"), seen("p1", "sw", "b:1", "g1")
    network.feed(output(*twins), output(twins[0]), node="h")
    assert network.links == ["a:1 h up", "b:1 h down"]
    assert "several chassis are named 'sw'" in notes[0]


def test_a_replaced_device_keeps_its_name(network):
    network.feed(output(seen("p0", "sw", "a:1", "g1"), seen("p0", "sw", "b:1", "g1")), node="h")
    assert network.links == ["h sw up"]


def test_a_chassis_id_names_a_device_without_a_name_or_with_an_alias(network):
    network.feed(
        output(seen("p0", "localhost", "a:1", "g1"), LEAF),
        node="h",
        rename=lambda name: {"e:1": "shelf"}.get(name, name),
    )
    assert network.links == ["a:1 h up", "h shelf up"]


def test_each_host_of_one_file_and_one_source_withdraws_only_its_own(network):
    def host(name):
        return {"local-chassis": {"chassis": {name: {"id": {"value": f"{name}:1"}}}}}

    network.feed(host("a"), output(CORE), host("b"), output(LEAF), source="all")
    assert network.links == ["a core up", "b leaf up"]


def test_an_entry_that_makes_no_sense_is_counted(read):
    [report] = read(
        '{"lldp": {"interface": [{"p0": {"chassis": {}}}, {"p1": {"chassis": {"id": "x"}}}]}}',
        node="h",
    )
    assert (report["source"], report["rejected"], len(observations([report]))) == ("lldp:h", 1, 1)
