"""Finding the links that a table's rows mean, where their keys are missing or not the links' own.

Such rows are ordinary events, with one exception: an `up` does not undo a failure that feeds see.
"""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from streamcrit.formats.text.ports import ports_of_key
from streamcrit.kernels.texts import Texts
from streamcrit.live.apply import LINK_DOWN, LINK_UP, REMOVE, TICK
from streamcrit.live.batch import Batch
from streamcrit.live.incidence import links_between
from streamcrit.observations.claims import Ends, Link, Pair
from streamcrit.observations.routing import REASONS
from streamcrit.observations.wiring import Wiring
from streamcrit.protocol.values import show

# A pair's links by their keys.
_Links = dict[str, Link]


class Rows:
    """`ambiguous` has the time of each pair's `down` that fitted several links and was ignored."""

    def __init__(self, wiring: Wiring) -> None:
        self.ambiguous: dict[Ends, float] = {}
        self._wiring = wiring

    def matched(self, batch: Batch, now: float, notes: list[str]) -> Batch:
        """The same events with their links' keys. `notes` gets what the sender should know."""
        wiring, count = self._wiring, len(batch)
        if not (batch.has_keys or wiring.graph.has_keys or wiring.cabling.pairs):
            return batch
        names = batch.links()
        unobserved = {
            ends: None for name in names if (ends := name[:2]) not in wiring.cabling.pairs
        }
        known: dict[Ends, _Links] = {}
        indexes: dict[Ends, _Index] = {}
        for u, v, key, up in links_between(wiring.graph, list(unobserved)):
            known.setdefault((u, v), {})[key] = Link.found(key, up)
        ops, keys, blank = batch.op.copy(), [name[2] for name in names], set(batch.blank_keys)
        ttl = batch.numbers.get("ttl", np.full(count, np.nan)).copy()
        for place, (u, v, key) in enumerate(names):
            if not u:
                continue
            pair, op = wiring.cabling.pairs.get((u, v)), ops[place]
            if (links := known.get((u, v))) is None:
                links = known[u, v] = {link.key: link for link in pair.links} if pair else {}
            link, index = links.get(key), indexes.get((u, v))
            if not (key or place in blank):
                if len(links) > 1 and (link is None or link.made):
                    ops[place], keys[place] = TICK, ""
                    self._note_ambiguity((u, v), op, links, now, notes)
                    continue
                link = link or next(iter(links.values()), None)
            elif link is None and links:
                index = indexes[u, v] = index or _Index(links.values())
                link = index.same_cable(key, pair, any_free=op == LINK_UP or len(links) == 1)
            if op != LINK_UP or not key:  # A list of the cables does not say which one failed.
                self.ambiguous.pop((u, v), None)
            if link is None:
                if op in (LINK_UP, LINK_DOWN):
                    links[key] = Link(key, False, ports=key, name=key)
                    if index:
                        index.add(links[key])
                continue
            keys[place] = link.key
            if op == REMOVE:
                del links[link.key]
                indexes.pop((u, v), None)
            elif op == LINK_UP:
                self._put_on_file((u, v), link, key, links)
                if index:
                    index.add(link)
                if pair and not wiring.verdicts.wanted(pair, link):
                    ops[place], ttl[place] = LINK_DOWN, np.nan
                    why = REASONS[link.idle] if link.idle else "a feed sees it down"
                    notes.append(f"{show(u)} to {show(v)} stays down, since {why}")
        texts = Texts.concatenate([batch.texts.section(0, 2 * count), Texts.pack(keys)])
        return replace(batch, op=ops, texts=texts, numbers=batch.numbers | {"ttl": ttl})

    def _put_on_file(self, ends: Ends, link: Link, key: str, links: _Links) -> None:
        """Remember what a file calls a link, which from now on exists without any claim."""
        before = link.made, link.ports, link.name
        link.made = False
        if any(ports_of_key(key)):
            link.ports = link.ports or key
        elif key and link.name is None:
            link.name = key
        if before != (link.made, link.ports, link.name):
            pair = self._wiring.cabling.pair(ends)
            pair.links = pair.links or [each for each in links.values() if each.up is not None]
            self._wiring.cabling.rematch(pair)

    def _note_ambiguity(
        self, ends: Ends, op: int, links: _Links, now: float, notes: list[str]
    ) -> None:
        if op == LINK_UP:
            self.ambiguous.pop(ends, None)
            return
        if op == LINK_DOWN:
            self.ambiguous[ends] = now
        keys = ", ".join(map(show, itertools.islice(links, 8)))
        notes.append(
            f"a row about {show(ends[0])} and {show(ends[1])} changed nothing: "
            f"it gives no key, and they have the links {keys}"
        )


class _Index:
    """A pair's links by what files call them."""

    def __init__(self, links: Iterable[Link]) -> None:
        # Those that no file knows by their ports, and by any other key.
        self._portless: dict[Link, None] = {}
        self._nameless: dict[Link, None] = {}
        self._by_port: dict[tuple[int, str], dict[Link, None]] = {}
        for link in links:
            self.add(link)

    def add(self, link: Link) -> None:
        """Add a link, or note the names that it has gained."""
        for lacking, name in ((self._portless, link.ports), (self._nameless, link.name)):
            if name is None:
                lacking[link] = None
            else:
                lacking.pop(link, None)
        for side, port in enumerate(ports_of_key(link.ports or "")):
            if port:
                self._by_port.setdefault((side, port), {})[link] = None

    def same_cable(self, key: str, pair: Pair | None, *, any_free: bool) -> Link | None:
        """The link that has these ports, or else one that no file knows by a key of this kind."""
        ports = ports_of_key(key)
        for link in (link for end in enumerate(ports) for link in self._by_port.get(end, ())):
            both = zip(ports, ports_of_key(link.ports or ""), strict=True)
            if all(a == b for a, b in both if a and b):
                return link
        free = self._portless if any(ports) else self._nameless
        if not any(ports):
            for link in free:
                if any(claim.said.key == key for claim in link.claims):
                    return link
        for cable in pair.cables if pair and free else ():
            if cable.link in free and (ports[0] in cable.ports[0] or ports[1] in cable.ports[1]):
                return cable.link
        return next(iter(free), None) if any_free else None
