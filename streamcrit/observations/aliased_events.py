"""Ordinary events that name a node by an alias, and those that change what a name means."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from streamcrit.kernels.jit import Longs
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import REMOVE
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.former_names import moved_key
from streamcrit.observations.names import Names

# In a batch of more events, aliases are looked for by their hashes.
_FEW_EVENTS = 64


class AliasedEvents:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._hashes = -1, np.zeros(0, np.uint64)

    def runs(self, batch: Batch) -> Iterator[Batch]:
        """Parts under the nodes' own names. Each must be applied before the next is taken.

        A `rename` is a part of its own, and the removal of a node that has aliases ends one.
        """
        start = 0
        for place in [*batch.renames(), len(batch)]:
            yield from self._until_removals(batch.section(start, place))
            if place < len(batch):
                yield self._resolved(batch.section(place, place + 1))
            start = place + 1

    def links(self, links: Iterable[LinkName]) -> Iterator[LinkName]:
        """Under the nodes' own names, with the lesser end first."""
        for link in links:
            u, v = map(self._names.node, link[:2])
            yield min(u, v), max(u, v), moved_key(link[2], link[:2], (u, v))

    def _until_removals(self, batch: Batch) -> Iterator[Batch]:
        names, start = self._names, 0
        places = np.flatnonzero(batch.op == REMOVE).tolist() if names.node_of else []
        subjects = ((place, batch.subject(place)) for place in places)
        ends = [
            at + 1 for at, (u, *link) in subjects if not link and names.node(u) in names.of_node
        ]
        for end in [*ends, len(batch)]:
            if start < end:
                yield self._resolved(batch.section(start, end))
            start = end

    def _resolved(self, batch: Batch) -> Batch:
        aliases, count = self._names.node_of, len(batch)
        if not aliases:
            return batch
        places = self._candidates(batch) if count > _FEW_EVENTS else np.arange(count)
        slots = (places + count * np.arange(3)[:, None]).ravel()
        texts, some = batch.texts.take(slots).tolist(), len(places)
        if aliases.keys().isdisjoint(texts[: 2 * some]):
            return batch
        for at in range(some):
            u, v, key = texts[at::some]
            ends = aliases.get(u, u), aliases.get(v, v)
            texts[at], texts[some + at] = ends
            texts[2 * some + at] = moved_key(key, (u, v), ends)
        order = np.arange(3 * count)
        order[slots] = 3 * count + np.arange(len(slots))
        return replace(batch, texts=Texts.concatenate([batch.texts, Texts.pack(texts)]).take(order))

    def _candidates(self, batch: Batch) -> Longs:
        if self._hashes[0] != self._names.version:
            packed = Texts.pack(list(self._names.node_of))
            self._hashes = self._names.version, np.sort(packed.hashes())
        known, hashes = self._hashes[1], batch.texts.hashes()[: 2 * len(batch)]
        hits = known[np.minimum(np.searchsorted(known, hashes), len(known) - 1)] == hashes
        return np.flatnonzero(hits.reshape(2, -1).any(axis=0))
