"""Every row of the table of attributes, along every path that follows from it."""

import random

import networkx as nx
import pytest

from streamcrit import Engine
from streamcrit.compute.work import Work
from streamcrit.engine.change import Change
from streamcrit.formats.export.files import FORMATS, write_snapshot
from streamcrit.formats.read import read_events
from streamcrit.live.batch import Batch
from streamcrit.live.columns import capture, columns, restore
from streamcrit.live.graph import LiveGraph
from streamcrit.protocol import values
from streamcrit.protocol.attributes import ATTRIBUTES, OF_LINKS, OF_NODES, Attribute
from streamcrit_client.cli.commands.describe import describe

VALUES = {
    "text": "=a <b>",
    "flag": True,
    "number": 2.5,
    "probability": 0.25,
    "names": ["duct", "mast"],
    "point": [1.5, -2.0],
}
CELLS = {"flag": "yes", "names": "duct|mast"}
CASES = [*((name, "node") for name in OF_NODES), *((name, "link") for name in OF_LINKS)]
PATH = [{"op": "up", "u": u, "v": v} for u, v in ("ab", "bc", "cd")]


def value_of(name):
    return "yes" if name == "counts_as_path" else VALUES[ATTRIBUTES[name].kind]


def described(name, of):
    ends = {"u": "b"} if of == "node" else {"u": "b", "v": "a"}
    return {"op": "describe", **ends, name: value_of(name)}


def engine_of(events):
    engine = Engine()
    engine.apply(events, match=True)
    return engine


def snapshot_of(engine):
    return engine.plan_snapshot(None).run(Work.within(None))


def value_in(engine, name, of):
    snapshot = snapshot_of(engine)
    return (list(snapshot.nodes())[1] if of == "node" else next(snapshot.links())).get(name)


def read(*paths):
    return engine_of([event for path in paths for batch in read_events(path) for event in batch])


@pytest.mark.parametrize(("name", "of"), CASES)
def test_it_is_kept_listed_stored_and_exported(name, of, tmp_path):
    row, event = ATTRIBUTES[name], described(name, of)
    engine, logged = engine_of([*PATH, event]), engine_of(PATH)
    logged.commit(Change.from_bytes(Change(Batch.of([event]), 0.0).to_bytes()))
    copies = [engine, logged, Engine.load(dict(engine.save().sections()))]
    copies += [read(*write_snapshot(snapshot_of(engine), tmp_path, [kind])) for kind in FORMATS]
    assert [value_in(each, name, of) for each in copies] == [event[name]] * len(copies)
    listed = engine.answer({"op": "topology"})[f"{of}s"][of == "node"]
    assert listed.get(name) == (event[name] if row.in_topology else None)


@pytest.mark.parametrize(("name", "of"), CASES)
def test_it_comes_from_networkx_a_table_and_the_command(name, of, tmp_path):
    row, graph = ATTRIBUTES[name], nx.path_graph("abcd")
    value = (graph.nodes["b"] if of == "node" else graph.edges["a", "b"])[name] = value_of(name)
    assert value_in(Engine.from_networkx(graph), name, of) == value
    assert name in {option.name for option in describe.params}
    for heading in f"{name} {row.headings} {row.weak_headings}".split() if name != "pos" else ():
        top, ends = ("node", "a,\nb") if of == "node" else ("source,target", "a,b")
        (tmp_path / "table").write_text(f"{top},{heading}\n{ends},{CELLS.get(row.kind, value)}\n")
        assert value_in(read(tmp_path / "table"), name, of) == value


@pytest.mark.parametrize(("name", "of"), CASES)
def test_a_change_drops_the_results_that_its_row_says(name, of):
    engine = engine_of([*PATH, {"op": "describe", "u": "d", "root": True}])
    requests = [{"op": "lcc", "samples": 8, "objective": each} for each in ("pairs", "service")]
    for request in requests:
        engine.answer(request)
    engine.apply([described(name, of)])
    again = [engine.answer(request)["recomputed"]["components"] for request in requests]
    assert again == {"all": [1, 1], "service": [0, 1]}.get(ATTRIBUTES[name].stales, [0, 0])


@pytest.mark.parametrize("seed", range(30))
def test_a_python_attribute_lasts_as_long_as_its_node_or_link_in_any_batches(seed, monkeypatch):
    monkeypatch.setitem(ATTRIBUTES, "note", Attribute("both", "text", values.text, ""))
    draw, events, notes = random.Random(seed), [], {}
    for step in range(40):
        op = draw.choice(["up", "up", "describe", "describe", "remove"])
        ends = draw.sample("abc", 2 if op == "up" else draw.choice([1, 2, 2]))
        events.append({"op": op, **dict(zip("uv", ends, strict=False))})
        subject = (*sorted(ends), "") if ends[1:] else ends[0]
        if op == "remove":
            notes = {at: n for at, n in notes.items() if at != subject and subject not in [*at]}
        elif op == "up" or not ends[1:] or subject in notes:
            notes[subject] = {"note": str(step)}
    graph, start = LiveGraph(), 0
    assert "link_attributes" not in capture(graph, None)[0]
    while some := events[start : start + draw.choice([1, 3, 40])]:
        batch = Batch.of(some)
        for place, event in enumerate(some):
            if event["op"] != "remove":
                batch.objects[place] = {"note": str(start + place)}
        graph.apply(batch, 0.0)
        start += len(some)
    header, whole = capture(graph, None)
    for each in (graph, restore(header, dict(columns(whole)))):
        assert each.node_attributes | each.link_attributes == notes
