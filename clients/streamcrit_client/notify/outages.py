"""Which outages people have been told of, and what is news to them.

An outage goes on for as long as any of its nodes is cut off or unexplained, however the daemon
groups them meanwhile. It is news when it has lasted, when it grows, when another failure is its
cause, and when it is over. Each of those must have held for `wait` seconds.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from streamcrit.protocol.ops import Reply

Row = dict[str, Any]

# A first message waits until the picture has stood still for so long, but no longer than `wait`.
_SETTLE_SECONDS = 10.0
# For so long after a message, another view of the same devices is no new cause.
REFINING_SECONDS = 30.0
# A dead router comes back before its links do.
BOOT_SECONDS = 300.0
# A node's third outage within an hour is a flap, which is over only after a long calm.
_FLAPS, _FLAP_SECONDS, CALM_SECONDS = 3, 3600.0, 900.0


@dataclass
class Trouble:
    """Nodes without service. Those in `symptoms` are unexplained, and the others are cut off."""

    nodes: list[str]
    since: float
    weight: float = 0.0
    causes: list[Row] = field(default_factory=list)
    symptoms: dict[str, Row] = field(default_factory=dict)
    planned: bool = False


class News(NamedTuple):
    kind: Literal["began", "grew", "cause", "ended"]
    trouble: Trouble
    flapping: bool = False
    added: tuple[str, ...] = ()
    end: float | None = None


@dataclass
class Told:
    """`trouble` has every node that was hit, and the causes as people know them."""

    trouble: Trouble
    at: float
    flapping: bool = False
    other_cause_since: float | None = None
    clear_since: float | None = None


@dataclass
class Outages:
    """`waiting` has the time at which each node in trouble was first seen so, if nobody knows yet.

    `past` has the times of the recent messages about each node.
    """

    wait: float
    told: list[Told] = field(default_factory=list)
    waiting: dict[str, float] = field(default_factory=dict)
    past: dict[str, list[float]] = field(default_factory=dict)
    _pictures: dict[str, float] = field(default_factory=dict)

    def memory(self) -> Row:
        told = [vars(each) | {"trouble": vars(each.trouble)} for each in self.told]
        return {"told": told, "waiting": self.waiting, "past": self.past}

    def recall(self, memory: Row) -> None:
        self.told = [Told(**row | {"trouble": Trouble(**row["trouble"])}) for row in memory["told"]]
        self.waiting, self.past = dict(memory["waiting"]), dict(memory["past"])

    def known(self) -> set[str]:
        return {node for told in self.told for node in told.trouble.nodes}

    def maybe_renamed(self, reply: Reply) -> set[str]:
        """The known nodes that `reply` lacks, if it also has names that are new."""
        present, known = {node for each in _troubles(reply) for node in each.nodes}, self.known()
        return known - present if present - known - self.waiting.keys() else set()

    def rename(self, names: Mapping[str, str]) -> None:
        """A node's new name must not end one outage and begin another."""
        for trouble in (told.trouble for told in self.told):
            trouble.nodes = _once(names.get(node, node) for node in trouble.nodes)
            trouble.symptoms = {names.get(n, n): why for n, why in trouble.symptoms.items()}
            for cause in trouble.causes:
                for part in cause.keys() & {"node", "u", "v", "or_node"}:
                    cause[part] = names.get(cause[part], cause[part])

    def look(self, reply: Reply, now: float) -> list[News]:
        """`reply` is that of `outages`, and lists them all."""
        troubles, known = list(_troubles(reply)), self.known()
        untold = (node for each in troubles for node in each.nodes if node not in known)
        self.waiting = {node: min(self.waiting.get(node, now), now) for node in untold}
        self.past = {
            node: recent
            for node, times in self.past.items()
            if (recent := [t for t in times if now - t < _FLAP_SECONDS])
        }
        news = [
            each for told, present in self._match(troubles) for each in self._on(told, present, now)
        ]
        return news + self._begin([each for each in troubles if known.isdisjoint(each.nodes)], now)

    def _match(self, troubles: list[Trouble]) -> list[tuple[Told, list[Trouble]]]:
        """What is left of each outage that was told. Those that have run together become one."""
        groups: dict[int, tuple[Told, list[Trouble]]] = {
            number: (told, []) for number, told in enumerate(self.told)
        }
        group_of = {node: number for number in groups for node in self.told[number].trouble.nodes}
        for trouble in troubles:
            if found := sorted({group_of[node] for node in trouble.nodes if node in group_of}):
                told, present = groups[found[0]]
                for other, its in map(groups.pop, found[1:]):
                    told.trouble = _joined([told.trouble, other.trouble])
                    told.flapping |= other.flapping
                    group_of |= dict.fromkeys(other.trouble.nodes, found[0])
                    present += its
                present.append(trouble)
        self.told = [told for told, _ in groups.values()]
        return list(groups.values())

    def _on(self, told: Told, present: list[Trouble], now: float) -> Iterator[News]:
        was = told.trouble
        if not present:
            told.clear_since, told.other_cause_since = told.clear_since or now, None
            if now - told.clear_since >= max(self.wait, CALM_SECONDS * told.flapping):
                self.told.remove(told)
                yield News("ended", was, told.flapping, end=told.clear_since)
            return
        told.clear_since = None
        if not (unplanned := [each for each in present if not each.planned]):
            return
        current = _joined(unplanned)
        current.since = was.since
        added = tuple(node for node in current.nodes if node in self.waiting)
        hold = self._hold_for_causes(told, current, now)
        told.other_cause_since = None if hold is None else told.other_cause_since or now
        if any(self._has_lasted(node, current, now) for node in added):
            yield News("grew", current, added=added)
        elif hold is not None and now - (told.other_cause_since or now) >= hold:
            yield News("cause", current, added=added)
        else:
            return
        for node in added:
            del self.waiting[node]
        told.at, told.other_cause_since = now, None
        told.trouble = _joined([was, current])
        told.trouble.weight = max(was.weight, current.weight)
        told.trouble.causes = current.causes or was.causes

    def _hold_for_causes(self, told: Told, current: Trouble, now: float) -> float | None:
        """How long its new causes must last to be news. Those that only refine are taken in."""
        was = told.trouble
        before = set(map(_identity, was.causes))
        if told.flapping or not (new := [c for c in current.causes if _identity(c) not in before]):
            return None
        blamed = {each["node"] for each in was.causes if "node" in each}
        if all("u" in each and blamed & _ends(each) for each in new):
            return max(self.wait, BOOT_SECONDS)
        suspects = {each["or_node"] for each in was.causes if "or_node" in each}
        if len(was.nodes) == 1 and was.symptoms:
            suspects.update(was.nodes)
        if now - told.at <= REFINING_SECONDS:
            suspects.update(was.symptoms, *map(_ends, was.causes))
        if not all(suspects & _ends(each) for each in new):
            return self.wait
        was.causes, was.weight = current.causes, max(was.weight, current.weight)
        return None

    def _begin(self, troubles: list[Trouble], now: float) -> list[News]:
        pictures = [
            json.dumps([each.nodes, list(map(_identity, each.causes))]) for each in troubles
        ]
        self._pictures = {each: self._pictures.get(each, now) for each in pictures}
        due = []
        for trouble, picture in zip(troubles, pictures, strict=True):
            if not trouble.planned and any(
                self._has_lasted(n, trouble, now) for n in trouble.nodes
            ):
                lasted = now - min(map(self.waiting.__getitem__, trouble.nodes))
                settled = now - self._pictures[picture] >= min(self.wait, _SETTLE_SECONDS)
                if settled or lasted >= 3 * self.wait:
                    due.append(trouble)
        # Nodes that fall silent together most likely have one cause.
        if any(each.symptoms for each in due):
            silent = [each for each in troubles if each.symptoms and not each.planned]
            due = [*(each for each in due if not each.symptoms), _joined(silent)]
        return [self._tell(trouble, now) for trouble in due]

    def _tell(self, trouble: Trouble, now: float) -> News:
        for node in trouble.nodes:
            del self.waiting[node]
            self.past[node] = [*self.past.get(node, ()), now][-_FLAPS:]
        flapping = all(len(self.past[node]) >= _FLAPS for node in trouble.nodes)
        self.told.append(Told(trouble, now, flapping))
        return News("began", trouble, flapping)

    def _has_lasted(self, node: str, trouble: Trouble, now: float) -> bool:
        """A ping fails sooner than routing does, so an unexplained node waits for its cause."""
        return now - self.waiting[node] >= self.wait * (2 if node in trouble.symptoms else 1)


def _troubles(reply: Reply) -> Iterator[Trouble]:
    for row in reply["outages"]:
        planned = bool(row.get("planned"))
        yield Trouble(row["nodes"], row["since"], row["weight"], row["causes"], planned=planned)
    for node, why in reply.get("why_unexplained", {}).items():
        since = why["since"] or reply["at"]
        yield Trouble([node], since, symptoms={node: why}, planned=bool(why.get("planned")))


def _joined(troubles: list[Trouble]) -> Trouble:
    causes = {_identity(cause): cause for each in troubles for cause in each.causes}
    return Trouble(
        _once(node for each in troubles for node in each.nodes),
        min(each.since for each in troubles),
        sum(each.weight for each in troubles),
        list(causes.values()),
        {node: why for each in troubles for node, why in each.symptoms.items()},
    )


def _once(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _identity(cause: Mapping[str, Any]) -> tuple[str, ...]:
    """A rename may swap a link's ends, and with them the ports in its key."""
    return (*sorted(_ends(cause)), *sorted(cause.get("key", "").split("|")))


def _ends(cause: Mapping[str, Any]) -> set[str]:
    return {cause[end] for end in ("node", "u", "v") if end in cause}
