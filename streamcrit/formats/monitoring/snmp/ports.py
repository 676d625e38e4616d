"""A device's ports, and which of them LLDP means by a number or an id."""

from collections import Counter
from collections.abc import Iterable

from streamcrit.formats.monitoring.snmp import mib
from streamcrit.formats.text.ports import reduce_port

# Some firewalls say dormant, 5, of a working tunnel. Unknown, 4, says nothing.
_STATES: dict[object, str] = {1: "up", 5: "up", **dict.fromkeys((2, 3, 6, 7), "down")}


class Ports:
    def __init__(self, tables: mib.Tables) -> None:
        self._tables = tables
        short, long = (
            _unique((mib.text(value), index) for index, value in tables.get(oid, {}).items())
            for oid in (mib.IF_NAME, mib.IF_DESCR)
        )
        # By ifIndex.
        self.names = {index: name for each in (long, short) for name, index in each.items()}
        self._indexes = {reduce_port(name): i for each in (long, short) for name, i in each.items()}
        macs = tables.get(mib.IF_MAC, {})
        self._by_mac = _unique((mib.octets(mac).hex(":"), index) for index, mac in macs.items())

    def states(self) -> dict[str, str]:
        return {
            self.names[index]: _STATES[value]
            for index, value in self._tables.get(mib.IF_STATUS, {}).items()
            if index in self.names and value in _STATES
        }

    def of_lldp(self, number: str) -> str:
        """The port that has this number in LLDP's tables, which need not be its ifIndex.

        Its id may be a name, an ifIndex or a MAC address, and its description a mere remark.
        """
        own, description, bridged = (
            self._tables.get(oid, {}).get(number)
            for oid in (mib.LOCAL_PORT, mib.LOCAL_PORT_DESCR, mib.BRIDGE_PORT)
        )
        indexes = (
            self._indexes.get(reduce_port(mib.text(own))),
            self._by_mac.get(mib.octets(own).hex(":")) or self._by_mac.get(mib.identifier(own)),
            number if mib.text(own) == number else None,
            self._indexes.get(reduce_port(mib.text(description))),
            str(bridged),
            number,
        )
        known = (self.names[index] for index in indexes if index in self.names)
        return next(known, mib.text(own) or number)

    def by_lldp_id(self) -> dict[bytes, str]:
        """By the id under which its neighbours know each."""
        ids = self._tables.get(mib.LOCAL_PORT, {})
        numbers = _unique((mib.octets(own).hex(), number) for number, own in ids.items())
        return {bytes.fromhex(own).rstrip(b"\0"): self.of_lldp(n) for own, n in numbers.items()}


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Without the keys that are empty, or come more than once."""
    pairs = list(pairs)
    counts = Counter(key for key, _ in pairs)
    return {key: value for key, value in pairs if key and counts[key] == 1}
