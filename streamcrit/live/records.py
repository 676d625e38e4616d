"""Finding, making and forgetting the records of nodes and links.

A record is made down, and must be down to be forgotten, so nothing here changes a
fragment. Forgotten records are used again. Text arrives as `data[start:end]`.
"""

import numpy as np

from streamcrit.kernels.hashing import hash_text, mix
from streamcrit.kernels.jit import Bytes, Records, inner
from streamcrit.kernels.texts import copy_bytes
from streamcrit.live import index
from streamcrit.live.arrays import DOWN, FREE, NONE, Tables, make_span, open_span


@inner
def ends(halves: Records, link: int) -> tuple[int, int]:
    return halves[2 * link + 1].far, halves[2 * link].far


@inner
def find_node(tables: Tables, data: Bytes, start: int, end: int) -> int:
    tag = name_tag(tables.state[0].salt, data, start, end)
    place = tag
    while True:
        place = index.candidate(tables.node_index, tag, place)
        node = index.record_of(tables.node_index[place])
        if node == NONE or _text_equals(tables.text, tables.nodes[node].name, data, start, end):
            return node
        place += 1


@inner
def find_link(tables: Tables, u: int, v: int, data: Bytes, start: int, end: int) -> int:
    u, v = min(u, v), max(u, v)
    tag = ends_tag(tables.state[0].salt, u, v, data, start, end)
    place = tag
    while True:
        place = index.candidate(tables.link_index, tag, place)
        link = index.record_of(tables.link_index[place])
        if link == NONE:
            return link
        first, second = ends(tables.halves, link)
        key = tables.links[link].key
        if first == u and second == v and _text_equals(tables.text, key, data, start, end):
            return link
        place += 1


@inner
def add_node(tables: Tables, data: Bytes, start: int, end: int) -> int:
    state = tables.state[0]
    number: int = state.free_node
    if number == NONE:
        number = state.node_end
        state.node_end += 1
    else:
        state.free_node = tables.nodes[number].first_half
        state.epoch += 1
    state.nodes += 1
    node = tables.nodes[number]
    node.name = _keep_text(state, tables.text, data, start, end)
    node.delta = node.delta_low = node.reported = 0.0
    node.since = state.time
    node.first_half = node.fragment = NONE
    node.state = DOWN
    index.insert(tables.node_index, _node_tag(tables, number), number)
    return number


@inner
def add_link(tables: Tables, u: int, v: int, data: Bytes, start: int, end: int) -> int:
    state = tables.state[0]
    number: int = state.free_link
    if number == NONE:
        number = state.link_end
        state.link_end += 1
    else:
        state.free_link = tables.halves[2 * number].next
        state.epoch += 1
    state.links += 1
    link = tables.links[number]
    link.key = _keep_text(state, tables.text, data, start, end)
    link.reported = 0.0
    link.first_seen = state.time
    link.downtime = -state.time
    link.state = DOWN
    attach(tables.nodes, tables.halves, number, u, v)
    index.insert(tables.link_index, _link_tag(tables, number), number)
    return number


@inner
def forget_node(tables: Tables, number: int) -> None:
    """Forget a node that has no links left."""
    state = tables.state[0]
    node = tables.nodes[number]
    index.delete(tables.node_index, _node_tag(tables, number), number)
    state.text_waste += open_span(node.name)[1]
    node.name = 0
    node.state = FREE
    node.first_half = state.free_node
    state.free_node = number
    state.nodes -= 1


@inner
def forget_link(tables: Tables, number: int) -> None:
    state = tables.state[0]
    link = tables.links[number]
    index.delete(tables.link_index, _link_tag(tables, number), number)
    for half in range(2 * number, 2 * number + 2):
        _unlist(tables.nodes, tables.halves, half)
    state.text_waste += open_span(link.key)[1]
    link.key = 0
    link.state = FREE
    if tables.own_p[number].given:  # An unconditional write would take up the page.
        tables.own_p[number].given = False
    if tables.link_risks[number]:
        tables.link_risks[number] = 0
    tables.halves[2 * number].next = state.free_link
    state.free_link = number
    state.links -= 1


@inner
def attach(nodes: Records, halves: Records, link: int, u: int, v: int) -> None:
    """Put a link in the lists of its ends. Its even half starts at the lower number."""
    halves[2 * link].far = max(u, v)
    halves[2 * link + 1].far = min(u, v)
    for half in range(2 * link, 2 * link + 2):
        _list_first(nodes, halves, half)


@inner
def move_to_front(nodes: Records, halves: Records, half: int) -> None:
    _unlist(nodes, halves, half)
    _list_first(nodes, halves, half)


@inner
def _node_tag(tables: Tables, node: int) -> int:
    start, length = open_span(tables.nodes[node].name)
    return name_tag(tables.state[0].salt, tables.text, start, start + length)


@inner
def _link_tag(tables: Tables, link: int) -> int:
    u, v = ends(tables.halves, link)
    start, length = open_span(tables.links[link].key)
    return ends_tag(tables.state[0].salt, u, v, tables.text, start, start + length)


@inner
def name_tag(salt: np.uint64, data: Bytes, start: int, end: int) -> int:
    return index.tag_of(hash_text(data, start, end, salt))


@inner
def ends_tag(salt: np.uint64, u: int, v: int, data: Bytes, start: int, end: int) -> int:
    pair = (np.uint64(min(u, v)) << np.uint64(32)) | np.uint64(max(u, v))
    return index.tag_of(hash_text(data, start, end, mix(pair ^ salt)))


@inner
def _list_first(nodes: Records, halves: Records, half: int) -> None:
    node = nodes[halves[half ^ 1].far]
    halves[half].previous = NONE
    halves[half].next = node.first_half
    if node.first_half != NONE:
        halves[node.first_half].previous = half
    node.first_half = half


@inner
def _unlist(nodes: Records, halves: Records, half: int) -> None:
    before, after = halves[half].previous, halves[half].next
    if before == NONE:
        nodes[halves[half ^ 1].far].first_half = after
    else:
        halves[before].next = after
    if after != NONE:
        halves[after].previous = before


@inner
def _keep_text(state: Records, text: Bytes, data: Bytes, start: int, end: int) -> int:
    span = make_span(state.text_end, end - start) if end > start else 0
    copy_bytes(data, start, text, state.text_end, end - start)
    state.text_end += end - start
    return span


@inner
def _text_equals(text: Bytes, span: int, data: Bytes, start: int, end: int) -> bool:
    at, length = open_span(span)
    if length != end - start:
        return False
    step = 0
    while step < length and text[at + step] == data[start + step]:
        step += 1
    return step == length
