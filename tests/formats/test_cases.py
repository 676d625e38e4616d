"""Small files that operators have, each of a kind that is easily misread."""

import pytest

from streamcrit.formats.read import read_events
from tests.formats.events import graph_of


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("parallel-cables.csv", 2, 2),
        ("unknown-header.csv", 2, 2),
        ("netbox-planned.csv", 3, 2),
        ("pajek.net", 3, 2),
        ("pattern.mtx", 4, 2),
        ("ports.dot", 3, 2),
        ("matrix.csv", 4, 3),
        ("nodelink-by-index.json", 3, 2),
        ("yed-labels.graphml", 3, 2),
        ("yed-group.graphml", 2, 2),
        ("nbsp.csv", 3, 2),
        ("pieces.txt", 8, 7),
        ("month.csv", 7, 6),
        ("duct.csv", 4, 4),
    ],
)
def test_the_nodes_and_working_links(data, name, nodes, links):
    events = [event for batch in read_events(data.parent / "cases/files" / name) for event in batch]
    assert tuple(map(len, graph_of(events))) == (nodes, links)
