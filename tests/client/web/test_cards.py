"""Working on the map: cards, the search, dragging, neighbourhoods, the URL and the headline."""

import json
import math
import random
import re
import time
from importlib.resources import files
from urllib.parse import urlencode

from tests.client.doubtful import TAIL, cables, network, pings, tick
from tests.client.web.browsing import drawn, fail, find, middle, sees, show_report
from tests.client.web.night import HOUR, night, rooted
from tests.client.web.running import LINKS, MARKUP, ODD_NAMES, ups, web
from tests.observations.reporting import report, seen

START = 1_700_000_000


def tip_at(page, x, y):
    page.mouse.move(x, y)
    return page.inner_text("#tip b") if page.locator("#tip").is_visible() else None


def test_cards_lead_from_an_outage_to_the_feeds_that_tell_of_it(page, tmp_path):
    addresses = {"u_address": "192.0.2.1", "v_address": "192.0.2.2"}
    log = report(MARKUP, "adjacency", seen("hub e2", "leaf", **addresses))
    events = [tick(100), *network(), log, pings(), tick(200), cables(TAIL, state="down")]
    show_report(page, tmp_path, events)
    find(page, "leaf")
    sees(page, "#subject", "leafNo service")
    page.click("#facts button:has-text('Cause:')")
    sees(page, "#subject", re.compile("hub . leafDown"))
    sees(page, "#facts .said", re.compile("^lldpneighbour at hub.*down$"))
    sees(page, "#facts .said", re.compile(f"^{re.escape(MARKUP)}adjacency at hub.*up$"))
    sees(page, "#facts .said", "node leafe0, 192.0.2.2")
    assert page.locator("#offers .try, img").count() == 0
    page.click("#facts .said:has-text('node hube2, 192.0.2.1')")
    sees(page, "#facts", "Links: 2 of 3 working")
    sees(page, "#facts", "It needs node gw")
    sees(page, "#facts .said", re.compile("^pingprobe.*up$"))
    page.keyboard.press("Escape")
    sees(page, "#outages", "leaf")


def test_the_url_brings_a_colleague_to_the_same_past_what_if_and_view(page, last_night):
    page.goto(last_night[1])
    find(page, "d")
    sees(page, "#facts", "It needs its link to c")
    page.click("#facts .row:has-text('went down')")
    sees(page, "#subject", "dNo service")
    fail(page, "b")
    page.check("#check")
    page.click("[data-tab=plan]")
    find(page, "e")
    x, y = middle(page)
    page.mouse.move(x + 30, y - 90)
    page.mouse.down()
    page.mouse.move(x + 110, y - 50)
    page.mouse.up()
    sees(page, "#checked", "Check failed")
    url, then = page.url, page.inner_text("#then").split(",")[0]

    page.goto("about:blank")
    page.goto(url)
    sees(page, "#then", then)
    sees(page, "#subject", "eNo service")
    sees(page, "#chosen", "b")
    sees(page, "#checked", "Check failed")
    x, y = middle(page)
    assert tip_at(page, x + 80, y + 40) == "e"
    assert page.get_attribute("[data-tab=plan]", "aria-pressed") == "true"


def test_names_in_the_url_stay_text_and_nonsense_is_left_out(page, tmp_path):
    names = [*ODD_NAMES, "a&b=c#d %41+"]
    show_report(page, tmp_path, ups(("hub", name) for name in names))
    plain = page.url
    fields = [("fail-node", name) for name in names] + [("link", json.dumps([MARKUP, "hub"]))]
    page.goto(f"{plain}#{urlencode(fields)}")
    sees(page, "#subject", MARKUP)
    page.reload()
    sees(page, "#subject", MARKUP)
    sees(page, "#outcome", "cut off")
    assert page.locator("#chosen .name").all_text_contents() == names
    page.goto(f"{plain}#node=<img>&tab=x&at=y&view=0_z&from=hub&fail-link=[1]&fail-link=%")
    sees(page, "#details", "It is not in the network")
    assert page.locator("#whatif").is_hidden() and page.locator("img").count() == 0


def test_a_dragged_node_stays_put_until_the_layout_is_reset(page, tmp_path):
    show_report(page, tmp_path, ups(LINKS))
    find(page, "e")
    page.keyboard.press("Escape")
    x, y = middle(page)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 200, y + 150, steps=3)
    page.mouse.up()
    page.locator("#arrange").wait_for()
    assert page.locator("#details").is_hidden()
    page.reload()
    drawn(page)
    assert tip_at(page, x + 200, y + 150) == "e"
    page.click("#arrange")
    page.locator("#arrange").wait_for(state="hidden")
    page.reload()
    drawn(page)
    assert page.locator("#arrange").is_hidden()


def test_the_layout_keeps_nodes_off_the_links_of_others(page):
    static = files("streamcrit_client.web")
    source = "\n".join(
        static.joinpath(x).read_text() for x in ("vendor/d3.min.js", "static/forces.js")
    )
    settle = """([source, graph]) => new Promise((done) => {
        const worker = new Worker(URL.createObjectURL(new Blob([source])));
        worker.onmessage = ({ data }) => done(data);
        worker.postMessage(graph);
    })"""
    for seed in range(5):
        draw = random.Random(seed)
        links = [(n, draw.randrange(n)) for n in range(1, 40)]
        links += [draw.sample(range(40), 2) for _ in range(15)]
        graph = {
            "nodes": [{} for _ in range(40)],
            "links": [{"source": u, "target": v} for u, v in links],
        }
        places = [(each["x"], each["y"]) for each in page.evaluate(settle, [source, graph])]
        for u, v in links:
            (ax, ay), (bx, by) = places[u], places[v]
            line = [(ax + (bx - ax) * n / 50, ay + (by - ay) * n / 50) for n in range(51)]
            others = (place for n, place in enumerate(places) if n not in (u, v))
            assert min(math.dist(place, point) for place in others for point in line) > 4


def test_a_link_bows_around_a_node_that_has_its_own_place(page, tmp_path):
    events = [{"op": "node_up", "u": u, "pos": [x, 0]} for x, u in enumerate("abc")]
    show_report(page, tmp_path, [*events, *ups([("a", "c")])])
    x, y = middle(page)
    assert tip_at(page, x, y) == "b" and tip_at(page, x + 30, y) is None
    assert any(re.match("a . c", tip_at(page, x + 30, y + dy) or "") for dy in (-16, 16))


def test_a_large_network_opens_on_the_outage_or_on_the_node_asked_for(page, tmp_path):
    events = [*ups((n, n // 2) for n in range(1, 400)), {"op": "describe", "u": "0", "root": True}]
    show_report(page, tmp_path, [*events, {"op": "node_down", "u": "150"}])
    sees(page, "#extent", "Showing 60 of 400 nodes: the part around 150")
    find(page, "255")
    sees(page, "#extent", "the part around 255")
    page.click("#fit")
    sees(page, "#extent", "Click a node")
    page.goto(page.url.split("#")[0] + "#node=399")
    sees(page, "#extent", "the part around 399")
    page.click("#headline button")
    sees(page, "#extent", "the part around 150")
    sees(page, "#subject", "150Down")


def test_on_a_phone_the_outage_comes_first_and_its_card_leaves_the_map_in_sight(page, tmp_path):
    page.set_viewport_size({"width": 360, "height": 700})
    show_report(page, tmp_path, [*night(START), tick(START + 4 * HOUR)])
    sees(page, "#headline", "Outage: node e is down1 node without service for 60 min")
    assert (
        page.locator("#headline").bounding_box()["y"] < page.locator("header").bounding_box()["y"]
    )
    assert page.title().startswith("Outage")
    page.click("#headline button")
    sees(page, "#subject", "eDown")
    assert 0 < middle(page)[1] < page.locator("#details").bounding_box()["y"] - 100
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_search_finds_an_old_name_and_an_address(page, tmp_path):
    names = report("snmp", "device", {"u": "d", "names": ["192.0.2.77"]})
    show_report(page, tmp_path, [*ups(LINKS), names, {"op": "rename", "u": "e", "to": "tower"}])
    page.fill("#search", "2.77")
    assert page.inner_text("#matches") == "d 192.0.2.77"
    page.goto(f"{page.url}#node=e")
    sees(page, "#subject", "tower")
    sees(page, "#facts", "Also known as e")


def test_windows_are_listed_and_an_outage_is_calm_until_its_window_ends(page, client):
    def window(name, start, end, **work):
        return {"op": "maintenance", "id": name, "from": now + start, "to": now + end, **work}

    client.ingest(rooted())
    now = time.time()
    windows = [
        window("west", HOUR, 3 * HOUR, links=[["a", "b"]], note=MARKUP),
        window("east", 2 * HOUR, 4 * HOUR, links=[["b", "c"]]),
        window("roof", 0, HOUR, nodes=["d"]),
    ]
    client.ingest([*windows, {"op": "node_down", "u": "d"}])
    with web(client.endpoint) as (_, url):
        page.goto(url)
        sees(page, "#headline", "Planned outage: node d is down")
        sees(page, "#outages .state", "Planned")
        sees(page, "#conflicts", re.compile("east and west overlap.* 1 node: b"))
        assert page.locator(".in-outage, img").count() == 0
        page.click("#windows .cause:has-text('west')")
        sees(page, "#chosen", re.compile("a . b"))
        client.ingest([window("roof", 0, time.time() - now + 3, nodes=["d"])])
        sees(page, ".in-outage #headline", "Outage: node d is down")
    client.ingest({"op": "maintenance", "id": each["id"], "cancel": True} for each in windows)
