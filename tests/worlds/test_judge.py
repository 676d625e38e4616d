"""The judge, given replies that were written by hand.

In world 9, `b1` and `b2` are a ring of area 2 from `core1` to `core2`.
"""

import pytest

from tests.worlds.feed_sets import FeedSet
from tests.worlds.judge import BLIND, DOUBTED, RIGHT, SILENT, Judge
from tests.worlds.schedule import Fault, Step
from tests.worlds.world import World

WORLD = World(9)
DOUBTS = {"doubts": ["a doubt"]}


def pull(u, v):
    [cable] = (each for each in WORLD.cables if set(each.nodes) == {u, v})
    return Fault("pull", cable)


def link(u, v, **more):
    return {"u": u, "v": v, "key": "", **more}


def outage(nodes, *causes):
    return {"outages": [{"nodes": nodes.split(), "causes": list(causes)}]}


def judge_of(faults, replies, named=WORLD.devices):
    """After these faults, each in a step of its own."""
    links = [link(*each.nodes, up=True) for each in WORLD.cables]
    replies.setdefault("topology", {"links": links})
    judge = Judge(WORLD, FeedSet("lldp", lldp=True), lambda asked: replies[asked["op"]], 10)
    judge.hear([{"observations": [{"u": name} for name in named]}])
    for fault in faults:
        judge.begin(Step(fault), 0)
    return judge


def verdict(faults, outages, *, cut_off="", incidents=None, **more):
    rows = [{"nodes": each["nodes"], "cause": each["causes"][0]} for each in outages["outages"]]
    replies = {
        "outages": outages,
        "incidents": {"incidents": rows if incidents is None else incidents},
        "impact": {"service": {"cut_off": cut_off.split()}},
    }
    return judge_of(faults, replies, **more).verdict(100)


NONE = {"outages": []}
DEATH = [Fault("power cut", "b2")]
TWO_CUTS = [pull("b1", "b2"), pull("b2", "core2")]
BOTH_LINKS = link("b2", "core2"), link("b1", "b2")
LAST_LINK = [pull("b1", "b2"), *DEATH]


@pytest.mark.parametrize(
    ("faults", "outages", "more", "grade", "flaws"),
    [
        (DEATH, outage("b2", {"node": "b2"}), {}, RIGHT, []),
        (DEATH, NONE, {}, SILENT, ["devices, silent", "not the one cause"]),
        (DEATH, NONE | DOUBTS, {}, DOUBTED, ["devices", "not the one cause"]),
        (DEATH, NONE, {"named": ["gw1", "b1"]}, RIGHT, []),
        (DEATH, outage("b1 b2", {"node": "b2"}), {}, SILENT, ["devices, silent", "false outage"]),
        (DEATH, outage("b2", *BOTH_LINKS), {}, SILENT, ["causes, silent", "not the one cause"]),
        (DEATH, outage("b2", {"node": "b2"}), {"incidents": []}, SILENT, ["incidents, silent"]),
        (DEATH, outage("b2", {"node": "b2"}), {"cut_off": "b1"}, SILENT, ["impact, silent"]),
        (TWO_CUTS, outage("b2", *BOTH_LINKS), {"cut_off": "b2"}, RIGHT, []),
        (TWO_CUTS, outage("b2", *BOTH_LINKS) | DOUBTS, {}, SILENT, ["impact, silent"]),
        (TWO_CUTS, outage("b2", {"node": "b2"}), {"cut_off": "b2"}, SILENT, ["causes, silent"]),
        (TWO_CUTS, outage("b2", BOTH_LINKS[1]), {"cut_off": "b2"}, SILENT, ["causes, silent"]),
        (TWO_CUTS, NONE | {"unexplained": ["b2"]}, {"cut_off": "b2"}, RIGHT, []),
        (LAST_LINK, outage("b2", link("b2", "core2", or_node="b2")), {}, RIGHT, []),
        (LAST_LINK, outage("b2", link("b2", "core2")), {}, SILENT, ["causes, silent"]),
        ([Fault("stop routing", "b2")], outage("b2", *BOTH_LINKS), {}, RIGHT, []),
        ([Fault("stop routing", "gw2")], outage("gw2", {"node": "gw2"}), {}, RIGHT, []),
        (
            [Fault("crash", "gw1")],
            outage("b1", {"node": "b1"}) | DOUBTS,
            {},
            BLIND,
            ["false outage"],
        ),
        ([Fault("crash", "gw1")], NONE | DOUBTS, {}, BLIND, []),
        ([Fault("crash", "gw1")], NONE, {}, SILENT, ["blind, silent"]),
        ([None], NONE | DOUBTS, {}, RIGHT, ["needless doubt"]),
    ],
)
def test_grades(faults, outages, more, grade, flaws):
    found = verdict(faults, outages, **more)
    assert (found.grade, found.flaws) == (grade, flaws)


@pytest.mark.parametrize(("doubts", "counts"), [(DOUBTS, False), ({}, True)])
def test_an_outage_whose_end_is_out_of_sight_may_stay_with_a_doubt(doubts, counts):
    impact = {"service": {"cut_off": []}}
    replies = {"outages": outage("b2", {"node": "b2"}) | doubts, "impact": impact}
    judge = judge_of([*DEATH, Fault("crash", "gw1")], replies)
    judge.begin(Step(ends=DEATH[0]), 0)
    assert judge.verdict(100).false_outage == counts


@pytest.mark.parametrize(("seconds", "counts"), [(9, False), (11, True)])
def test_a_false_outage_that_passes_counts_if_it_outlasts_detection(seconds, counts):
    replies = {"outages": outage("b1", link("b1", "core1"))}
    judge = judge_of([None], replies)
    judge.sample(1)
    judge.sample(1 + seconds)
    replies["outages"] = NONE
    assert judge.verdict(100).false_outage == counts
