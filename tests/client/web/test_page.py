"""The page and the report in a browser."""

import json
import random
import re
import subprocess

import streamcrit
from streamcrit.compute.work import Work
from streamcrit.formats.export.files import write_snapshot
from streamcrit_client.web.standalone import build_report
from tests.client.web.browsing import fail, find, point_at_middle, sees, show_report
from tests.client.web.running import COMMAND, LINKS, MARKUP, ODD_NAMES, ups, web
from tests.support.daemon import Daemon, free_endpoint


def trouble_near_middle(page, pixels):
    orange = """(canvas, reach) => {
        const [x, y] = [canvas.width / 2, canvas.height / 2 - reach];
        const { data } = canvas.getContext("2d").getImageData(x, y, 20, 2 * reach);
        return data.some((red, at) => at % 4 === 0 && red > data[at + 2] + 100);
    }"""
    return page.locator("canvas").evaluate(orange, pixels)


def test_a_failure_appears_and_a_what_if_follows_it(page, client):
    with web(client.endpoint) as (server, url):
        page.goto(url)
        sees(page, "#blank", "The graph is empty")
        of_other_tests = page.inner_text("#changes").count("Merge")
        client.ingest(ups(LINKS))
        sees(page, "#critical", "c")
        fail(page, "c")
        sees(page, "#outcome", "2 nodes cut off")
        page.click("#clear")
        point_at_middle(page)
        page.click("canvas", modifiers=["Shift"])
        sees(page, "#outcome", "d, e")

        client.ingest([{"op": "down", "u": "d", "v": "e"}])
        sees(page, "#changes .change:first-child", "Split")
        assert page.inner_text("#changes").count("Merge") <= of_other_tests
        sees(page, "#figures", "1 down")
        sees(page, "#outcome", "1 node cut off")
        assert client.status()["nodes"] == 5

        server.terminate()
        assert server.wait() == 0
        sees(page, "#alarm", "cannot reach streamcrit web")


def test_a_page_that_has_heard_nothing_says_so_and_keeps_a_search(page, client):
    client.ingest(ups(LINKS))
    held = []
    with web(client.endpoint) as (_, url):
        page.route("**/api/state", lambda route: held.append(route))
        page.goto(url)
        assert page.locator("#blank").is_visible()
        page.fill("#search", "c")
        assert page.inner_text("#matches") == "The map is not drawn yet."
        page.unroute_all()
        sees(page, "#matches button", "c")
        page.press("#search", "Enter")
        sees(page, "#facts", "Its loss would cut off 2 nodes")


def test_a_found_node_stays_in_the_middle_when_the_map_changes_size(page, tmp_path):
    show_report(page, tmp_path, ups(LINKS))
    find(page, "e")
    page.set_viewport_size({"width": 1200, "height": 700})
    point_at_middle(page)
    assert page.locator("#tip b").all_text_contents() == ["e"]


def test_a_clock_that_is_ahead_is_an_alarm(page, client):
    def ahead(route):
        state = route.fetch().json()
        if state["status"]:
            state["status"]["clock_ahead"] += 7200
        route.fulfill(json=state)

    with web(client.endpoint) as (_, url):
        page.route("**/api/state", ahead)
        page.goto(url)
        sees(page, "#alarm", "streamcrit reset-clock")
        page.unroute_all(behavior="ignoreErrors")


def test_nodes_stay_put_and_names_stay_text(page, client):
    client.ingest(ups([*LINKS, ("e", MARKUP), (MARKUP, "f")]))
    with web(client.endpoint) as (_, url):
        page.goto(url)
        sees(page, "#ranking", MARKUP)
        fail(page, "img")
        client.ingest(ups(("f", name) for name in "ghi"))
        sees(page, "#outcome", "f, g, h, i")
        point_at_middle(page)
        assert page.inner_text("#tip b") == MARKUP
        assert page.locator("img").count() == 0


def test_a_large_graph_is_drawn_in_part(page, client):
    places = [{"op": "node_up", "u": n, "pos": [n % 80, n // 80]} for n in range(5200)]
    client.ingest(places + ups((n, n // 2) for n in range(1, 5200)))
    with web(client.endpoint) as (_, url):
        page.goto(url)
        sees(page, "#extent", "Showing 5,000 of 5,200 nodes")
        sees(page, "#figures", "5,200")
        drawing = page.request.get(f"{url}api/drawing").json()
        beyond = min({*map(str, range(5200))} - {row["node"] for row in drawing["nodes"]})
        page.fill("#search", beyond)
        page.click("#matches button:has-text('off the map')")
        sees(page, "#extent", f"Showing 60 of 5,200 nodes: the part around {beyond}")
        sees(page, "#facts", f"to {int(beyond) // 2}")
        find(page, "nowhere")
        sees(page, "#facts", "nowhere")


def test_the_page_says_when_the_daemon_goes_and_returns(page):
    endpoint = free_endpoint()
    with web(endpoint) as (_, url):
        page.goto(url)
        sees(page, "#health", "Daemon away")
        with Daemon(bind=endpoint):
            sees(page, "#health", "Live")
        sees(page, "#alarm", "s old")


def test_the_page_warns_of_old_data_and_a_failing_store(page, client):
    with web(client.endpoint) as (_, url):
        page.goto(url)
        sees(page, "#health", "Live")
        state = page.request.get(f"{url}api/state").json()
        page.route("**/api/state", lambda route: route.fulfill(json=state))
        state["age"] = 300
        sees(page, "#alarm", "5 min old")
        state["age"], state["analysis"]["lag"] = 0, 40
        sees(page, "#alarm", "The ranking is 40 s behind")
        state["status"]["daemon"]["store"]["error"] = "the disk is full"
        sees(page, "#alarm", "the disk is full")


def test_a_report_of_a_snapshot_stands_alone(page, tmp_path):
    engine = streamcrit.Engine()
    links = [*LINKS, *((name, end) for name in ODD_NAMES for end in ("e", f"{name}."))]
    engine.apply([*ups(links), {"op": "down", "u": "a", "v": "b"}], now=1_700_000_000)
    [snapshot] = write_snapshot(engine.plan_snapshot(1_720_000_000).run(Work()), tmp_path)
    output = tmp_path / "out.html"
    subprocess.run([*COMMAND, "report", snapshot, "-o", output], check=True)
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(output.as_uri())
    sees(page, "#source", re.compile(r"as of 2024-07-0\d \S+ [+-]\d{4}"))
    sees(page, "#figures", "1 down")
    assert page.locator("#past").is_hidden()
    fail(page, "onerror")
    sees(page, "#outcome", "1 node cut off")
    assert set(ODD_NAMES) <= set(page.locator("#ranking .name").all_text_contents())
    assert page.locator("img").count() == 0
    assert [url for url in fetched if not url.startswith(("blob:", "data:"))] == [output.as_uri()]


def test_a_report_answers_what_ifs_as_the_engine_does(page, tmp_path):
    draw = random.Random(1)
    names = [f"n{number:02}" for number in range(24)]
    events = ups([(name, draw.choice(names)) for name in names])
    events += [{**events[0], "op": "down"}, {"op": "node_down", "u": names[5]}]
    engine = streamcrit.Engine()
    engine.apply(events)
    show_report(page, tmp_path, events)
    for _ in range(8):
        failed = draw.sample(names, 2)
        page.keyboard.press("Escape")
        for name in failed:
            fail(page, name)
        reply = engine.answer({"op": "impact", "nodes": failed})
        _, pairs, listed = page.locator("#outcome p").all_text_contents()
        assert int(pairs.split()[0]) == reply["pairs_before"] - reply["pairs_after"]
        assert listed == ", ".join(sorted(reply["cut_off"]))


def test_a_report_of_timed_events_has_their_history():
    events = [event | {"t": 10} for event in ups(LINKS)]
    html = build_report([[*events, {"op": "down", "u": "d", "v": "e", "t": 20}]], "timed")
    state = json.loads(html.split('type="application/json">')[1].split("</script>")[0])["state"]
    assert state["history"] == [[10, 1.0], [20, 0.6]]
    assert state["changes"][0]["kind"] == "split"


def test_a_link_that_is_down_does_not_hide_its_twin(page, tmp_path):
    events = [{"op": "node_up", "u": u, "pos": [x, 0]} for x, u in enumerate("ab")]
    events += [*ups([("a", "b")]), {"op": "down", "u": "b", "v": "a", "key": "2"}]
    show_report(page, tmp_path, events)
    assert trouble_near_middle(page, 20) and not trouble_near_middle(page, 3)


def test_a_node_in_trouble_shows_on_top_of_a_critical_one(page, tmp_path):
    places = {"west": -1, "hub": 0, "lost": 0, "east": 1}
    events = [{"op": "node_up", "u": u, "pos": [x, 0]} for u, x in places.items()]
    show_report(page, tmp_path, events + ups([("west", "hub"), ("hub", "east")]))
    assert trouble_near_middle(page, 3)


def test_the_view_follows_after_show_all_and_a_new_layout(page, client):
    def zoom_is(test):
        page.wait_for_function(f"() => d3.zoomTransform(document.querySelector('canvas')).k {test}")

    client.ingest(ups(LINKS))
    with web(client.endpoint) as (_, url):
        page.goto(url)
        sees(page, "#critical", "c")
        find(page, "c")
        client.ingest(ups((n, n // 2) for n in range(1, 200)))
        zoom_is("< 1")
        page.click("#fit")
        page.set_viewport_size({"width": 2800, "height": 2400})
        zoom_is("> 1")


def test_a_split_shows_both_names_in_full(page, tmp_path):
    link = {"u": "core1.example.net", "v": "edge1.example.net"}
    events = [event | {"t": 1_700_000_000} for event in ups([*LINKS, link.values()])]
    show_report(page, tmp_path, [*events, {"op": "down", **link, "t": 1_700_000_060}])
    names = page.locator("#changes .name").first
    assert names.evaluate("(tag) => tag.scrollWidth <= tag.clientWidth")
