"""Which names are one node.

An address or an id is an alias of the one device that *lists* it: in a `device` observation, or as
the address of its end of a link in a routing database. A name that several devices list is an alias
of none. The operator's renames are aliases too, and outrank these.

The aliases follow from the claims and the renames alone, in whatever order those came.
"""

import ipaddress
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache

from streamcrit.live.former_names import FormerNames, moved_key
from streamcrit.observations.claims import Claim
from streamcrit.observations.evidence import UP
from streamcrit.protocol.reports import Observation, Report

# No device goes by more names than this in reports, so more listers are several devices.
_MOST_LISTERS = 8
_ID = re.compile(r"[\da-f]{2}([:-][\da-f]{2}){5}|[\da-f]{4}(\.[\da-f]{4}){2}|[\d.]+|.*/\d+", re.I)
# No address at all, and the virtual ones of VRRP and HSRP.
_SHARED_MAC = re.compile(r"(00:){5}00|00:00:5e:00:0[12]:..|00:00:0c:(07:ac:..|9f:f.:..)", re.I)


class Names:
    def __init__(self, former: FormerNames) -> None:
        # Each alias with its node, and the other way round.
        self.node_of: dict[str, str] = {}
        self.of_node: dict[str, set[str]] = {}
        # Names that their node no longer lists. A late word of their failure still means that node.
        self.lapsed: dict[str, str] = {}
        # Transit networks with the switches that they are. See `switches`.
        self.switches: dict[str, str] = {}
        # The names whose node may have changed, until `update`.
        self.stale: set[str] = set()
        # It rises whenever a name has come to mean something else.
        self.version = 0
        self._former = former
        # By name and then by lister, and the other way round.
        self._listers: dict[str, dict[str, list[Claim]]] = {}
        self._listed: dict[str, set[str]] = {}

    def node(self, name: str) -> str:
        return self.node_of.get(name, name)

    def add(self, claim: Claim) -> None:
        for lister, name in _listings(claim.said) if _lists(claim) else ():
            self._listers.setdefault(name, {}).setdefault(lister, []).append(claim)
            self._listed.setdefault(lister, set()).add(name)
            self.stale.add(name)

    def discard(self, claim: Claim) -> None:
        for lister, name in _listings(claim.said) if self._listers else ():
            listers = self._listers.get(name, {})
            if claim in (claims := listers.get(lister, [])):
                claims.remove(claim)
                self.stale.add(name)
                if not claims:
                    del listers[lister]
                    _leave(self._listed, lister, name)
                if not listers:
                    del self._listers[name]

    def touch(self, claim: Claim) -> None:
        """A claim's state matters only where it has rivals."""
        for _, name in _listings(claim.said) if self._listers else ():
            if len(self._listers.get(name, ())) > 1:
                self.stale.add(name)

    def claims_of(self, lister: str) -> set[Claim]:
        return {c for name in self._listed.get(lister, ()) for c in self._listers[name][lister]}

    def set_switch(self, network: str, switch: str | None) -> None:
        if self.switches.get(network) != switch:
            self.switches.pop(network, None)
            self.switches.update({network: switch} if switch else {})
            self.stale.add(network)

    def update(self) -> dict[str, str]:
        """Return the names that now mean another node, each with the one that it meant."""
        nodes = self._nodes(self._around(self.stale))
        self.stale = set()
        before = {name: self.node(name) for name, node in nodes.items() if node != self.node(name)}
        for name, node in before.items():
            _leave(self.of_node, node, name)
            self.node_of.pop(name, None)
        self.restore({name: nodes[name] for name in before if nodes[name] != name})
        return dict(sorted(before.items()))

    def restore(self, aliases: Mapping[str, str]) -> None:
        self.node_of.update(aliases)
        for alias, node in aliases.items():
            self.of_node.setdefault(node, set()).add(alias)

    def is_listed(self, name: str) -> bool:
        return name in self._listers

    def resolved(self, report: Report) -> Report:
        """The report with each node under its own name."""
        if not (self.node_of or self.lapsed):
            return report
        aliases, lapsed = self.node_of, self.lapsed
        observations = tuple(
            self.as_meant(said)
            if said.u in aliases or said.v in aliases or said.u in lapsed or said.v in lapsed
            else said
            for said in report.observations
        )
        node, observer = self.node(report.node), self.node(report.observer)
        return report._replace(observations=observations, node=node, observer=observer)

    def as_meant(self, said: Observation, *, sticky: bool = False) -> Observation:
        """With `sticky`, a lapsed name means its node even where it is seen working."""
        if said.evidence == "device":
            return said
        given = u_given, v_given = given_names(said)
        lapsed = self.lapsed if sticky or said.state != UP else {}
        u, v = (self.node(lapsed.get(name, name)) for name in given)
        return said._replace(
            u=u,
            v=v,
            key=moved_key(said.key, said[:2], (u, v)),
            guess=said.guess and v == v_given,
            u_given="" if u == u_given else u_given,
            v_given="" if v == v_given else v_given,
        )

    def _around(self, names: Iterable[str]) -> set[str]:
        """These names, and all whose node may depend on them or they on it."""
        found, queue = set(names), list(names)
        networks: dict[str, list[str]] = {}
        for network, switch in self.switches.items():
            networks.setdefault(switch, []).append(network)
        for name in queue:
            node = self.node(name)
            near = {node, *self._owners(name), self._former.node_of.get(name, name)}
            for index in (self.of_node, self._former.of_node, self._listed, networks):
                near.update(index.get(name, ()))
            queue += near - found
            found |= near
        return found

    def _owners(self, name: str) -> Collection[str]:
        """Those who list a name now, or else the last who did."""
        listers = self._listers.get(name, {})
        if not listers or len(listers) > _MOST_LISTERS:
            return [self.switches[name]] if name in self.switches else ()
        if len(listers) == 1:
            return listers
        since = {lister: max(map(_listed_until, claims)) for lister, claims in listers.items()}
        latest = max(since.values())
        return [lister for lister, until in since.items() if until == latest]

    def _nodes(self, names: set[str]) -> dict[str, str]:
        groups = {name: {name} for name in names}

        def join(one: str, other: str) -> None:
            small, large = sorted((groups[one], groups[other]), key=len)
            large |= small
            groups.update(dict.fromkeys(small, large))

        renamed = self._former.node_of
        for name in names & renamed.keys():
            join(name, renamed[name])
        # An old name that has passed to another device must not make one node of two devices.
        devices = {renamed.get(name, name) for name in names if self._is_a_device(name)}
        owners = {name: list(self._owners(name)) for name in names}
        waiting = {n: own for n, own in owners.items() if own and renamed.get(n) not in devices}
        while sole := [n for n, own in waiting.items() if all(e in groups[own[0]] for e in own)]:
            for name in sole:
                join(name, waiting.pop(name)[0])

        def rank(name: str) -> tuple[bool, ...]:
            chosen, is_id = bool(self._former.of_node.get(name)), _is_id(name)
            owned = bool(owners[name]) and name not in waiting
            return name in renamed, is_id or not chosen, owned, not chosen, is_id

        distinct = {id(group): group for group in groups.values()}
        best = {key: min(sorted(group), key=rank) for key, group in distinct.items()}
        return {name: best[id(group)] for name, group in groups.items()}

    def _is_a_device(self, name: str) -> bool:
        claims = self.claims_of(name) if self._former.node_of else ()
        return any(claim.said.evidence == "device" for claim in claims)


def given_names(said: Observation) -> tuple[str, str]:
    """Its nodes as its feed called them."""
    return said.u_given or said.u, said.v_given or said.v


def _lists(claim: Claim) -> bool:
    return claim.said.evidence == "device" or bool(claim.source.node)


def _listings(said: Observation) -> Iterator[tuple[str, str]]:
    """Each device that it speaks of, with a name of that device."""
    if said.evidence == "device":
        found: Iterable[tuple[str, str]] = ((said.u, name) for name in said.names)
    elif said.evidence == "topology":
        found = zip(given_names(said), (said.u_address, said.v_address), strict=True)
    else:
        return
    yield from ((node, name) for node, name in found if node and name != node and _tells(name))


def _listed_until(claim: Claim) -> float:
    if claim.state != UP:
        return claim.stamp.t
    return float("inf") if claim.in_sight else claim.heard


@lru_cache(1 << 16)
def _tells(name: str) -> bool:
    """False for what any device may have, even if only one has said so."""
    try:
        address = ipaddress.ip_address(name)
    except ValueError:
        return bool(name) and not _SHARED_MAC.fullmatch(name)
    return not (address.is_loopback or address.is_unspecified)


def _is_id(name: str) -> bool:
    return ":" in name or _ID.fullmatch(name) is not None


def _leave(index: dict[str, set[str]], key: str, member: str) -> None:
    if members := index.get(key):
        members.discard(member)
        if not members:
            del index[key]
