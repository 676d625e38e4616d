"""The contract's graph and rules of time, by brute force and in exact fractions.

It shares nothing with the product. Whenever time passes it finds all components afresh.
"""

import copy
from collections import defaultdict
from fractions import Fraction


def link_name(event):
    return (*sorted((str(event["u"]), str(event["v"]))), str(event.get("key") or ""))


def moved(link, name):
    """A link's name, once each node has the `name` that this function gives it."""
    u, v, ports = name(link[0]), name(link[1]), link[2].split("|")
    return (u, v, link[2]) if u < v else (v, u, "|".join(ports[:: -1 if len(ports) == 2 else 1]))


def _attributes(event):
    given = {name: event[name] for name in ("root", "weight") if event.get(name) is not None}
    given |= {"weighted": True} if "weight" in given else {}
    return given if event.get("risks") is None else given | {"risks": sorted(set(event["risks"]))}


def _merged(one, other):
    risks = sorted({*one["risks"], *other["risks"]})
    return {name: max(one[name], other[name]) for name in ("up", "reported")} | {"risks": risks}


class Model:
    def __init__(self):
        self.clock = self.time = self.reach_integral = Fraction(0)
        self.seq = self.late = self.stale = 0
        self.nodes = {}
        self.links = {}
        self.sources = {}
        self.aliases = {}
        self.service_changes = []

    def apply(self, events, now=None):
        for event in events:
            self.seq += 1
            self._apply(event, now)

    def sync(self, source, links, t=None, now=None):
        """For lists that arrive in the order of their times."""
        self.apply(({"op": "up", "t": t, **link} for link in links), now)
        listed = {link_name(link) for link in links if str(link["u"]) != str(link["v"])}
        self._pass_time(max(self.clock, Fraction((now or 0) if t is None else t)))
        self.clock = self.time
        before, after = (
            {moved(e, self.node) for e in each} for each in (self.sources.get(source, ()), listed)
        )
        for u, v, key in sorted(before - after):
            op = "down" if (u, v, key) in self.links else "tick"
            self.apply([{"op": op, "u": u, "v": v, "key": key, "t": t}], now)
        self.sources[source] = listed

    def node(self, name):
        return self.aliases.get(name, name)

    def copy(self):
        return copy.deepcopy(self, {id(self.service_changes): list(self.service_changes)})

    def digest(self):
        return repr((self.clock, sorted(self.nodes.items()), sorted(self.links.items())))

    def at(self, now):
        """The model as a query at the machine's time `now` sees it."""
        later = self.copy()
        later._pass_time(max(self.clock, Fraction(now or 0)))
        return later

    def working_links(self):
        return [
            name
            for name, link in self.links.items()
            if link["up"] and self.nodes[name[0]]["up"] and self.nodes[name[1]]["up"]
        ]

    def components(self):
        neighbours = defaultdict(list)
        for u, v, _ in self.working_links():
            neighbours[u].append(v)
            neighbours[v].append(u)
        unseen = {name for name, node in self.nodes.items() if node["up"]}
        components = []
        while unseen:
            component = [unseen.pop()]
            for name in component:
                found = unseen.intersection(neighbours[name])
                unseen -= found
                component += found
            components.append(set(component))
        return components

    def served(self):
        roots = {name for name, node in self.nodes.items() if node["root"]}
        return {name for each in self.components() if each & roots for name in each}

    def weight(self, names):
        return float(sum(Fraction(self.nodes[name]["weight"]) for name in names))

    def status(self):
        sizes = [len(component) for component in self.components()]
        return {
            "seq": self.seq,
            "at": float(self.time),
            "nodes": sum(sizes),
            "links": len(self.working_links()),
            "components": len(sizes),
            "largest": max(sizes, default=0),
            "pairs": sum(size * (size - 1) // 2 for size in sizes),
            "reach_integral": float(self.reach_integral),
            "roots": sum(node["root"] for node in self.nodes.values()),
            "served": len(self.served()),
            "weight": self.weight(self.nodes),
            "served_weight": self.weight(self.served()),
            "late": self.late,
            "stale": self.stale,
        }

    def integrals(self):
        sizes = {name: len(component) for component in self.components() for name in component}
        rows = {}
        for name, node in self.nodes.items():
            size, span = sizes.get(name, 0), self.time - node["since"]
            mean = node["integral"] / span if span else size
            rows[name] = {"size": size, "integral": float(node["integral"]), "mean": float(mean)}
            rows[name]["since"] = float(node["since"])
        return rows

    def _apply(self, event, now):
        op = event["op"]
        t = max(self.clock, Fraction(now or 0)) if event.get("t") is None else Fraction(event["t"])
        if now is not None and event.get("t") is not None:
            t = min(t, Fraction(now))
        is_link = event.get("v") is not None
        if self.aliases and is_link:
            event = event | dict(
                zip(("u", "v", "key"), moved(link_name(event), self.node), strict=True)
            )
        elif self.aliases and op != "tick":
            event = event | {"u": self.node(str(event["u"]))}
        if op not in ("tick", "describe", "rename"):
            known = self.links.get(link_name(event)) if is_link else self.nodes.get(str(event["u"]))
            if known and t < known["reported"]:
                self.stale += 1
                return
        self.late += t < self.clock
        self.clock = max(self.clock, t)
        self._pass_time(self.clock)
        if op == "remove":
            self._remove(event, is_link)
        elif op == "rename":
            self._rename(str(event["u"]), str(event["to"]))
        elif op == "describe":
            described = self.links.get(link_name(event), {}) if is_link else self._node(event["u"])
            described.update(_attributes(event))
        elif op in ("node_up", "node_down"):
            self._node(event["u"]).update(up=op == "node_up", reported=t, **_attributes(event))
        elif op != "tick" and self._node(event["u"]) is not self._node(event["v"]):
            ttl = event.get("ttl")
            deadline = None if ttl is None else Fraction(float(self.clock) + ttl)
            link = self.links.setdefault(link_name(event), {"risks": []})
            link.update(up=op == "up", reported=t, deadline=deadline, **_attributes(event))
        self._note_service(event)

    def _note_service(self, cause):
        """`unserved_since` is None for a node that is served."""
        served = self.served() if any(node["root"] for node in self.nodes.values()) else ()
        for name, node in self.nodes.items():
            if (name in served) != (node["unserved_since"] is None):
                node["unserved_since"] = None if name in served else self.time
                self.service_changes.append((self.time, name, name in served, cause))

    def _remove(self, event, is_link):
        if is_link:
            self.links.pop(link_name(event), None)
            return
        name = str(event["u"])
        self.nodes.pop(name, None)
        self.aliases = {alias: node for alias, node in self.aliases.items() if node != name}
        self.links = {ends: link for ends, link in self.links.items() if name not in ends[:2]}

    def _rename(self, old, new):
        if old == new or old not in self.nodes:
            return
        node = self.nodes.pop(old)
        if other := self.nodes.get(new):
            both = other, node
            node = max(both, key=lambda e: (float(e["served_time"]), float(e["integral"])))
            node.update(_merged(*both), root=any(each["root"] for each in both))
            node.update(
                next(
                    ({"weight": e["weight"], "weighted": True} for e in both if e.get("weighted")),
                    {},
                )
            )
        self.nodes[new] = node
        links, self.links = self.links, {}
        for name, link in links.items():
            u, v, _ = name = moved(name, lambda each: new if each == old else each)
            if twin := self.links.get(name):
                deadlines = [each["deadline"] for each in (link, twin) if each["up"]]
                link = _merged(link, twin) | {
                    "deadline": None if None in deadlines else max(deadlines, default=None)
                }
            if u != v:
                self.links[name] = link
        self.aliases = {a: new if n == old else n for a, n in self.aliases.items() if a != new}
        self.aliases[old] = new

    def _node(self, name):
        new = {"up": True, "reported": 0, "since": self.time, "integral": Fraction(0)}
        new |= {"root": False, "weight": 1, "risks": []}
        new |= {"served_time": Fraction(0), "unserved_since": self.time}
        return self.nodes.setdefault(str(name), new)

    def _pass_time(self, until):
        due = [(ends, link) for ends, link in self.links.items() if link["deadline"] is not None]
        for (u, v, key), link in sorted(due, key=lambda each: each[1]["deadline"]):
            if link["deadline"] <= until:
                self._integrate(link["deadline"])
                link.update(up=False, deadline=None)
                self._note_service({"op": "expire", "u": u, "v": v, "key": key})
        self._integrate(until)

    def _integrate(self, until):
        if until > self.time:
            for component in self.components():
                gain = len(component) * (until - self.time)
                self.reach_integral += len(component) * gain
                for name in component:
                    self.nodes[name]["integral"] += gain
            for node in self.nodes.values():
                if node["unserved_since"] is None:
                    node["served_time"] += until - self.time
            self.time = until
