"""The recording of a real NetBox, against the links that its own database had."""

import json

import pytest

from streamcrit import Engine
from streamcrit_client.cli import main
from tests.netbox.recording import TOKEN, Recording
from tests.support.daemon import until
from tests.support.web_server import web_server

# The devices whose names are missing or not unique.
NAMES = {
    115: "Madeup Networks MN-100 (115)",
    116: "edge1 (Alderwick)",
    117: "edge1 (Birchmoor)",
    120: "bir-stack:3",
}


@pytest.fixture
def netbox(data, tmp_path):
    recording = Recording(data)
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    with web_server(recording.answer) as recording.web:
        token = "--token-file", tmp_path / "token"
        recording.arguments = "--format", "netbox", recording.web.url, *token
        yield recording


@pytest.fixture
def feed(capsys):
    """The events of a dry run, and what it says besides."""

    def feed(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main(["feed", "--dry-run", *map(str, arguments)])
        out, said = capsys.readouterr()
        assert ended.value.code == status and TOKEN not in said, said
        return [json.loads(line) for line in out.splitlines()], said

    return feed


def name(end):
    if end["device"] == "PP:MDF":
        return f"PP:MDF ({end['site']})"
    return NAMES.get(end["device_id"], end["device"])


def expected_links(netbox, *, export=False):
    """Whether each link works, and its panels and circuits, by its two ends."""
    links = {}
    for link in netbox.expected["links"] + netbox.expected["provider_network_ends"]:
        ports = [link["a"], link["b"]] if "a" in link else [link]
        if export and ("a" not in link or link["wireless_links"]):
            continue
        ends = {(name(port), port["interface"]) for port in ports}
        ends |= set() if "a" in link else {(link["provider_network"], "")}
        states = [port["enabled"] for port in ports]
        states += [circuit["status"] == "active" for circuit in link["circuits"]]
        risks = {f"panel:{name(panel)}" for panel in link["patch_panels"]}
        for circuit in link["circuits"]:
            risks.add(f"circuit:{'' if export else circuit['provider'] + '/'}{circuit['cid']}")
        links[frozenset(ends)] = link["is_active"] and (export or all(states)), risks
    # Of this virtual chassis, only the first two members have a cable between them.
    for member in () if export else ("bir-stack-1", "bir-stack-2"):
        links[frozenset({(member, ""), ("bir-stack:3", "")})] = True, set()
    return links


def reported_links(events):
    said = [each for each in events[0]["observations"] if "v" in each]
    links = {
        frozenset((each[end], each.get(f"{end}_port", "")) for end in "uv"): (
            each["state"] == "up",
            set(each["risks"]),
        )
        for each in said
    }
    assert len(links) == len(said)
    return links


def test_the_api_gives_the_links_of_netbox_s_own_database(netbox, feed):
    events, said = feed(*netbox.arguments)
    expected = expected_links(netbox)
    assert len(expected) == 61 + 15 + 2 and reported_links(events) == expected
    assert "ends at no device" in said and "78 used, 14 skipped" in said
    # One trace for each link that passes a panel or a circuit.
    assert sum("/trace/" in path for path, _ in netbox.web.asked) == sum(
        bool(risks) for _, risks in expected.values()
    )

    engine = Engine()
    engine.apply(events)
    topology = engine.answer({"op": "topology"})
    assert [row["node"] for row in topology["nodes"] if not row["up"]] == ["ald-host2"]
    assert len(topology["links"]) == len(expected)
    links = {(*sorted([row["u"], row["v"]]), row["key"]): row["up"] for row in topology["links"]}
    for ends, (works, _) in expected.items():
        (u, u_port), (v, v_port) = sorted(ends)
        key = f"{u_port}|{v_port}" if u_port and v_port else ""
        assert links[u, v, key] == works, ends


def test_the_full_export_gives_the_links_that_it_shows(netbox, data, feed):
    events, said = feed(data / "netbox/cables-all-data.csv")
    assert reported_links(events) == expected_links(netbox, export=True)
    assert "power" in said and "does not show where" in said and "offline circuit" in said
    _, said = feed(data / "netbox/cables-default-view.csv", status=1)
    assert 'no column Device A; in NetBox, export the cables with "All Data"' in said


def test_sites_and_tags_select_devices_and_change_no_name(netbox, feed):
    for device in netbox.entries("dcim/devices"):
        if device["id"] in (107, 108, 117):
            device["tags"] = [{"name": "Wide Area", "slug": "wan"}]

    def nodes(*options):
        events, _ = feed(*netbox.arguments, *options)
        sources.add(events[0]["source"])
        return {node for ends in reported_links(events) for node, _ in ends}

    sources, south = set(), {"bir-rtr1", "edge1 (Birchmoor)", "Fictel IP-VPN"}
    assert nodes("--tag", "wan") == {"ald-rtr1", *south}
    assert nodes("--tag", "wide area", "--site", "birchmoor") == south
    both = nodes("--site", "Birchmoor", "--site", "DM-Akron")
    assert {"dmi01-akron-sw01", "bir-radio1"} < both and "ald-radio1" not in both
    assert len(sources) == 3
    assert "no device has the site 'birch'" in feed(*netbox.arguments, "--site=birch", status=1)[1]


def test_roots_weights_and_sites(netbox, feed):
    for device in netbox.entries("dcim/devices"):
        device["custom_fields"] = {"users": {109: 12, 110: "2.5", 113: -1}.get(device["id"])}
        device["tags"] = [{"name": "Uplink", "slug": "uplink"}] * (device["id"] == 108)
    options = "--root-role", "core-switch", "--root-tag", "uplink", "--weight-field", "users"
    events, said = feed(*netbox.arguments, *options, "--root", "ald-rtr1")
    nodes = {event["u"]: event for event in events[1:]}
    roots = {node for node in nodes if nodes[node]["root"]}
    assert roots == {"ald-rtr1", "bir-rtr1", "ncsu-coreswitch1", "ncsu-coreswitch2"}
    weights = {node: nodes[node]["weight"] for node in nodes if nodes[node]["weight"] != 1}
    assert weights == {"ald-sw1": 12, "ald-sw2": 2.5} and "'ald-radio1': users must" in said
    risks = {each["u"]: each["risks"] for each in events[0]["observations"] if "v" not in each}
    assert risks["bir-rtr1"] == ["site:Birchmoor"] and "ald-pp1" not in nodes | risks
    assert "no custom field 'x'" in feed(*netbox.arguments, "--weight-field", "x", status=1)[1]


def named(netbox, path, **wanted):
    [entry] = [each for each in netbox.entries(path) if wanted.items() <= each.items()]
    return entry


def test_a_role_includes_its_children(netbox, feed):
    role = {"name": "Border", "slug": "border", "_depth": 1}
    named(netbox, "dcim/devices", name="ald-rtr1")["role"] = role
    netbox.child_roles = {"core-switch": ["border"], "all-routers": ["border"]}

    def roots(role):
        events, _ = feed(*netbox.arguments, "--root-role", role)
        return {event["u"] for event in events if event.get("root")}

    assert roots("Core Switch") == {"ald-rtr1", "ncsu-coreswitch1", "ncsu-coreswitch2"}
    assert roots("All Routers") == roots("border") == {"ald-rtr1"}
    assert "no device has the role 'x'" in feed(*netbox.arguments, "--root-role=x", status=1)[1]


def test_a_link_is_off_with_its_lag_its_parent_or_a_panel_on_its_way(netbox, feed):
    expected = expected_links(netbox)
    named(netbox, "dcim/devices", name="ald-pp1")["status"]["value"] = "offline"
    off = {ends for ends, (_, risks) in expected.items() if "panel:ald-pp1" in risks}
    member = next(each for each in netbox.entries("dcim/interfaces") if each["lag"])
    lag = member["lag"]["id"]
    netbox.uncabled[lag]["enabled"] = False
    netbox.uncabled[9999] = {"id": 9999, "enabled": True, "lag": {"id": lag}, "parent": None}
    child = named(netbox, "dcim/interfaces", name="Te3/0/1")
    child["parent"] = {"id": 9999}
    for port in netbox.entries("dcim/interfaces"):
        if port is child or (port["lag"] or {}).get("id") == lag:
            off |= {ends for ends in expected if (port["device"]["display"], port["name"]) in ends}
    assert sum(expected[ends][0] for ends in off) > 3
    links = reported_links(feed(*netbox.arguments)[0])
    assert links == {
        ends: (up and ends not in off, risks) for ends, (up, risks) in expected.items()
    }
    del netbox.uncabled[lag]
    assert "does not see every LAG" in feed(*netbox.arguments)[1]


def test_two_ports_at_each_end_are_two_links(netbox, feed):
    near = [named(netbox, "dcim/interfaces", name=name) for name in ("Te1/0/1", "Te2/0/1")]
    far = [named(netbox, "dcim/interfaces", id=n["connected_endpoints"][0]["id"]) for n in near]
    for ports, others in ((near, far), (far, near)):
        for port in ports:
            ends = [{key: each[key] for key in ("id", "name", "device")} for each in others]
            port["connected_endpoints"] = ends[::-1]
    events, said = feed(*netbox.arguments)
    assert reported_links(events) == expected_links(netbox) and "several ports at each" in said


def test_a_next_link_to_another_host_is_not_followed_there(netbox, feed):
    with web_server(None, host="127.0.0.2") as other:
        for body in netbox.bodies.values():
            if isinstance(body, dict) and body.get("next"):
                body["next"] = f"{other.url}/elsewhere/?{body['next'].partition('?')[2]}"
        assert reported_links(feed(*netbox.arguments)[0]) == expected_links(netbox)
    assert other.asked == []


def shift_a_page(pages):
    del pages[1]["results"][0]
    pages[1]["count"] = pages[2]["count"] = pages[0]["count"] - 1


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (shift_a_page, "changed while"),
        (lambda pages: pages[1].update(next=pages[0]["next"]), "changed while"),
        (lambda pages: pages[1].update(next=None), "changed while"),
        (lambda pages: pages[0].update(count=10**9), "more than 1000000 entries"),
        (lambda pages: pages[2]["results"][0].update(device=None), "device.id is no int"),
    ],
)
def test_a_list_that_is_not_whole_gives_no_report(netbox, feed, damage, cause):
    damage([body for key, body in netbox.bodies.items() if key[0].endswith("interfaces/")])
    events, said = feed(*netbox.arguments, status=1)
    assert events == [] and cause in said


def test_a_wrong_token_is_told_and_not_shown(netbox, feed, tmp_path):
    (tmp_path / "token").write_text(f"nbt_key.{TOKEN}")
    assert '403: {"detail": "Invalid token"}' in feed(*netbox.arguments, status=1)[1]
    assert netbox.web.asked[0][1] == f"Bearer nbt_key.{TOKEN}"


def test_polls_follow_changes_and_one_that_fails_late_changes_nothing(netbox, site):
    site.daemon.start()
    feed = site.feed(*netbox.arguments, "--every", 0.5)
    before = until(site.working)
    netbox.broken = "/trace/"
    until(lambda: "answered 500" in feed.log() and any(site.quiet().values()))
    for circuit in netbox.entries("circuits/circuits"):
        if circuit["cid"] == "FIC-P2P-1":
            circuit["status"]["value"] = "offline"
    asked = len(netbox.web.asked)
    until(lambda: len(netbox.web.asked) > asked + 20)
    assert site.working() == before
    netbox.broken = None
    until(lambda: set(before) - set(site.working()) == {"ald-rtr1 bir-rtr1"})
    assert TOKEN not in feed.log() + str(site.ask("sources"))
