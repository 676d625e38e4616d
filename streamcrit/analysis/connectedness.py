"""Connectedness centrality (Fushimi, Saito, Ikeda and Kazama): cnc1, sampled as cnc3 is.

In an outage every link survives with one chance s, whatever its own `p`. A node scores the expected
size of its component, itself included, with s drawn from `prior`: a Beta density, or uniform. One
sample covers every s at once (see `dendrogram`).
"""

from collections.abc import Hashable, Sequence

from streamcrit.analysis import ranking
from streamcrit.analysis.component import Component
from streamcrit.analysis.dendrogram import Scratch, Tree, grow, sum_down
from streamcrit.analysis.frozen import FrozenGraph
from streamcrit.analysis.prior import prior_of, table_of
from streamcrit.analysis.sampling import (
    Estimate,
    Links,
    Sampler,
    Slice,
    Tally,
    cost_of,
    in_bundles,
    record,
    salt_of,
    sizes_by_node,
)
from streamcrit.analysis.work import Work
from streamcrit.jit import Floats, kernel
from streamcrit.protocol import Reply, Request


def answer(request: Request, graph: FrozenGraph, work: Work) -> Reply:
    estimates, recomputed = scores(request, graph, work)
    nodes = ranking.rows(graph, estimates, request["top"], {"score": 1.0, "stderr": 0.0})
    return {"nodes": nodes, "recomputed": recomputed}


def scores(
    request: Request, graph: FrozenGraph, work: Work
) -> tuple[list[Estimate], dict[str, int]]:
    """An estimate for each component, and the reply's `recomputed`."""
    return graph.per_component(cache_key(request), lambda missing: estimate(request, missing, work))


def cache_key(request: Request) -> Hashable:
    return "connectedness", prior_of(request["prior"]), request["samples"], request["seed"]


def estimate(request: Request, components: Sequence[Component], work: Work) -> list[Estimate]:
    """Sample these components, whatever is cached."""
    sampler = Sampler(request["samples"], request["seed"], work, cost_of(components))
    table = table_of(prior_of(request["prior"]))

    def compute(bundle: list[Component]) -> Estimate:
        links = Links.of(bundle)
        tally = sampler.tally(_sample, (links, table), links)
        return tally.estimate(sampler.samples, sizes_by_node(bundle) - 1)

    return in_bundles(components, work, compute)


def _sample(shared: tuple[Links, Floats], part: Slice) -> Tally:
    links, table = shared
    tally = Tally.of(links.size)
    _sample_into(links, table, part, Scratch.of(links), Tree.of(links.size), tally)
    return tally


@kernel
def _sample_into(
    links: Links, table: Floats, part: Slice, scratch: Scratch, tree: Tree, tally: Tally
) -> None:
    for sample in range(part.samples):
        grow(links, table, salt_of(part, sample), scratch, tree)
        sum_down(tree.parent, tree.area, tree.area)
        record(tally, tree.area, sample)
