"""Feeds of every kind watch a made-up network, whose cabling is the oracle."""

import random
from collections import Counter
from dataclasses import dataclass

import pytest

from tests.observations.reporting import Network, report, seen


@dataclass
class Cable:
    ends: tuple
    ports: tuple
    addresses: tuple
    up: bool = True

    def side(self, near, spell="GigabitEthernet0/{}"):
        u, v = self.ends[near], self.ends[1 - near]
        return f"{u} {spell.format(self.ports[near])}", f"{v} {spell.format(self.ports[1 - near])}"

    @property
    def state(self):
        return "up" if self.up else "down"


def cabling(rng):
    routers, used, cables = [f"r{n}" for n in range(4)], Counter(), []
    for number in range(rng.randint(3, 9)):
        ends = tuple(rng.sample(routers, 2))
        used.update(ends)
        # Ports are not numbered in the same order at the two ends.
        ports = tuple(used[end] * 7 % 11 for end in ends)
        cables.append(Cable(ends, ports, (f"10.0.{number}.1", f"10.0.{number}.2")))
    return cables


def sides(cables):
    return [(cable, near) for cable in cables for near in (0, 1)]


def lldp(cables, changed):
    for router in sorted({end for cable in changed for end in cable.ends}):
        own = [(c, near) for c, near in sides(cables) if c.up and c.ends[near] == router]
        found = [seen(*cable.side(near)) for cable, near in own]
        yield report(f"lldp:{router}", "neighbor", *found, full=True)


def log_with_addresses(cables, changed):
    for cable, near in sides(changed):
        addresses = {"u_address": cable.addresses[near], "v_address": cable.addresses[1 - near]}
        line = seen(cable.side(near, "Gi0/{}")[0], cable.ends[1 - near], cable.state, **addresses)
        yield report("frr", "adjacency", line)


def log_without_addresses(cables, changed):
    for cable, near in sides(changed):
        line = seen(cable.side(near, "gi0/{}.0")[0], cable.ends[1 - near], cable.state)
        yield report("ios", "adjacency", line)


def database_with_addresses(cables, changed):
    rows = [
        seen(*c.ends, u_address=c.addresses[0], v_address=c.addresses[1]) for c in cables if c.up
    ]
    yield report("frr-db", "topology", *rows, full=True)


def database_by_count(cables, changed):
    pairs = Counter(tuple(sorted(cable.ends)) for cable in cables if cable.up)
    rows = [seen(*ends, id=f"{ends} {n}") for ends, count in pairs.items() for n in range(count)]
    yield report("bird-db", "topology", *rows, full=True)


def port_poll(cables, changed):
    rows = [seen(cable.side(near)[0], None, cable.state) for cable, near in sides(cables)]
    yield report("prometheus", "port", *rows, full=True)


def inventory(cables, changed):
    yield report("netbox", "inventory", *(seen(*cable.side(0)) for cable in cables), full=True)


def table(cables, changed):
    for cable in cables if changed is cables else ():
        (u, near), (v, far) = sorted(end.split() for end in cable.side(0, "Gig0/{}"))
        yield {"op": "up", "u": u, "v": v, "key": f"{near}|{far}"}


WATCHERS = [lldp, log_with_addresses, log_without_addresses]
WATCHERS += [database_with_addresses, database_by_count]


def pick_feeds(rng):
    feeds = rng.sample([*WATCHERS, port_poll, inventory, table], rng.randint(1, 5))
    if not set(feeds) & set(WATCHERS):
        feeds = list(dict.fromkeys([*feeds, port_poll, rng.choice([inventory, table])]))
    return feeds


def counted(network):
    return Counter((u, v, up) for (u, v, _), up in network.links().items())


@pytest.mark.parametrize("seed", range(100))
def test_links_are_the_cabling_whoever_speaks_first_and_however_often(seed):
    rng = random.Random(seed)
    cables, feeds, network = cabling(rng), pick_feeds(rng), Network()
    changed, keys = cables, None
    for _ in range(12):
        reports = [each for feed in feeds for each in feed(cables, changed)]
        reports += rng.choices(reports, k=rng.randint(0, 3)) if reports else []
        rng.shuffle(reports)
        for each in reports:
            network.send(each, match=True)
            if rng.random() < 0.02:
                network.restart()
        truth = Counter((*sorted(cable.ends), cable.up) for cable in cables)
        assert counted(network) == truth, [feed.__name__ for feed in feeds]
        if keys is None:
            assert network.ask("sources")["disputed"] == []
        keys = keys or network.links().keys()
        assert network.links().keys() == keys
        changed = [rng.choice(cables)]
        changed[0].up = not changed[0].up


@pytest.mark.parametrize("seed", range(40))
def test_neither_restarts_nor_repeats_change_what_follows_from_any_reports(seed):
    rng = random.Random(seed)
    plain, disturbed = Network(), Network()

    def end(node):
        return rng.choice([node, f"{node} eth0", f"{node} eth1", f"{node} bond0"])

    def anything():
        u, v = rng.sample("abc", 2)
        fields = rng.choice([{}, {}, {"key": "k"}, {"id": str(rng.randrange(3))}, {"guess": True}])
        state = rng.choice(["up", "up", "down", "lost"])
        return (
            seen(end(u), end(v), state, **fields)
            if rng.random() < 0.8
            else seen(end(u), None, state)
        )

    for _ in range(40):
        evidence = rng.choice(
            ["neighbor", "port", "alert", "adjacency", "bgp", "topology", "inventory"]
        )
        found = [anything() for _ in range(rng.randint(1, 2))]
        event = (
            report(evidence, evidence, *found[:1])
            if rng.random() < 0.6
            else (report(evidence, evidence, *found, full=True))
        )
        if rng.random() < 0.15:
            op, key = rng.choice(["up", "down", "remove"]), rng.choice([None, "", "k", "eth0|eth1"])
            event = {"op": op, "u": "a", "v": rng.choice("bc"), "key": key}
        elif rng.random() < 0.03:
            event = rng.choice([{"op": "remove", "u": "b"}, report("alert", "alert", forget=True)])
        match = rng.random() < 0.7
        plain.send(event, match=match)
        disturbed.restart()
        disturbed.send(event, match=match)
        if event["op"] == "report":
            disturbed.now -= 1
            disturbed.send(event)
        assert (disturbed.links(), disturbed.nodes()) == (plain.links(), plain.nodes())
        assert disturbed.ask("sources")["counts"] == plain.ask("sources")["counts"]
