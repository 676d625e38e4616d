"""Planning by trying everything on a small network. Nothing here comes from the product."""

import random
from dataclasses import dataclass, replace
from itertools import combinations

from tests.measures.outages import pieces

RISKS = ("duct", "power", "é", "own", "other")


@dataclass(frozen=True)
class Net:
    """A failure is ("node", name), ("link", u, v, key) or ("risk", name)."""

    # Of the nodes that are up: (root, weight, risks). Of the links that are up: their risks.
    nodes: dict
    links: dict
    events: list

    @classmethod
    def random(cls, seed):
        rng = random.Random(seed)
        names = rng.sample([*"abcdefgh", "B", "é", "10", "9"], rng.randint(3, 12))
        share = rng.choice([0, 0.1, 0.3])

        def risks(share):
            return [risk for risk in RISKS if rng.random() < share / (1 + RISKS.index(risk))]

        weights = rng.choice([[1], [0, 1, 2, 5], [0, 0.1, 0.2, 0.3, 7.7]])
        roots = rng.sample(names, rng.randint(1, 3))
        nodes = {name: (name in roots, rng.choice(weights), risks(share / 2)) for name in names}
        count = int(len(names) * rng.choice([0.7, 1, 1.2, 1.6]))
        links = {
            (*sorted(rng.sample(names, 2)), str(key)): risks(share * 1.5) for key in range(count)
        }
        events = [
            {"op": "node_up", "u": name, "root": root, "weight": weight, "risks": risks}
            for name, (root, weight, risks) in nodes.items()
        ]
        events += (
            {"op": "up", "u": u, "v": v, "key": key, "risks": risks}
            for (u, v, key), risks in links.items()
        )
        if seed % 3 == 0:
            node, (u, v, key) = rng.choice(names), rng.choice(list(links))
            events += [{"op": "node_down", "u": node}, {"op": "down", "u": u, "v": v, "key": key}]
            del nodes[node], links[u, v, key]
        return cls(nodes, links, events).without([])

    def without(self, failures):
        risks = {each[1] for each in failures if each[0] == "risk"}
        nodes = {
            name: given
            for name, given in self.nodes.items()
            if ("node", name) not in failures and risks.isdisjoint(given[2])
        }
        links = {
            link: own
            for link, own in self.links.items()
            if ("link", *link) not in failures
            and risks.isdisjoint(own)
            and {*link[:2]} <= nodes.keys()
        }
        return replace(self, nodes=nodes, links=links)

    def with_link(self, u, v, risks=()):
        links = self.links | {(*sorted((u, v)), f"new {len(self.links)}"): risks}
        return replace(self, links=links).without([])

    def failures(self, of=("nodes", "links", "risks")):
        named = [*(given[2] for given in self.nodes.values()), *self.links.values()]
        kinds = {
            "nodes": [("node", name) for name in self.nodes],
            "links": [("link", *link) for link in self.links],
            "risks": [("risk", name) for name in sorted(set().union(*named))],
        }
        return [each for kind in of for each in kinds[kind]]

    def pieces(self):
        return pieces(self.nodes, self.links)

    def pairs(self):
        return sum(len(each) * (len(each) - 1) // 2 for each in self.pieces())

    def served(self):
        return {n for each in self.pieces() if any(self.nodes[n][0] for n in each) for n in each}

    def weight(self, names):
        return sum(self.nodes[name][1] for name in names)

    def loss(self, failures, objective):
        left = self.without(failures)
        if objective == "pairs":
            return self.pairs() - left.pairs()
        return self.weight(self.served() - left.served())

    def exposure(self, objective):
        own = 2 * self.pairs() if objective == "pairs" else self.weight(self.served())
        return sum(self.loss([each], objective) for each in self.failures()) - own

    def single_points(self):
        """For each served node, the failures that would each leave it up, but without service."""
        points = {name: set() for name in self.served()}
        for failure in self.failures():
            left = self.without([failure])
            for name in (points.keys() & left.nodes.keys()) - left.served():
                points[name].add(failure)
        return points

    def possible_links(self, objective):
        groups = self.pieces() if objective == "pairs" else [self.served()]
        return [pair for group in groups for pair in combinations(sorted(group), 2)]


def failure_of(named):
    """From a reply."""
    return ("link" if "u" in named else next(iter(named)), *named.values())
