"""The arrays that hold the live graph, gathered in `Tables`.

Kernels grow nothing: `reserve` makes room for a whole batch first, so a batch cannot fail half
way. Arrays start as zeros and a zero means "absent", so pages that a graph has no use for (those
for deadlines, say) take no memory.
"""

import secrets
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import (
    Bytes,
    Hashes,
    Ints,
    Longs,
    Records,
    inner,
    kernel,
    record_type,
)
from streamcrit.kernels.memory import zeros
from streamcrit.kernels.texts import Texts

NONE = -1
# The state of a node or link. A link *works* while it and both its ends are up.
FREE, DOWN, UP = 0, 1, 2
# What a row of the journal says of a node's service. GONE is the node's removal.
LOST, RESTORED, GONE = 0, 1, 2

CHANGES_KEPT = 256
TOGGLES_KEPT = 4096
_FLAPPING_LINKS = 4096
_LENGTH_BITS = 9
_LENGTH_MASK = (1 << _LENGTH_BITS) - 1


NODE = record_type(
    name="i8",  # A span of `Tables.text`.
    rank="f8",  # See `union_find`.
    delta="f8",  # Its integral less its fragment's partial sum; all of it while the node is down.
    delta_low="f8",
    since="f8",
    reported="f8",  # The latest `t` of its own events.
    first_half="i4",  # In a free record, the next free one.
    fragment="i4",  # NONE while it is down.
    state="u1",
    mark="u1",  # Zero outside a search.
)
# Link `i` has halves `2i` and `2i + 1`, one in the list of each end. A link is *stable* while it
# works and is not flapping.
HALF = record_type(far="i4", next="i4", previous="i4", stable="?")
LINK = record_type(
    key="i8",
    reported="f8",
    first_seen="f8",
    downtime="f8",  # Seconds that it was down. While it is down, add the present time to this.
    state="u1",
    working="?",
    flapping="?",
)
OWN_P = record_type(given="?", p="f8")
FRAGMENT = record_type(
    members="i8",  # Zero in a free record.
    reach="i8",  # The size of its component.
    partial="f8",  # The integral of `reach` up to `settled`.
    partial_low="f8",
    settled="f8",
    version="i8",
    leader="i4",  # The fragment that stands for its component. In a free record, the next free one.
    anchor="i4",
)
# See `service` for these two.
NODE_SERVICE = record_type(
    delta="f8",
    delta_low="f8",
    lost="f8",
    losses_seen="i8",  # How many losses there had been when it joined its fragment.
    weight="f8",  # It counts as 1 unless `weighted`.
    risks="i4",  # A number of `RiskSets`.
    weighted="?",
    root="?",
)
FRAGMENT_SERVICE = record_type(
    partial="f8",
    partial_low="f8",
    settled="f8",
    surplus="f8",
    surplus_low="f8",
    lost="f8",
    loss="i8",
    described="i8",  # The graph's version when an attribute of a member last changed.
    roots="i4",
    next_pending="i4",
    pending="?",
    rooted="?",  # False outside a review.
    served="?",
)
JOURNAL = record_type(
    t="f8",
    kind="u1",
    node="i4",  # Its record, which after GONE may become another node's.
    name="i8",
    weight="f8",
    # The rows of one event or expiry share a `cause`, which rises. The rest say what it was.
    cause="i8",
    expired="?",
    op="u1",
    u="i8",
    v="i8",
    key="i8",
)
VISIT = record_type(node="i4", parent="i4", depth="i4")
HEAP = record_type(key="f8", entry="i4")
FLAPPING = record_type(link="i4", cost="i8", credit="i8", working="?")
CHANGE = record_type(
    t="f8", split="?", first="?", u="i8", v="i8", parts="i8", nodes="i8", pairs="i8"
)
# The split that a link's expiry was announced to make, or zeros. See `apply`.
ANNOUNCED = record_type(nodes="i4", pairs="i8")
STATE = record_type(
    clock="f8",
    time="f8",  # The moment the tables show: the clock, or later after a query.
    horizon="f8",  # The latest moment that a query has seen.
    reach_integral="f8",
    reach_integral_low="f8",
    late="i8",
    stale="i8",
    up_nodes="i8",
    working_links="i8",
    components="i8",
    squares="i8",  # The sum of the components' squared sizes.
    largest="i8",  # No component is larger.
    version="i8",
    changes="i8",
    toggles="i8",
    # It rises when a freed record is used again, and when a link's own `p` changes.
    epoch="i8",
    described="?",  # Whether a root, a weight or a risk has ever been given.
    descriptions="i8",  # How often one has changed.
    roots="i8",
    served="i8",
    surplus="f8",
    surplus_low="f8",
    served_surplus="f8",
    served_surplus_low="f8",
    losses="i8",
    first_pending="i8",
    logged="i8",  # Rows of the journal in use.
    causes="i8",
    # Records in use, records ever used, and the first free one.
    nodes="i8",
    node_end="i8",
    free_node="i8",
    links="i8",
    link_end="i8",
    free_link="i8",
    fragment_end="i8",
    free_fragment="i8",
    text_end="i8",
    text_waste="i8",
    flapping_links="i8",
    separated="?",
    costly="i8",  # A split that takes more steps makes its link flapping.
    salt="u8",  # Keeps chosen names from colliding in the indexes.
)


class Tables(NamedTuple):
    state: Records
    # Names and keys. Bytes once written never change, so a reader on another thread may keep this.
    text: Bytes
    node_index: Hashes
    link_index: Hashes
    flapping: Records
    changes: Records
    # A ring of the latest links that began or ceased to work.
    toggles: Ints
    # Who lost or regained service. It is empty unless `LiveGraph.on_service` is set.
    journal: Records
    # These have a record for each node.
    nodes: Records
    fragments: Records
    node_service: Records
    fragment_service: Records
    size_counts: Ints
    visits: Records
    orphans: Records
    orphan_places: Ints
    # These have a record for each link, and `halves` two.
    links: Records
    halves: Records
    own_p: Records
    link_risks: Ints
    deadlines: Records
    deadline_places: Ints
    expired: Records
    announced: Records


_BY_NODE = {
    "nodes": NODE,
    "fragments": FRAGMENT,
    "node_service": NODE_SERVICE,
    "fragment_service": FRAGMENT_SERVICE,
    "size_counts": np.dtype("i4"),
    "visits": VISIT,
    "orphans": HEAP,
    "orphan_places": np.dtype("i4"),
}
_BY_LINK = {
    "links": LINK,
    "halves": HALF,
    "own_p": OWN_P,
    "link_risks": np.dtype("i4"),
    "deadlines": HEAP,
    "deadline_places": np.dtype("i4"),
    "expired": HEAP,
    "announced": ANNOUNCED,
}


def empty_tables() -> Tables:
    state = np.zeros(1, STATE)
    state["free_node"] = state["free_link"] = state["free_fragment"] = state["first_pending"] = NONE
    state["costly"] = 2048
    state["salt"] = secrets.randbits(64)
    return Tables(
        state=state,
        text=np.zeros(0, np.uint8),
        node_index=np.zeros(8, np.uint64),
        link_index=np.zeros(8, np.uint64),
        flapping=np.zeros(_FLAPPING_LINKS, FLAPPING),
        changes=np.zeros(CHANGES_KEPT, CHANGE),
        toggles=np.zeros(TOGGLES_KEPT, np.int32),
        journal=np.zeros(0, JOURNAL),
        **{name: np.zeros(2, dtype) for name, dtype in (_BY_NODE | _BY_LINK).items()},
    )


def reserve(tables: Tables, nodes: int, links: int, text_bytes: int) -> Tables:
    """Return tables with room for that many more records and bytes. The indexes are not grown."""
    state = tables.state[0]
    # Two spare records: heaps count from 1, and a split takes a fragment before it frees one.
    if state.nodes + nodes + 2 > len(tables.nodes):
        tables = _grown(tables, list(_BY_NODE), 2 * state.nodes + nodes + 2, state.node_end + 2)
    if state.links + links + 2 > len(tables.links):
        tables = _grown(tables, list(_BY_LINK), 2 * state.links + links + 2, state.link_end + 2)
    if state.text_end + text_bytes > len(tables.text):
        tables = tables._replace(text=_repacked_text(tables, text_bytes))
    return tables


def _grown(tables: Tables, names: list[str], length: int, used: int) -> Tables:
    grown = {}
    for name in names:
        each = 2 if name == "halves" else 1
        old = getattr(tables, name)
        grown[name] = zeros(length * each, old.dtype)
        content = old[: used * each].view(np.uint8)
        if name != "visits" and content.any():
            grown[name].view(np.uint8)[: len(content)] = content
    return tables._replace(**grown)


def _repacked_text(tables: Tables, room: int) -> Bytes:
    """A new array of text with `room` to spare, and without the waste if that is much of it."""
    state = tables.state[0]
    text = zeros(2 * (state.text_end - state.text_waste) + room + (1 << 19), np.uint8)
    if 4 * state.text_waste < state.text_end:
        text[: state.text_end] = tables.text[: state.text_end]
        return text
    end = 0
    for spans in (
        tables.nodes["name"][: state.node_end],
        tables.links["key"][: state.link_end],
        tables.changes["u"],
        tables.changes["v"],
    ):
        texts = texts_at(tables.text, spans)
        text[end : end + len(texts.data)] = texts.data
        spans[:] = spans_of(texts, end)
        end += len(texts.data)
    state.text_end, state.text_waste = end, 0
    return text


def texts_at(text: Bytes, spans: Longs) -> Texts:
    return Texts.gather(text, spans >> _LENGTH_BITS, spans & _LENGTH_MASK)


def spans_of(texts: Texts, offset: int) -> Longs:
    """The spans of `texts`, once their bytes lie at `offset`. That of an empty text is 0."""
    spans = zeros(len(texts), np.int64)
    _fill_spans(texts.starts, offset, spans)
    return spans


@kernel
def _fill_spans(starts: Longs, offset: int, spans: Longs) -> None:
    for place in range(len(spans)):
        length = starts[place + 1] - starts[place]
        if length:
            spans[place] = make_span(starts[place] + offset, length)


@inner
def make_span(start: int, length: int) -> int:
    return (start << _LENGTH_BITS) | length


@inner
def open_span(span: int) -> tuple[int, int]:
    """The start and length of a span of text."""
    return span >> _LENGTH_BITS, span & _LENGTH_MASK
