"""What is news, second by second, without a daemon or a clock."""

import json
import random

import pytest

from streamcrit_client.notify import outbox, wording
from streamcrit_client.notify.backups import Backups
from streamcrit_client.notify.outages import BOOT_SECONDS, CALM_SECONDS, Outages
from streamcrit_client.notify.silences import Silences
from tests.observations.reporting import Network, seen

WAIT = 30


def outage(nodes, *causes, **more):
    """Each letter is a node. A cause is one letter, or the two of a link."""
    listed = [{"node": c} if len(c) == 1 else {"u": c[0], "v": c[1], "key": ""} for c in causes]
    return {"nodes": list(nodes), "since": 1, "weight": len(nodes), "causes": listed, **more}


def answer(*outages, silent=""):
    why = {node: {"reason": "silent", "since": 1} for node in silent}
    return {"at": 1, "outages": list(outages), "why_unexplained": why}


class Watch:
    def __init__(self, wait=WAIT):
        self.outages, self.now = Outages(wait), 1000

    def during(self, seconds, *outages, silent=""):
        """The kind and the nodes of the news."""
        news = []
        for _ in range(int(seconds)):
            self.now += 1
            news += self.outages.look(answer(*outages, silent=silent), self.now)
        return [(each.kind, "".join(sorted(each.trouble.nodes))) for each in news]

    def restart(self):
        memory, self.outages = self.outages.memory(), Outages(self.outages.wait)
        self.outages.recall(json.loads(json.dumps(memory)))


def test_an_outage_is_told_when_it_has_lasted_grows_changes_cause_and_ends():
    watch = Watch()
    assert watch.during(WAIT, outage("x", "ax")) + watch.during(5) == []
    assert watch.during(100, outage("x", "ax")) == [("began", "x")]
    assert watch.during(100, outage("xy", "ax")) == [("grew", "xy")]
    assert watch.during(100, outage("xy", "bx")) == [("cause", "xy")]
    assert watch.during(100, outage("y", "bx")) == []
    assert watch.during(WAIT) + watch.during(5, outage("y", "bx")) + watch.during(WAIT) == []
    assert watch.during(1) == [("ended", "xy")]


@pytest.mark.parametrize("wait", [0, 2, WAIT])
@pytest.mark.parametrize("pinged", [False, True])
def test_a_dead_router_gives_two_messages_by_the_engines_own_answers(wait, pinged):
    net, outages, titles = Network(), Outages(wait), []
    net.send({"op": "describe", "u": "gw", "root": True})

    def log(state, *links):
        for u, v in (link.split("-") for link in links):
            net.tell("log", "adjacency", seen(f"{u} to-{v}", v, state))

    def during(seconds, silent=""):
        for _ in range(seconds):
            answers = [seen(name, None, "down" if name in silent else "up") for name in "abxp"]
            net.tell("ping", "answer", *answers[: 4 * pinged], full=True, every=5)
            reply = net.ask("outages")
            titles.extend(wording.outage(n, reply).title for n in outages.look(reply, net.now))

    log("up", "gw-a", "gw-b", "a-x", "b-x", "x-p")
    during(10)
    during(8, silent="xp")
    log("down", "a-x")
    during(3, silent="xp")
    log("down", "b-x")
    during(100, silent="xp")
    during(45, silent="p")  # It has booted, and routing is on its way.
    log("up", "a-x", "x-p", "b-x")
    during(100)
    assert len(titles) == 2 and titles[1] == "Outage over: p, x", titles
    assert wait < WAIT or titles[0] == "Outage: p, x; cause: node x"


def test_a_router_that_is_back_without_its_links_is_news_in_the_end():
    watch = Watch()
    watch.during(100, outage("xp", "x"))
    assert watch.during(BOOT_SECONDS, outage("xp", "ax", "bx")) == []
    assert watch.during(1, outage("xp", "ax", "bx")) == [("cause", "px")]


def test_unexplained_nodes_are_told_together_and_so_is_a_cause_found_late():
    watch = Watch()
    assert watch.during(5, silent="x") + watch.during(200, silent="xy") == [("began", "xy")]
    assert watch.during(100, outage("xy", "x")) == [("cause", "xy")]


def test_planned_work_is_told_only_if_it_outlasts_its_window():
    watch = Watch()
    assert watch.during(500, outage("x", "x", planned=True)) + watch.during(100) == []
    assert watch.during(500, outage("x", "x", planned=True)) == []
    assert watch.during(1, outage("x", "x")) == [("began", "x")]


def test_a_flapping_link_gives_six_messages_however_long_it_flaps():
    watch, news = Watch(), []
    for _ in range(100):
        news += watch.during(50, outage("x", "ax")) + watch.during(50)
    assert [kind for kind, _ in news] == ["began", "ended", "began", "ended", "began"]
    assert watch.during(CALM_SECONDS) == [("ended", "x")]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_happens_people_know_what_has_lasted_and_hear_nothing_twice(seed):
    """A reader believes that a node is out from a message that names it until one that ends it."""
    draw, wait = random.Random(seed), 3
    watch, believed, out_for = Watch(wait), set(), {}
    for _ in range(40):
        nodes = draw.sample("abcdef", draw.randint(0, 6))
        first, second = sorted(draw.randint(0, len(nodes)) for _ in range(2))
        groups = [sorted(each) for each in (nodes[:first], nodes[first:second]) if each]
        rows = [outage(each, draw.choice([each[0], f"r{each[0]}"])) for each in groups]
        for held in range(draw.choice([1, 2, 5, 15])):
            if draw.random() < 0.1:
                watch.restart()
            out_for = {node: out_for.get(node, -1) + 1 for node in nodes}
            for kind, named in watch.during(1, *rows, silent=nodes[second:]):
                if kind == "ended":
                    assert believed >= set(named) and out_for.keys().isdisjoint(named)
                    believed -= set(named)
                else:
                    assert kind != "began" or believed.isdisjoint(named)
                    assert kind != "grew" or set(named) - believed
                    assert kind != "began" or max(out_for[node] for node in named) >= wait
                    believed |= set(named)
            assert {node for node in nodes if out_for[node] >= 3 * wait} <= believed, held
    ends = watch.during(CALM_SECONDS + 1)
    assert sorted("".join(named for _, named in ends)) == sorted(believed)


def test_a_storm_is_bounded_and_all_of_it_is_counted():
    box, sent = outbox.Outbox(), []
    for now in range(3600):
        box.add(wording.Item("failure", f"{size} out", "", size) for size in (1, 2, 3 + now))
        if box.is_due(now):
            sent.append(
                (len(box.items) + box.left_out, wording.message(box.items, box.left_out, ""))
            )
            box.sent(now)
    assert len(sent) <= outbox.BURST + 3600 / outbox.GAP_SECONDS
    assert sum(count for count, _ in sent) + len(box.items) + box.left_out == 3 * 3600
    count, last = sent[-1]
    assert last.title == f"3483 out (and {count - 1} more)" and len(last.body) < 2000


def test_only_a_backup_that_was_there_is_missed_and_only_once():
    backups, now = Backups(WAIT), iter(range(1, 10**6))

    def during(seconds, exposed):
        reply = {"nodes": [{"node": node} for node in exposed]}
        looks = [backups.look("abc", reply, next(now), hold=False) for _ in range(int(seconds))]
        return [[row["node"] for row in rows] for rows in looks if rows]

    assert during(100, "c") + during(WAIT, "bc") + during(5, "c") == []
    assert during(100, "bc") == [["b"]]
    assert during(100, "c") + during(100, "bc") == []
    assert during(CALM_SECONDS + 2, "c") + during(100, "abc") == [["a", "b"]]


def test_a_silence_is_told_once_and_so_is_its_end():
    silences, states = Silences(0), [True] * 5 + [False] + [True] * 50 + [False] * 50
    looks = [silences.look("daemon", state, now) for now, state in enumerate(states)]
    assert [since for since in looks if since] == [6, 56]
