"""The page and the report where roots are known: service, the past, the feeds and planning."""

import json
import random
import re

import streamcrit
from streamcrit_client import Client
from streamcrit_client.web import questions
from tests.client.web.browsing import drawn, fail, find, point_at_middle, saved, sees, show_report
from tests.client.web.night import HOUR, WEIGHTS, night, rooted
from tests.client.web.running import MARKUP, fetch, ups, web
from tests.support.daemon import Daemon


def test_the_present_and_the_past(page, last_night):
    page.goto(last_night[1])
    sees(page, "#outages", re.compile(r"node e is down1 node, weight 5, for 6\d min"))
    sees(page, "#figures", "15 of 20 (75%)")
    sees(page, "#exposed", "needs its link to c")
    sees(page, "#health", "No news")
    page.select_option("#period", "3600")
    sees(page, "#availability .row:first-child", re.compile("^e60 min down0%"))

    page.click("#incidents .row:has-text('link c – d went down')")  # noqa: RUF001
    sees(page, "#health", "Past")
    sees(page, "#outages", "2 nodes, weight 15")
    sees(page, "#figures", "5 of 20 (25%)")
    fail(page, "c")
    sees(page, "#outcome", "Service lost: weight 3 in all")
    page.fill("#slider", "100")
    sees(page, "#outages", "Every node is served")
    sees(page, "#outcome", "Service lost: weight 18 in all")
    page.fill("#when", "2001-02-03T04:05:06")
    sees(page, "#alarm", "the history starts at")
    page.click("#now")
    sees(page, "#outcome", "Service lost: weight 13 in all")


def test_a_what_if_is_checked_as_maintenance(page, last_night):
    page.goto(last_night[1])
    fail(page, "b")
    sees(page, "#outcome", "No other node cut off")
    page.check("#check")
    sees(page, "#checked", "Check failed2 nodes would gain a single point of failurec, d")
    page.check("#allow-exposed")
    sees(page, "#checked", "Check passed2 nodes would gain")
    fail(page, "c")
    sees(page, "#checked", "Check failed")


def test_a_link_fails_by_a_click(page, last_night):
    page.goto(last_night[1])
    find(page, "d")
    point_at_middle(page)
    box = page.locator("canvas").bounding_box()
    page.click("canvas", position={"x": box["width"] / 2 - 25, "y": box["height"] / 2})
    sees(page, "#facts", "Its loss would cut off 1 node")
    page.click("#offers .try")
    sees(page, "#chosen", re.compile("c . d"))
    sees(page, "#outcome", "Service lost: weight 10 in all")


def test_planning_lists_and_draws_what_the_daemon_says(page, last_night):
    client, url = last_night
    green = """(canvas) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.some((red, at) => at % 4 === 0 && data[at + 1] > red + 100
            && data[at + 1] > data[at + 2] + 30 && data[at + 3] > 250);
    }"""
    page.goto(url)
    sees(page, "#exposed", "needs")
    drawn(page)
    page.click("[data-tab=plan]")
    canvas = page.query_selector("canvas")
    assert not canvas.evaluate(green)
    page.click("#ask-reinforce")
    page.wait_for_function(green, arg=canvas)
    picked = client.request("reinforce", k=5, objective="service")["links"]
    rows = saved(page, "#reinforce")
    assert [(row["from"], row["to"]) for row in rows] == [(row["u"], row["v"]) for row in picked]

    page.click("#ask-contingencies")
    page.click("#contingencies .cause")
    [worst] = client.request("contingencies", depth=2, objective="service", top=1)["contingencies"]
    sees(page, "#outcome", f"weight {worst['loss']:g} in all")
    assert page.locator("#chosen .chip").count() == 2


def test_a_graph_too_large_for_planning_and_years_old_says_so(page):
    with Daemon("--limit", "planning_steps=1") as daemon, web(daemon.endpoint) as (_, url):
        with Client(daemon.endpoint) as client:
            client.ingest(rooted(t=1_600_000_000))
        page.goto(url)
        sees(page, "#alarm", re.compile(r"2020-09-1\d .* years ago"))
        assert page.inner_text("#health") == "Old data"
        drawn(page)
        page.click("[data-tab=plan]")
        page.click("#ask-contingencies")
        sees(page, "#contingencies", "too large")


def test_a_quiet_feed_and_other_doubts_stand_beside_all_is_well(page, client):
    link, port = {"u": "a", "v": "b"}, {"u": "x", "u_port": "eth0", "state": "down"}
    reports = [
        {"source": MARKUP, "error": "no route"},
        {"source": "one", "evidence": "neighbor", "observations": [link]},
        {"source": "two", "evidence": "adjacency", "observations": [link | {"state": "down"}]},
        {"source": "two", "evidence": "alert", "observations": [port]},
    ]
    events = [*rooted(), *ups([("c", "D")]), *({"op": "report", **each} for each in reports)]
    with web(client.endpoint) as (_, url):
        client.ingest(events)
        page.goto(url)
        sees(page, "#alarm", f"1 feed is quiet: {MARKUP} (no route)")
        sees(page, "#outages", "No outage is known")
        sees(page, "#outages-doubts", f"The feed {MARKUP} has been quiet")
        assert page.inner_text("#health") == "Feed quiet"
        page.click("#alarm button")
        shown, doubts = page.inner_text("#tab-feeds"), client.sources()
        for kind in ("sources", "disputed", "unmatched", "similar"):
            assert doubts[kind][0]["advice"].replace("`", "") in shown
        assert page.locator("img").count() == 0
        then = json.loads(fetch(url, "/api/past", json.dumps({"at": doubts["at"]}))[1])
        assert "has been quiet" in then["service"]["outages"]["doubts"][0]


def test_a_report_has_availability_and_saves_names_as_text(page, tmp_path):
    start, names = 1_700_000_000, ["=1+1", "007", 'a "b",\nc', "Zürich"]
    events = [event | {"t": start} for event in ups(("b", name) for name in names)]
    show_report(page, tmp_path, [*events, *night(start), {"op": "tick", "t": start + 4 * HOUR}])
    sees(page, "#incidents", "node e went down")
    rows = {row["node"]: row for row in saved(page, "#availability")}
    assert (rows["e"]["availability"], rows["e"]["downtime in seconds"]) == ("0.5", "7200")
    assert (rows["d"]["availability"], rows["d"]["from"]) == ("0.75", "2023-11-14T22:13:20Z")
    assert rows.keys() - WEIGHTS.keys() == {"'=1+1", "'007", 'a "b",_x000A_c', "Zürich"}


def test_a_report_answers_for_service_as_the_engine_does(page, tmp_path):
    draw = random.Random(3)
    names = [f"n{number:02}" for number in range(16)]
    links = [draw.sample(names, 2) for _ in range(22)]
    events = [{"op": "node_up", "u": u, "weight": draw.randrange(9)} for u in names]
    events += [{"op": "describe", "u": u, "root": True} for u in names[:2]]
    events += [event | {"risks": [f"r{draw.randrange(8)}"]} for event in ups(links)]
    engine = streamcrit.Engine()
    engine.apply([*events, {"op": "node_down", "u": names[5]}])
    show_report(page, tmp_path, [*events, {"op": "node_down", "u": names[5]}])
    page.click("[data-tab=plan]")
    page.click("#ask-contingencies")
    request = {"op": "contingencies", "depth": 2, "objective": "service", "top": 6}
    worst = engine.answer(request)["contingencies"]
    assert {"node", "u", "risk"} <= {
        key for row in worst for each in row["failures"] for key in each
    }
    for place, row in enumerate(worst):
        page.locator("#contingencies .cause").nth(place).click()
        assert f"weight {row['loss']:g} in all" in page.inner_text("#outcome")


def test_at_a_phones_width_names_are_whole_and_the_what_if_is_in_sight(page, tmp_path):
    start, long = 1_700_000_000, "core1.north.example.net"
    events = [event | {"t": start} for event in ups([("c", long), (long, f"edge.{long}")])]
    page.set_viewport_size({"width": 360, "height": 700})
    last = {"op": "down", "u": long, "v": f"edge.{long}", "t": start + 4 * HOUR}
    show_report(page, tmp_path, [*events, *night(start), last])
    page.click("#exposed .row")
    box = page.locator("#whatif").bounding_box()
    assert 0 <= box["y"] < box["y"] + box["height"] <= 700
    for tab in ("service", "pairs"):
        page.click(f"[data-tab={tab}]")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        heights = [each.bounding_box()["height"] for each in page.locator(".name:visible").all()]
        assert max(heights) < 4 * min(heights)


def test_long_lists_of_names_are_cut_and_counted(monkeypatch):
    monkeypatch.setattr(questions, "_NAMES", 25)
    engine = streamcrit.Engine()
    stars = ups((hub, f"{hub}{n}") for hub in "xyz" for n in range(19))
    engine.apply([*rooted(), *stars])

    def ask(op, **fields):
        return engine.answer({"op": op, **fields})

    rows = questions.service(ask, ask("status"))["outages"]["rows"]
    assert [(row["size"], len(row["nodes"])) for row in rows] == [(20, 20), (20, 10), (20, 10)]
