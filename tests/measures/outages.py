"""The sampled measures by enumeration of every outage. Nothing here comes from the product.

A graph is a list of names and a list of links `(u, v, key, p)`, where `p` may be None.
"""

import math
import random
from collections import Counter
from itertools import permutations, product

import networkx as nx


def random_multigraph(seed, nodes=7, links=8):
    rng = random.Random(seed)
    names = rng.sample(["a", "B", "é", "10", "9", "c c", "Z", "ab", "7"], nodes)
    chances = [None, None, None, 0.0, 0.3, 0.7, 1.0]
    return names, [(*rng.sample(names, 2), str(key), rng.choice(chances)) for key in range(links)]


def events(names, links):
    declared = [{"op": "node_up", "u": name} for name in names]
    return declared + [{"op": "up", "u": u, "v": v, "key": key, "p": p} for u, v, key, p in links]


def pieces(names, links):
    home = {name: frozenset([name]) for name in names}
    for u, v, *_ in links:
        if u in home and v in home:
            home.update(dict.fromkeys(joined := home[u] | home[v], joined))
    return set(home.values())


def outages(links):
    for works in product((False, True), repeat=len(links)):
        yield works, [link for link, up in zip(links, works, strict=True) if up]


def lcc(names, links, p):
    """Each node's mean and standard deviation."""
    chances = [p if own is None else own for *_, own in links]
    first, second = Counter(), Counter()
    for works, left in outages(links):
        chance = math.prod(1 - q if up else q for q, up in zip(chances, works, strict=True))
        for piece in pieces(names, left) if chance else ():
            for node in piece:
                rest = sum(len(each) ** 2 for each in pieces(piece - {node}, left))
                score = (len(piece) - 1) ** 2 - rest
                first[node] += chance * score
                second[node] += chance * score**2
    return {n: (first[n], math.sqrt(max(second[n] - first[n] ** 2, 0))) for n in names}


def partitions(names, links, prior):
    """The chance of each way to fall apart, when the chance of survival is Beta distributed."""
    a, b = prior or (1, 1)

    def log_beta(x, y):
        return math.lgamma(x) + math.lgamma(y) - math.lgamma(x + y)

    chances = Counter()
    for _, left in outages(links):
        chance = math.exp(log_beta(a + len(left), b + len(links) - len(left)) - log_beta(a, b))
        chances[frozenset(pieces(names, left))] += chance
    return chances


def reached(chances, sites):
    """The expected number of nodes that can reach one of the sites."""
    return sum(
        chance * sum(len(piece) for piece in parts if not piece.isdisjoint(sites))
        for parts, chance in chances.items()
    )


def affinity(chances, node, site):
    """The chance that the two are joined."""
    return sum(
        chance for parts, chance in chances.items() if any({node, site} <= each for each in parts)
    )


def cnc3(names, links):
    """The mean size of each node's component over all orders of the links and all their starts."""
    sizes, count = Counter(), 0
    for order in permutations(links):
        for added in range(len(links) + 1):
            count += 1
            for piece in pieces(names, order[:added]):
                sizes.update(dict.fromkeys(piece, len(piece)))
    return {name: sizes[name] / count for name in names}


def nearest(names, links, sites):
    """Each node's site by hops and then name."""
    graph = nx.Graph([link[:2] for link in links])
    graph.add_nodes_from(names)
    hops = {site: nx.shortest_path_length(graph, site) for site in sites}
    offers = {n: [(hops[site][n], site) for site in sites if n in hops[site]] for n in names}
    return {name: min(own)[1] for name, own in offers.items() if own}
