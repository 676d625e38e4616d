"""The kernels of `renaming`."""

from streamcrit.kernels.jit import Bytes, Longs, inner, kernel
from streamcrit.live import heap, index
from streamcrit.live.arrays import NONE, Tables, open_span
from streamcrit.live.records import _keep_text, _link_tag, _node_tag
from streamcrit.live.union_find import touch


@kernel
def set_names(tables: Tables, records: Longs, text: Bytes, starts: Longs) -> None:
    """Give a node, the first record, a new name, and the links after it new keys."""
    state, node = tables.state[0], tables.nodes[records[0]]
    index.delete(tables.node_index, _node_tag(tables, records[0]), records[0])
    node.name = _replaced(tables, node.name, text, starts[0], starts[1])
    index.insert(tables.node_index, _node_tag(tables, records[0]), records[0])
    for place in range(1, len(records)):
        number = records[place]
        link = tables.links[number]
        index.delete(tables.link_index, _link_tag(tables, number), number)
        link.key = _replaced(tables, link.key, text, starts[place], starts[place + 1])
        index.insert(tables.link_index, _link_tag(tables, number), number)
    # All that is cached holds names.
    state.epoch += 1
    state.version += 1
    if node.fragment != NONE:
        touch(tables, records[0])


@kernel
def set_deadline(tables: Tables, link: int, deadline: float) -> None:
    tables.announced[link].pairs = 0
    heap.put(tables.deadlines, tables.deadline_places, link, deadline)


@inner
def _replaced(tables: Tables, span: int, text: Bytes, start: int, end: int) -> int:
    tables.state[0].text_waste += open_span(span)[1]
    return _keep_text(tables.state[0], tables.text, text, start, end)
