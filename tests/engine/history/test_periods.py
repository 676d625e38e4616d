"""`incidents`, `availability` and `integrals` over a period, against brute force."""

import random
from fractions import Fraction
from functools import partial
from itertools import pairwise

import pytest

from streamcrit import Engine, Limits, RequestError
from streamcrit.engine.history import history, incidents
from tests.engine.history.writes import plain, random_writes
from tests.live.streams import EPOCH
from tests.observations.reporting import Network, seen
from tests.support.model import Model, link_name, moved
from tests.support.peer import ups

ROOT = {"op": "describe", "u": "gw", "root": True}


def removed_with(frames):
    """The nodes that go in the removals from the second frame on, while nothing else happens."""
    gone = set()
    for before, (t, event, nodes, served) in pairwise(frames):
        if t != frames[1][0] or (event["op"] != "remove" and served != before[3]):
            break
        gone |= before[2].keys() - nodes.keys()
    return gone


def renamed(frames, name):
    for _, event, *_ in frames:
        if event["op"] == "rename" and str(event["u"]) == name:
            name = str(event["to"])
    return name


def served_again(name, frames):
    """When a node of the first frame has service, or is gone."""
    life = frames[0][2][name]["life"]
    for t, _, nodes, served in frames:
        if all(other in served for other, node in nodes.items() if node["life"] is life):
            return t
    return None


class Filmed(Model):
    """A model that keeps a frame of who is known and served after each event and each expiry."""

    def __init__(self):
        super().__init__()
        self.frames = []

    def _note_service(self, cause):
        super()._note_service(cause)
        sizes = {name: len(each) for each in self.components() for name in each}
        nodes = {
            name: node | {"size": sizes.get(name, 0), "life": node.setdefault("life", object())}
            for name, node in self.nodes.items()
        }
        self.frames.append((self.time, cause, nodes, self.served()))

    def frame_at(self, time):
        return [frame for frame in self.frames if frame[0] <= time][-1]

    def incidents(self, start, end, present):
        frames, found = [frame for frame in self.frames if frame[0] <= present], []
        for place, (before, (t, event, nodes, served)) in enumerate(pairwise(frames), 1):
            lost = before[3] & nodes.keys() - served - removed_with(frames[place - 1 :])
            if start <= t <= end and lost:
                later = frames[place:]
                backs = [served_again(name, later) for name in lost]
                today = partial(renamed, [frame for frame in frames if frame[0] >= t])
                cause = {"node": today(str(event["u"]))}
                if event.get("v") is not None:
                    cause = dict(
                        zip(("u", "v", "key"), moved(link_name(event), today), strict=True)
                    )
                row = {"start": float(t), "end": None if None in backs else float(max(backs))}
                weight = float(sum(Fraction(nodes[name]["weight"]) for name in lost))
                row |= {"event": event["op"], "cause": cause, "weight": weight}
                found.append(row | {"nodes": sorted(set(map(today, lost)))})
        return found[::-1]

    def seconds(self, start, end, exclude=()):
        """For each node at `end`: for how long it was known, was served, and its integral."""
        times = {start, end, *(frame[0] for frame in self.frames), *sum(exclude, ())}
        last = self.frame_at(end)[2]
        totals = {name: [0, 0, 0] for name in last}
        names = {node["life"]: name for name, node in last.items()}
        for a, b in pairwise(sorted(Fraction(t) for t in times if start <= t <= end)):
            _, _, nodes, served = self.frame_at(a)
            for name, node in nodes.items():
                counts = not any(x <= a < y for x, y in exclude)
                if counts and node["life"] in names:
                    for column, rate in enumerate((1, name in served, node["size"])):
                        totals[names[node["life"]]][column] += rate * (b - a)
        return totals


@pytest.fixture(params=range(16))
def played(request, small_pieces):
    """An engine and a model after the same writes, the present, and some periods."""
    rng, engine, model = random.Random(request.param), Engine(), Filmed()
    renaming = 0.05 * (request.param > 9)
    for write, now in random_writes(rng, wall=request.param % 2, count=30, renaming=renaming):
        engine.answer(write, now)
        if write["op"] == "sync":
            model.sync(write["source"], write["links"], write["t"], now)
        else:
            model.apply(write["events"], now)
    present = float(model.clock) + 5
    model._pass_time(Fraction(present))
    times = [float(frame[0]) for frame in model.frames]
    periods = [(times[0], present)]
    for _ in range(4):
        periods.append(tuple(sorted([rng.choice(times), rng.uniform(times[0], present)])))
        periods.append(tuple(sorted(rng.sample(times, 2))))
    return engine, model, present, periods


def has_roots(model, time):
    return any(node["root"] for node in model.frame_at(time)[2].values())


def test_incidents(played):
    engine, model, present, periods = played
    for (start, end), top in zip(periods, [None, None, 3, 1, 0, None, 2, None, 10], strict=True):
        at = present if top is None else (end + present) / 2
        request = {"op": "incidents", "from": start, "to": end, "top": top, "at": at}
        if (expected := model.incidents(start, end, at)) or has_roots(model, end):
            reply = engine.answer(request, present)
            assert (reply["count"], reply["incidents"]) == (len(expected), plain(expected[:top]))
        else:
            with pytest.raises(RequestError, match="no root is known"):
                engine.answer(request, present)


def test_availability(played):
    engine, model, present, periods = played
    for number, (start, end) in enumerate(periods):
        exclude = periods[-2:][: number % 3]
        request = {"op": "availability", "from": start, "to": end, "exclude": exclude, "top": None}
        if not has_roots(model, end):
            with pytest.raises(RequestError, match="no root is known"):
                engine.answer(request, present)
            continue
        reply, (_, _, nodes, served) = engine.answer(request, present), model.frame_at(end)
        first_root = next(frame[0] for frame in model.frames if has_roots(model, frame[0]))
        totals = model.seconds(max(start, first_root), end, exclude)
        shares = {n: up / known if known else n in served for n, (known, up, _) in totals.items()}
        rows = reply["nodes"]
        assert rows == sorted(rows, key=lambda row: (row["availability"], row["node"]))
        assert {row["node"]: row["downtime"] for row in rows} == pytest.approx(
            {name: float(known - up) for name, (known, up, _) in totals.items()}, abs=1e-6
        )
        near = pytest.approx({name: float(share) for name, share in shares.items()}, abs=1e-4)
        assert {row["node"]: row["availability"] for row in rows} == near
        if weight := sum(node["weight"] for node in nodes.values()):
            mean = sum(shares[name] * node["weight"] for name, node in nodes.items()) / weight
            assert reply["availability"] == pytest.approx(mean, abs=1e-4)


def test_integrals(played):
    engine, model, present, periods = played
    for start, end in periods:
        reply = engine.answer({"op": "integrals", "from": start, "to": end, "top": None}, present)
        assert {row["node"]: row["integral"] for row in reply["nodes"]} == pytest.approx(
            {name: float(totals[2]) for name, totals in model.seconds(start, end).items()}
        )
        first, last = model.frame_at(start)[2], model.frame_at(end)[2]
        if any(start < t <= end and event["op"] == "rename" for t, event, *_ in model.frames):
            lives = {node["life"] for node in first.values()}
            new = sorted(name for name, node in last.items() if node["life"] not in lives)
            assert sorted(reply["appeared"] + reply["returned"]) == new
            continue
        assert reply["appeared"] == sorted(last.keys() - first)
        assert reply["vanished"] == sorted(first.keys() - last)
        again = [n for n in sorted(first.keys() & last) if first[n]["since"] != last[n]["since"]]
        assert reply["returned"] == again


def test_a_period_starts_within_a_history_that_is_trimmed_meanwhile(small_pieces, monkeypatch):
    def trimmed_first():
        kept.retention = kept.retention._replace(days=1e-9)
        kept.trim()
        return view()

    engine = Engine()
    for t in range(200):
        engine.apply([ROOT, *ups([("gw", "a")], t=t)])
    kept, view = engine.history, engine.history.view
    monkeypatch.setattr(kept, "view", trimmed_first)
    reply = engine.answer({"op": "availability"})
    assert reply["from"] == kept.since > 0 and reply["availability"] == 1


def test_an_outage_while_the_clock_was_ahead_starts_at_the_reset():
    engine, down = Engine(), {"op": "down", "u": "gw", "v": "a"}
    engine.apply([ROOT, *ups([("gw", "a")])], EPOCH)
    engine.apply([down], EPOCH + 3e7)
    engine.answer({"op": "reset_clock"}, EPOCH + 100)
    engine.apply(ups([("gw", "a")]), EPOCH + 150)
    (incident,) = engine.answer({"op": "incidents"}, EPOCH + 200)["incidents"]
    assert (incident["start"], incident["end"]) == (EPOCH + 100, EPOCH + 150)
    (worst,) = engine.answer({"op": "availability", "top": 1}, EPOCH + 200)["nodes"]
    assert worst == {"node": "a", "availability": 0.75, "downtime": 50}


def test_a_period_of_many_spans_stops_at_its_timeout():
    """No event lies between the spans, and reading them all would take minutes."""
    engine, spans = Engine(), [[t, t + 0.5] for t in range(1, 100_000)]
    engine.apply([ROOT, *ups(("gw", leaf) for leaf in range(2000))], 0)
    with pytest.raises(RequestError, match="took longer"):
        engine.answer({"op": "availability", "exclude": spans, "timeout": 0.3}, 100_000)


def test_time_before_the_first_root_is_left_out(small_pieces):
    engine, stale = Engine(), {"op": "node_up", "u": "a", "root": True, "t": 1}
    for t in range(100):
        engine.apply([*ups([("gw", "a")], t=t), {"op": "node_up", "u": "a"}])
    engine.apply([stale, {"op": "tick", "t": 100}])
    engine.apply([ROOT | {"t": 3}, {"op": "down", "u": "gw", "v": "a", "t": 115}])
    whole, later = (engine.answer({"op": "availability", "from": t}, 120) for t in (0, 100))
    assert whole["nodes"][0] == {"node": "a", "availability": 0.75, "downtime": 5}
    assert whole == later | {"from": 0, "rootless": True} and not later["rootless"]
    reply = engine.answer({"op": "availability", "exclude": [[50, 110]]}, 120)
    assert (reply["counted_from"], reply["excluded"], reply["availability"]) == (100, 10, 0.75)


def test_a_first_root_while_the_clock_was_ahead_counts_from_the_reset():
    engine = Engine()
    engine.apply(ups([("gw", "a")]), EPOCH)
    engine.apply([ROOT], EPOCH + 3e7)
    engine.answer({"op": "reset_clock"}, EPOCH + 100)
    reply = engine.answer({"op": "availability"}, EPOCH + 200)
    assert (reply["counted_from"], reply["availability"]) == (EPOCH + 100, 1)


def test_time_after_the_roots_were_taken_away_is_downtime():
    engine = Engine()
    engine.apply(
        [*ups([("gw", "a")], t=0), ROOT, ROOT | {"root": False, "t": 10}, ROOT | {"t": 20}]
    )
    shares = [engine.answer({"op": "availability", "from": t}, 25)["availability"] for t in (0, 15)]
    assert shares == [0.6, 0.5]


@pytest.mark.parametrize("rows_at_a_time", [1, 50, 10_000])
def test_only_the_incidents_in_the_answer_count_towards_the_limit(monkeypatch, rows_at_a_time):
    monkeypatch.setattr(incidents, "_ROWS_AT_A_TIME", rows_at_a_time)
    monkeypatch.setattr(history, "_BLOCK_EVENTS", 2)
    engine = Engine(Limits(events=100))
    engine.apply([ROOT, *ups([("gw", "hub"), ("gw", "a"), *(("hub", n) for n in range(39))])])
    for t, far in enumerate(["hub"] * 30 + ["a"] * 20):
        engine.apply([{"op": op, "u": "gw", "v": far, "t": t} for op in ("down", "up")])
    reply = engine.answer({"op": "incidents", "top": 22})
    assert reply["count"] == 50
    assert [len(each["nodes"]) for each in reply["incidents"]] == [1] * 20 + [40] * 2
    with pytest.raises(RequestError, match="more than 100 nodes"):
        engine.answer({"op": "incidents", "top": 23})


@pytest.mark.parametrize("block_events", [1, 4096])
def test_a_device_that_an_inventory_drops_is_no_incident(monkeypatch, block_events):
    monkeypatch.setattr(incidents, "_ROWS_AT_A_TIME", 1)
    monkeypatch.setattr(history, "_BLOCK_EVENTS", block_events)
    network = Network()
    cables = [seen("b 2", "c 1"), seen("gw 1", "a 1"), seen("a 2", "b 1"), seen("gw 2", "old 1")]
    network.send(ROOT)
    network.tell("netbox", "inventory", *cables, full=True)
    network.tell("netbox", "inventory", *cables[:3], full=True)
    assert "old" not in network.nodes() and network.ask("incidents")["count"] == 0
    network.tell("netbox", "inventory", cables[0], full=True)
    assert [each["nodes"] for each in network.ask("incidents")["incidents"]] == [["b", "c"]]


@pytest.mark.parametrize(
    ("asked", "code", "field"),
    [
        ({"op": "availability", "nodes": ["nobody"]}, "not_found", "nodes"),
        ({"op": "availability", "exclude": [[5, 1]]}, "bad_request", "exclude"),
        ({"op": "availability", "exclude": [5, 6]}, "bad_request", "exclude"),
        ({"op": "incidents", "top": None}, "too_large", "top"),
    ],
)
def test_refusals(asked, code, field):
    engine = Engine(Limits(events=20))
    flaps = [{"op": op, "u": "gw", "v": "a"} for op in ("up", "down")] * 30
    engine.apply([ROOT, *flaps])
    assert len(engine.answer({"op": "incidents"})["incidents"]) == 10
    with pytest.raises(RequestError) as refused:
        engine.answer(asked)
    assert (refused.value.code, refused.value.field) == (code, field)
