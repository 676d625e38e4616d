"""Which addresses may be asked: those that the user names, and neighbours' in given prefixes."""

import re
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address
from typing import NamedTuple

from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.protocol.values import show

IPAddress = IPv4Address | IPv6Address
Prefix = IPv4Network | IPv6Network

PORT = 161
_TARGET = re.compile(r"(?:\[([\da-fA-F:.]+)\]|(\w[\w.-]{0,200}))(?::(\d{1,5}))?", re.ASCII)


class Target(NamedTuple):
    """Where an agent listens. The host is an address or a name."""

    host: str
    port: int = PORT

    @classmethod
    def parse(cls, text: str) -> "Target":
        if is_address(text):
            return cls(str(ip_address(text)))
        found = _TARGET.fullmatch(text)
        if not found or not 0 < (port := int(found[3] or PORT)) < 1 << 16:
            hint = "; a prefix is never scanned, but --discover takes one" if "/" in text else ""
            # What stands before an @ may be a community.
            raise ValueError(f"{show(text.rpartition('@')[2])} is no HOST[:PORT]{hint}")
        return cls(str(ip_address(found[1])) if found[1] else found[2], port)

    def __str__(self) -> str:
        if self.port == PORT:
            return self.host
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def targets(texts: Sequence[str]) -> list[Target]:
    """Raises ValueError."""
    if not texts:
        raise ValueError("--format snmp needs the address of a device")
    return list(dict.fromkeys(map(Target.parse, texts)))


def may_discover(address: IPAddress, prefixes: Sequence[Prefix]) -> bool:
    """A neighbour can claim any address, so a wide prefix does not admit the special ones in it."""
    if address.is_multicast or address.is_unspecified or getattr(address, "ipv4_mapped", None):
        return False
    return any(
        address in prefix
        and (address != prefix.broadcast_address or prefix.num_addresses <= 2)
        and (prefix.is_loopback or not address.is_loopback)
        and (prefix.is_link_local or not address.is_link_local)
        for prefix in prefixes
    )
