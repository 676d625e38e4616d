"""Working on the map: cards, the search, dragging, neighbourhoods, the URL and the headline."""

import json
import math
import random
import re
from importlib.resources import files
from urllib.parse import urlencode

from tests.client.doubtful import tick
from tests.client.web.browsing import drawn, fail, find, middle, sees, show_report
from tests.client.web.night import HOUR, night
from tests.client.web.running import LINKS, MARKUP, ODD_NAMES, ups
from tests.observations.reporting import report

START = 1_700_000_000


def tip_at(page, x, y):
    page.mouse.move(x, y)
    return page.inner_text("#tip b") if page.locator("#tip").is_visible() else None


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
