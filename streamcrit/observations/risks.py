"""The risks that claims give to links and nodes, beside those that were set by hand.

A link or a node has the risks of all its claims. A risk goes when the last claim that names it
does, and one that no claim has named is never touched.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.observations.cabling import Cabling
from streamcrit.observations.claims import Claim, Pair
from streamcrit.observations.evidence import INVENTORY
from streamcrit.observations.weighing import weigh_pair
from streamcrit.protocol.values import MAX_RISKS


class Risks:
    def __init__(self, cabling: Cabling, node_claims: Mapping[str, Sequence[Claim]]) -> None:
        self._cabling, self._node_claims = cabling, node_claims
        # Pairs and nodes whose risks may be out of date, each with those that claims have dropped.
        self._outdated: dict[Pair | str, set[str]] = {}
        self._new: list[Claim] = []

    @property
    def outdated(self) -> bool:
        return bool(self._outdated or self._new)

    def add(self, claim: Claim) -> None:
        # An inventory may be the first to name a node, which the event for its risks then makes.
        if claim.said.risks or (claim.layer == INVENTORY and not claim.said.v):
            self._new.append(claim)

    def discard(self, claim: Claim) -> None:
        for subject in self._subjects_of(claim) if claim.said.risks else ():
            self.outdate(subject, claim.said.risks or ())

    def outdate(self, subject: Pair | str, gone: Iterable[str] = ()) -> None:
        self._outdated.setdefault(subject, set()).update(gone)

    def clear(self) -> None:
        self._outdated, self._new = {}, []

    def update(self, graph: LiveGraph) -> None:
        for subject in (each for claim in self._new for each in self._subjects_of(claim)):
            self.outdate(subject)
        subjects, events = list(self._links_and_nodes()), []
        self.clear()
        own = graph.risks_of([name for name, *_ in subjects])
        for ((u, v, key), claims, gone), present in zip(subjects, own, strict=True):
            kept = set(present or ()) - gone
            added = sorted({risk for claim in claims for risk in claim.said.risks or ()} - kept)
            risks = kept.union(added[: MAX_RISKS - len(kept)])
            if bool(claims and not v) if present is None else risks != set(present):
                name = {"u": u, "v": v, "key": key} if v else {"u": u}
                events.append({"op": "describe", **name, "risks": sorted(risks)})
        if events:
            graph.apply(Batch.of(events), 0.0)

    def _subjects_of(self, claim: Claim) -> list[Pair | str]:
        subjects: list[Pair | str] = [*self._cabling.ports.pairs_of.get(claim, ())]
        if claim.pair or not (claim.said.v or claim.said.u_port):
            subjects.append(claim.pair or claim.said.u)
        return subjects

    def _links_and_nodes(self) -> Iterator[tuple[LinkName, Sequence[Claim], set[str]]]:
        for each, gone in self._outdated.items():
            if isinstance(each, Pair):
                for link, claims, _ in weigh_pair(each):
                    yield (*each.ends, link.key), claims, gone
            else:
                yield (each, "", ""), self._node_claims.get(each, ()), gone
