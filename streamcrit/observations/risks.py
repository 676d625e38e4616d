"""The risks that claims give to links and nodes, beside those that were set by hand.

A link or a node has the risks of all its claims. A risk goes when the last claim that names it
does, and one that no claim has named is never touched.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from streamcrit.live.arrays import NONE
from streamcrit.live.batch import Batch, LinkName
from streamcrit.live.graph import LiveGraph
from streamcrit.observations.claims import Claim, Pair
from streamcrit.observations.weighing import weigh_pair
from streamcrit.protocol.values import MAX_RISKS

# Pairs and nodes whose risks may be out of date, each with those that claims no longer name.
Outdated = dict[Pair | str, set[str]]


def update_risks(
    graph: LiveGraph, outdated: Outdated, node_claims: Mapping[str, Sequence[Claim]]
) -> None:
    subjects = list(_subjects(outdated, node_claims))
    events = []
    own = _present(graph, [name for name, *_ in subjects])
    for ((u, v, key), claims, gone), present in zip(subjects, own, strict=True):
        kept = set(present or ()) - gone
        added = sorted({risk for claim in claims for risk in claim.said.risks or ()} - kept)
        risks = kept.union(added[: MAX_RISKS - len(kept)])
        # An inventory may be the first to name a node.
        changed = bool(claims) if present is None else risks != set(present)
        if changed:
            name = {"u": u, "v": v, "key": key} if v else {"u": u}
            events.append({"op": "describe", **name, "risks": sorted(risks)})
    if events:
        graph.apply(Batch.of(events), 0.0)


def _subjects(
    outdated: Outdated, node_claims: Mapping[str, Sequence[Claim]]
) -> Iterator[tuple[LinkName, Iterable[Claim], set[str]]]:
    for each, gone in outdated.items():
        if isinstance(each, Pair):
            for link, claims, _ in weigh_pair(each):
                yield (*each.ends, link.key), claims, gone
        else:
            yield (each, "", ""), node_claims.get(each, ()), gone


def _present(graph: LiveGraph, names: Sequence[LinkName]) -> Iterator[Sequence[str] | None]:
    """The risks of each link or node, or None if the graph lacks it."""
    nodes, _, links = graph.find(names).tolist()
    of_nodes, of_links = graph.tables.node_service["risks"], graph.tables.link_risks
    for (_, v, _), node, link in zip(names, nodes, links, strict=True):
        column, record = (of_links, link) if v else (of_nodes, node)
        yield None if record == NONE else graph.risk_sets.sets[column[record]]
