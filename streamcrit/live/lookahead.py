"""Loading the records that the next events will need, before they are needed.

One event follows a chain of a dozen pointers, and in a large graph waits for memory at each. Here
the chains of many events are followed a step at a time, so that the waits overlap. Names are not
compared and nothing is changed: a wrong guess costs only time.
"""

from streamcrit.kernels.jit import Bytes, Hashes, Longs, inner, prefetch, subroutine
from streamcrit.live import index
from streamcrit.live.arrays import NONE, Tables, open_span
from streamcrit.live.records import ends_tag, name_tag

AHEAD = 64


@subroutine
def look_ahead(tables: Tables, text: Bytes, starts: Longs, first: int, guesses: Longs) -> None:
    """Prefetch for the events from `first` on. A row of `guesses` is for u, v and the link."""
    total = (len(starts) - 1) // 3
    count = min(AHEAD, total - first)
    nodes, halves, salt = tables.nodes, tables.halves, tables.state[0].salt
    for row in range(count):
        for end in range(2):
            at = end * total + first + row
            guesses[row, end] = name_tag(salt, text, starts[at], starts[at + 1])
            prefetch(tables.node_index, guesses[row, end] & (len(tables.node_index) - 1))
    for row in range(count):
        for end in range(2):
            guesses[row, end] = _guess(tables.node_index, guesses[row, end])
            prefetch(nodes, guesses[row, end])
            prefetch(nodes, guesses[row, end] + 1)  # A record may lie across two cache lines.
        at = 2 * total + first + row
        u, v = guesses[row, 0], guesses[row, 1]
        guesses[row, 2] = ends_tag(salt, u, v, text, starts[at], starts[at + 1])
        prefetch(tables.link_index, guesses[row, 2] & (len(tables.link_index) - 1))
    for row in range(count):
        link = _guess(tables.link_index, guesses[row, 2])
        for step in range(2):
            prefetch(tables.links, link + step)
            prefetch(halves, 2 * (link + step))
        prefetch(tables.deadline_places, link)
        for end in range(2):
            if guesses[row, end] != NONE:
                node = nodes[guesses[row, end]]
                prefetch(tables.text, open_span(node.name)[0])
                prefetch(halves, node.first_half)
    for row in range(count):
        for end in range(2):
            if guesses[row, end] != NONE and nodes[guesses[row, end]].first_half != NONE:
                half = halves[nodes[guesses[row, end]].first_half]
                prefetch(nodes, half.far)
                prefetch(halves, half.next)


@inner
def _guess(slots: Hashes, tag: int) -> int:
    return index.record_of(slots[index.candidate(slots, tag, tag)])
