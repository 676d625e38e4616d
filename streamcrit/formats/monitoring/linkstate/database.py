"""What a link-state database says of the topology, whichever program printed it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network, IPv6Network, ip_network
from typing import Any, NamedTuple

from streamcrit.protocol.reports import BACKBONE
from streamcrit.protocol.values import BadValue, show

Prefix = IPv4Network | IPv6Network

_MAX_AGE, _DO_NOT_AGE = 3600, 0x8000


class End(NamedTuple):
    """A router's end of a link `to` another router, or to a transit network.

    OSPFv2 gives the `address` of a numbered interface, or else its `if_index`. OSPFv3 gives the
    `numbers` of both interfaces. For IS-IS the reader counts out an `if_index`.
    """

    to: str
    address: IPv4Address | None = None
    numbers: tuple[str, str] | None = None
    if_index: int = 0

    @property
    def interface(self) -> str:
        """What tells it from the router's other interfaces. Empty if the text does not say."""
        return self.numbers[0] if self.numbers else str(self.if_index or self.address or "")


@dataclass
class Router:
    neighbors: list[End] = field(default_factory=list)
    networks: list[End] = field(default_factory=list)
    virtual: list[End] = field(default_factory=list)
    stubs: set[Prefix] = field(default_factory=set)
    # False without OSPFv3's R bit, or with IS-IS's overload bit. A router at OSPF's maximum metric
    # still is a last resort.
    transit: bool = True
    # Its own address is in this area, as at each level of IS-IS. In OSPF, its stubs tell.
    home: bool = False
    # Its system id and its own addresses, where IS-IS tells them.
    names: set[str] = field(default_factory=set)

    def ends(self, kind: str) -> list[End]:
        """Those of an OSPF link type, in any vendor's words."""
        lists = {"point": self.neighbors, "transit": self.networks, "virtual": self.virtual}
        for word, ends in lists.items():
            if word in kind:
                return ends
        raise BadValue(f"{show(kind)} is no type of link")

    def add_link(self, kind: str, link_id: Any, data: Any) -> None:
        """A link of OSPFv2. An unnumbered interface has its index in place of an address."""
        if "stub" in kind:
            self.stubs.add(prefix(f"{link_id}/{data}"))
        else:
            own, to = address(data), router_id(link_id)
            self.ends(kind).append(End(to, own) if own.packed[0] else End(to, if_index=int(own)))


@dataclass
class TransitNetwork:
    """A transit network, as its designated router describes it."""

    prefix: Prefix | None = None
    routers: set[str] = field(default_factory=set)


@dataclass
class Area:
    routers: dict[str, Router] = field(default_factory=dict)
    networks: dict[str, TransitNetwork] = field(default_factory=dict)
    name: str = BACKBONE
    # The routers and networks whose entries a text has, but as withdrawn.
    withdrawn: set[str] = field(default_factory=set)

    def is_designated(self, router: str, network: str) -> bool:
        ends = self.routers.get(router, Router()).networks
        return any(network == end.to == end.interface for end in ends)


@dataclass
class Database:
    """`asked` is the id of the router whose copy this is. Withdrawn entries are not in it."""

    protocol: str
    asked: str
    areas: list[Area]
    # Why some of it may be missing.
    doubt: str = ""


def is_current(age: int) -> bool:
    return age & ~_DO_NOT_AGE < _MAX_AGE


def address(text: Any) -> IPv4Address:
    try:
        return IPv4Address(str(text))
    except ValueError:
        raise BadValue(f"{show(text)} is no address or router id") from None


def router_id(text: Any) -> str:
    return str(address(text))


def area_id(text: str) -> str:
    """Dotted, whether it is given so or as a number. FRR adds a kind, as in `0.0.0.1 [Stub]`."""
    word = next(iter(text.split()), "")
    return str(IPv4Address(int(word))) if word.isdecimal() and int(word[:11]) < 2**32 else word[:64]


def prefix(text: Any) -> Prefix:
    try:
        return ip_network(str(text), strict=False)
    except ValueError:
        raise BadValue(f"{show(text)} is no prefix") from None


def main_prefix(texts: Iterable[Any]) -> Prefix | None:
    """Of a network's prefixes, the one to name it by. A router's own address is the last resort."""
    return min(map(prefix, texts), key=lambda p: (p.num_addresses == 1, str(p)), default=None)
