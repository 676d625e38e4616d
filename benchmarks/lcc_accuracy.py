"""LCC at rare failures against enumeration, on every network of the Topology Zoo."""

import math
from importlib.resources import files

import numpy as np

from benchmarks.harness import Row, show
from tests.measures import rare_outages
from tests.measures.asking import ask, by_node, engine_of_pairs

_CHANCES = (0.001, 0.0001)
_SEEDS = 5
# Outages of two links are always enumerated, and larger ones while there are no more than this.
_MOST_OUTAGES = 30_000


def zoo_names() -> list[str]:
    return sorted(each.name[:-5] for each in (files("topohub") / "data" / "topozoo").iterdir())


def run() -> list[Row]:
    """The errors are so small that only an enumeration up to four links can judge them."""
    relative: dict[float, list[float]] = {p: [] for p in _CHANCES}
    in_errors: dict[float, list[float]] = {p: [] for p in _CHANCES}
    for name in zoo_names():
        graph = rare_outages.zoo(name)
        most = 2 + sum(math.comb(len(graph.edges), count) <= _MOST_OUTAGES for count in (3, 4))
        sums, engine = rare_outages.sums_by_failures(graph, most), engine_of_pairs(graph.edges)
        for p in _CHANCES:
            for seed in range(_SEEDS):
                rows = by_node(ask(engine, "lcc", p=p, seed=seed, top=None))
                off, errors = rare_outages.compare(graph, sums, p, rows)
                relative[p] += list(off)
                in_errors[p] += list(errors) if most == 4 else []
    table = []
    for p in _CHANCES:
        worst, covered = max(relative[p]), np.mean(np.array(in_errors[p]) <= 2)
        work = f"LCC on the Topology Zoo, p = {p}"
        table += [
            Row(f"{work}, worst error", f"{worst:.2%}", "enumeration", "", "", "at most 5%"),
            Row(f"{work}, within 2 stderr", f"{covered:.1%}", "enumeration", "", "", "about 95%"),
        ]
    return table


if __name__ == "__main__":
    show(run())
