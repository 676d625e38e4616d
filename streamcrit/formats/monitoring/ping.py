"""Which addresses may be pinged, and the report of a round. A prefix is never scanned."""

from collections.abc import Collection, Iterable, Mapping
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_interface
from typing import NoReturn

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import report
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

IPAddress = IPv4Address | IPv6Address


def parse(texts: Iterable[str], reading: Reading) -> NoReturn:
    raise reading.error(None, "ping reads no file; run `streamcrit feed --format ping ADDRESS...`")


class Scope:
    """The addresses and prefixes that the user gave. Raises ValueError if one will not do."""

    def __init__(self, arguments: Collection[str]) -> None:
        if not arguments:
            raise ValueError("--format ping needs addresses, or prefixes that hold known addresses")
        self.listed: list[IPAddress] = []
        self.prefixes = []
        for text in arguments:
            try:
                prefix = ip_interface(text).network
            except ValueError:
                raise ValueError(f"{show(text)} is no IP address or prefix") from None
            address = ip_address(text.partition("/")[0])
            if prefix.num_addresses == 1 or prefix.is_multicast:
                if fault := _fault(address):
                    raise ValueError(f"{text} cannot be pinged: it is {fault}")
                self.listed.append(address)
            elif address != prefix.network_address:
                raise ValueError(f"{text} has host bits set; give {address} or {prefix}")
            else:
                self.prefixes.append(prefix)

    def select(self, known: Iterable[IPAddress]) -> list[IPAddress]:
        """The listed addresses, and the `known` ones that lie in a prefix, each once."""
        inside = (
            address
            for address in known
            if any(address in prefix for prefix in self.prefixes) and not _fault(address)
        )
        return list(dict.fromkeys([*self.listed, *inside]))


def answers(nodes: Mapping[IPAddress, str], heard: Iterable[IPAddress], reading: Reading) -> Event:
    """`nodes` has the owner of each address that was pinged. It is alive if any was `heard`."""
    states = dict.fromkeys(nodes.values(), "down") | {nodes[each]: "up" for each in heard}
    observations = [{"u": node, "state": state} for node, state in states.items()]
    reading.tally.used += len(observations)
    return report(reading, "ping", observations, source="ping", evidence="answer", full=True)


def _fault(address: IPAddress) -> str | None:
    """Why an address stands for no single device."""
    if address.is_unspecified:
        return "the unspecified address"
    if address.is_multicast:
        return "multicast"
    if isinstance(address, IPv4Address):
        return "the broadcast address" if address == IPv4Address("255.255.255.255") else None
    if address.ipv4_mapped:
        return f"an IPv6 spelling of {address.ipv4_mapped}"
    if address.is_link_local and not address.scope_id:
        return "link-local, and names no interface as in fe80::1%eth0"
    return None
