"""Maintenance windows among random writes, against brute force from the definition."""

import copy
import math
import random
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx
import pytest

from streamcrit import Engine
from streamcrit.engine.change import Change
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request
from tests.engine.history.test_periods import Filmed, has_roots
from tests.engine.history.writes import random_writes
from tests.support.model import moved


class Planned(Filmed):
    """It keeps the graph after each event, and every window as it was entered."""

    def __init__(self):
        super().__init__()
        self.graphs, self.renames, self.entered = [], [], []

    def _note_service(self, cause):
        super()._note_service(cause)
        if cause["op"] == "rename":
            self.renames.append((self.time, str(cause["u"]), cause["to"]))
        graph = copy.deepcopy(self.links), self.frames[-1][2], len(self.renames)
        self.graphs.append((self.time, *graph))

    def enter(self, window, now):
        self.apply([{"op": "tick"}], now)
        self.entered.append((self.time, window | {"renames": len(self.renames)}))

    def windows(self, at):
        latest = {window["id"]: window for t, window in self.entered if t <= at}
        standing = [each for each in latest.values() if not each.get("cancel")]
        return sorted(standing, key=lambda each: (each["from"], each["id"]))

    def count_at(self, time):
        return sum(t <= time for t, *_ in self.renames)

    def name(self, name, count, other):
        """What a node of one moment is called at another."""
        for _, old, new in self.renames[count:other]:
            name = new if name == old else name
        for _, old, new in reversed(self.renames[other:count]):
            name = old if name == new else name
        return name

    def failing(self, windows, time, at):
        """Who fails and who is cut off by the graph at `time`, under the names of `at`."""
        _, links, nodes, count = [each for each in self.graphs if each[0] <= time][-1]
        risks, failed, cut = {risk for each in windows for risk in each["risks"]}, set(), set()
        for window in windows:

            def then(name, own=window["renames"]):
                return self.name(name, own, count)

            failed |= set(map(then, window["nodes"]))
            cut |= {moved(link, then) for link in window["links"]}
        failed |= {name for name, node in nodes.items() if risks & set(node["risks"])}
        cut |= {name for name, link in links.items() if risks & set(link["risks"])}

        def served(failed, cut):
            graph = nx.Graph(
                name[:2] for name, link in links.items() if link["up"] and name not in cut
            )
            graph.add_nodes_from(nodes)
            graph.remove_nodes_from(failed | {name for name in nodes if not nodes[name]["up"]})
            pieces = nx.connected_components(graph)
            return {name for each in pieces if any(nodes[n]["root"] for n in each) for name in each}

        lost = served(set(), set()) - served(failed, cut) - failed
        return [{self.name(n, count, self.count_at(at)) for n in each} for each in (failed, lost)]

    def hits(self, window, at):
        begun = window["from"] <= at
        return self.failing([window], math.nextafter(window["from"], 0) if begun else at, at)

    def covered(self, windows, name, time, at):
        open_then = (each for each in windows if each["from"] <= time < each["to"])
        return any(name in set.union(*self.hits(each, at)) for each in open_then)

    def conflicts(self, at):
        """Of each set of windows that are open at one time, the nodes that no smaller set hits."""
        coming, found = [each for each in self.windows(at) if each["to"] > at], {}
        for size in range(2, len(coming) + 1):
            for some in combinations(coming, size):
                if max(each["from"] for each in some) < min(each["to"] for each in some):
                    ids = frozenset(each["id"] for each in some)
                    alone = (names for each in some for names in self.hits(each, at))
                    fewer = (names for other, names in found.items() if other < ids)
                    found[ids] = self.failing(some, at, at)[1].difference(*alone, *fewer)
        return {ids: names for ids, names in found.items() if names}


def random_window(rng, model):
    name, clock = rng.choice("abcdef"), float(model.clock)
    standing = {each["id"]: each for each in model.windows(math.inf)}
    if name in standing and rng.random() < 0.2:
        return {"id": name, "cancel": True}
    times = [float(frame[0]) for frame in model.frames if frame[0] > model.frames[0][0]]
    start = rng.choice([*times[-30:], *(clock + rng.choice([1, 2, 9, 300]) for _ in range(30))])
    risks = {
        risk for each in (*model.nodes.values(), *model.links.values()) for risk in each["risks"]
    }
    named = {"nodes": sorted(model.nodes), "links": sorted(model.links), "risks": sorted(risks)}
    kind = rng.choice([kind for kind in ("nodes", "links", "links", "risks") if named[kind]])
    window = {"id": name, "from": start, "to": start + rng.choice([0, 3, 10, 400])}
    return (
        window | dict.fromkeys(named, ()) | {kind: rng.choices(named[kind], k=rng.choice([1, 2]))}
    )


def keeps_a_root(event):
    """Without one, `impact` guesses where the core is."""
    removed = event["op"] == "remove" and "v" not in event and str(event["u"]) == "0"
    return event.get("root") is not False and not removed


@pytest.fixture(params=range(10))
def played(request, small_pieces):
    rng, engine, model = random.Random(request.param), Engine(), Planned()

    def send(write, now):
        change = engine.admit(check_request(write, Limits()), now)
        engine.commit(Change.from_bytes(change.to_bytes()))

    for number, (write, now) in enumerate(random_writes(rng, wall=request.param % 2, count=30)):
        if write["op"] == "sync":
            model.sync(write["source"], write["links"], write["t"], now)
        else:
            write["events"] = list(filter(keeps_a_root, write["events"]))
            if (
                request.param > 5
                and rng.random() < 0.2
                and (others := sorted(model.nodes.keys() - {"0"}))
            ):
                write["events"].insert(
                    0, {"op": "rename", "u": rng.choice(others), "to": f"!{number}"}
                )
            model.apply(write["events"], now)
        send(write, now)
        if number and rng.random() < 0.5:
            window = random_window(rng, model)
            send({"op": "ingest", "events": [{"op": "maintenance", **window}]}, now)
            model.enter(window, now)
        if rng.random() < 0.2:
            engine.answer({"op": "maintenance"}, now and now + 5)
    present = float(model.clock) + 1.5
    model._pass_time(model.clock + 1.5)
    times = [float(t) for t, _ in model.entered]
    return engine, model, present, [*rng.sample(times, 3), rng.uniform(times[0], present)]


def test_windows_and_outages(played):
    engine, model, present, times = played
    restarted = Engine.load(dict(engine.save().sections()))
    for asked, at in ((engine, None), (restarted, None), *((engine, each) for each in times)):
        reply, time = asked.answer({"op": "maintenance", "at": at}, present), at or present
        windows = model.windows(time)
        assert [(e["id"], e["from"], e["to"]) for e in reply["windows"]] == [
            (e["id"], e["from"], e["to"]) for e in windows
        ]
        for row, window in zip(reply["windows"], windows, strict=True):
            assert [set(row["failed"]), set(row["cut_off"])] == model.hits(window, time)
        found = {frozenset(each["ids"]): set(each["cut_off"]) for each in reply["conflicts"]}
        assert found == model.conflicts(time)
        for row in asked.answer({"op": "outages", "top": None, "at": at}, present)["outages"]:
            expected = all(model.covered(windows, name, time, time) for name in row["nodes"])
            assert row.get("planned", False) == expected


def test_incidents_and_availability(played):
    engine, model, present, times = played
    windows = model.windows(present)
    bounds = {each[end] for each in windows for end in ("from", "to")}
    for row in engine.answer({"op": "incidents", "top": None}, present)["incidents"]:
        end = math.nextafter(present, math.inf) if row["end"] is None else row["end"]
        moments = [row["start"], *(t for t in bounds if row["start"] < t < end)]
        covered = (model.covered(windows, n, t, present) for n in row["nodes"] for t in moments)
        assert row.get("planned", False) == all(covered)

    for start, end in ((float(model.frames[1][0]), present), sorted(times[:2])):
        assert has_roots(model, start)
        exclude = [sorted(times[2:])]
        request = {"op": "availability", "from": start, "to": end, "exclude": exclude, "top": None}
        rows = {row["node"]: row for row in engine.answer(request, present)["nodes"]}
        lives = {node["life"]: name for name, node in model.frame_at(end)[2].items()}
        hit = [(each, set.union(*model.hits(each, present))) for each in windows]
        cuts = {start, end, *bounds, *exclude[0], *(float(frame[0]) for frame in model.frames)}
        seconds = {name: Counter() for name in lives.values()}
        for a, b in pairwise(sorted(t for t in cuts if start <= t <= end)):
            _, _, nodes, served = model.frame_at(a)
            for name, node in nodes.items() if not exclude[0][0] <= a < exclude[0][1] else ():
                today = model.name(name, model.count_at(a), len(model.renames))
                planned = any(w["from"] <= a < w["to"] and today in names for w, names in hit)
                state = "planned" if planned else "served" if name in served else "downtime"
                seconds.get(lives.get(node["life"]), Counter())[state] += b - a
        assert rows.keys() == seconds.keys()
        for name, own in seconds.items():
            for field in ("planned", "downtime"):
                assert rows[name].get(field, 0) == pytest.approx(own[field], abs=1e-5), name
            if (counted := own["served"] + own["downtime"]) > 0.01:
                assert rows[name]["availability"] == pytest.approx(
                    own["served"] / counted, abs=1e-3
                )
