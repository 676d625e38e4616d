import json

import pytest

from tests.formats.events import graph_of


@pytest.mark.parametrize("links_first", [False, True])
@pytest.mark.parametrize(
    ("key", "names", "ends", "link", "told"),
    [
        ("id", ["a", "b", "c"], [2, 0], ("a", "c"), False),
        ("name", ["a", "b", "c"], [2, 0], ("a", "c"), False),
        ("name", ["a", "b", "c"], ["c", "a"], ("a", "c"), False),
        ("id", ["a", "b", "c"], [2.0, 0.0], ("a", "c"), False),
        ("id", ["a", "b", "c"], ["2", "0"], ("a", "c"), True),
        ("id", ["01", "1", "0"], ["01", "0"], ("0", "01"), False),
        ("id", [10, 20, 30], [2, 0], ("10", "30"), True),
        ("id", ["1", "2", "3"], [2, 0], ("1", "3"), True),
        ("id", ["1", "2", "3"], [2, 1], ("1", "2"), False),
        ("id", [2, 0, 1], [2, 0], ("0", "2"), False),
        ("id", [0, 1, 2], [2, 0], ("0", "2"), False),
        ("id", ["a", 1, 0], [0, 1], ("0", "1"), False),
    ],
)
def test_ends_are_ids_or_else_places(read, notes, links_first, key, names, ends, link, told):
    document = {"nodes": [{key: name} for name in names], "links": [ends]}
    events = read(json.dumps(document, sort_keys=links_first))
    assert graph_of(events) == (set(map(str, names)), {(*link, "")})
    assert bool(notes) == told


def test_a_place_beyond_the_last_node_is_refused(refusal):
    assert refusal('{"nodes": ["a", "b"], "links": [[0, 1],\n[1, 2]]}').line == 2


def test_a_node_that_is_left_out_keeps_its_place(read):
    content = '{"nodes": [null, {}, "a", "b"], "links": [[2, 3]]}'
    assert graph_of(read(content, skip_bad=True))[1] == {("a", "b", "")}


def test_a_link_that_is_not_by_place_as_the_others_are_is_told(read, notes):
    links = [{"source": 0, "target": 1}, {"source": "n/a", "target": 1}]
    read(json.dumps({"nodes": [{"name": "a"}, {"name": "b"}], "links": links}))
    assert "read as names" in notes[0]
