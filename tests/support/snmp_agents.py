"""SNMP version 2c agents on loopback, and the tables of made-up switches for them to serve."""

import bisect
import selectors
import socket
import threading
from collections import Counter
from ipaddress import IPv4Address

from streamcrit.formats.monitoring.snmp import mib

GET, GET_NEXT, RESPONSE = 0xA0, 0xA1, 0xA2
NO_SUCH_OBJECT, END_OF_VIEW = b"\x80\0", b"\x82\0"
COMMUNITY = "s3cret-word"
ROUTER, PHONE, ACCESS_POINT, HOST = b"\x28", b"\x24", b"\x30", b"\x01"


def tlv(tag, body):
    size = len(body)
    return bytes([tag, size] if size < 128 else [tag, 0x82, size >> 8, size & 255]) + body


def fields(data):
    """The tag and the body of each value in a sequence."""
    found, at = [], 0
    while at < len(data):
        tag, size, at = data[at], data[at + 1], at + 2
        if size > 127:
            size, at = int.from_bytes(data[at : at + size - 128]), at + size - 128
        found.append((tag, data[at : at + size]))
        at += size
    return found


def packed(oid):
    """As it is sent."""
    first, second, *rest = map(int, oid.split("."))
    arcs = []
    for number in (40 * first + second, *rest):
        arc = [number & 127]
        while number := number >> 7:
            arc.insert(0, number & 127 | 128)
        arcs.append(bytes(arc))
    return b"".join(arcs)


def order(oid):
    """A key by which packed OIDs sort."""
    key, arc = bytearray(), bytearray()
    for byte in oid:
        arc.append(byte)
        if byte < 128:
            key += bytes([len(arc)]) + arc
            arc.clear()
    return bytes(key)


def encoded(value):
    if isinstance(value, IPv4Address):
        return tlv(0x40, value.packed)
    if isinstance(value, int):
        return tlv(2, value.to_bytes(value.bit_length() // 8 + 1))
    return tlv(4, value.encode() if isinstance(value, str) else value)


def binding(oid, value):
    return tlv(0x30, tlv(6, oid) + value)


class Switch:
    """Its `values` are by OID. A change is served after `publish`.

    `fault` may take a request's OID and the bindings of its answer, and return others, or an error
    status, or None for no answer. `asked` counts the requests by their first OID.
    """

    def __init__(self, name, number, ports=4, address=None):
        self.name, self.address = name, address or str(IPv4Address("127.77.0.0") + number)
        self.chassis = b"\2\0" + number.to_bytes(4)
        self.community, self.fault, self.asked = COMMUNITY, None, Counter()
        self.values = {
            f"{mib.UPTIME}.0": 1000,
            f"{mib.SYS_NAME}.0": name,
            f"{mib.LOCAL_NAME}.0": name,
            f"{mib.LOCAL_CHASSIS_TYPE}.0": 4,
            f"{mib.LOCAL_CHASSIS}.0": self.chassis,
        }
        self.add_address(self.address, 1, "255.255.255.255")
        for port in range(1, ports + 1):
            self.values |= {
                f"{mib.IF_DESCR}.{1000 + port}": f"GigabitEthernet0/{port}",
                f"{mib.IF_NAME}.{1000 + port}": f"Gi0/{port}",
                f"{mib.IF_MAC}.{1000 + port}": bytes([6, port]) + number.to_bytes(4),
                f"{mib.IF_STATUS}.{1000 + port}": 1,
                f"{mib.LOCAL_PORT}.{port}": f"Gi0/{port}",
                f"{mib.LOCAL_PORT_DESCR}.{port}": "a remark",
            }

    def add_address(self, address, port, mask="255.255.255.252"):
        self.values[f"{mib.IP_PORT}.{address}"] = 1000 + port
        self.values[f"{mib.IP_MASK}.{address}"] = IPv4Address(mask)

    def hear(self, port, other, far_port, roles=ROUTER):
        index = f"500.{port}.{int.from_bytes(other.chassis[2:])}"
        self.values |= {
            f"{mib.LLDP_CHASSIS_TYPE}.{index}": 4,
            f"{mib.LLDP_CHASSIS}.{index}": other.chassis,
            f"{mib.LLDP_PORT_TYPE}.{index}": 5,
            f"{mib.LLDP_PORT}.{index}": f"Gi0/{far_port}",
            f"{mib.LLDP_PORT_DESCR}.{index}": "a remark",
            f"{mib.LLDP_NAME}.{index}": other.name,
            f"{mib.LLDP_ROLES}.{index}": roles,
            f"{mib.LLDP_ADDRESS}.{index}.1.4.{other.address}": 2,
        }

    def cable(self, port, other, far_port):
        self.hear(port, other, far_port)
        other.hear(far_port, self, port)

    def set_port(self, port, state):
        self.values[f"{mib.IF_STATUS}.{1000 + port}"] = state
        self.publish()

    def drop(self, *prefixes):
        self.values = {k: v for k, v in self.values.items() if not k.startswith(prefixes)}
        self.publish()

    def tables(self):
        """As the feed would have read them."""
        tables = {column: {} for column in mib.COLUMNS}
        for column, rows in tables.items():
            for oid, value in self.values.items():
                if oid.startswith(f"{column}."):
                    value = value.encode() if isinstance(value, str) else value
                    rows[oid[len(column) + 1 :]] = (
                        str(value) if isinstance(value, IPv4Address) else value
                    )
        return tables

    def publish(self):
        oids = {packed(oid): value for oid, value in self.values.items()}
        rows = sorted((order(oid), binding(oid, encoded(value))) for oid, value in oids.items())
        self._served = [key for key, _ in rows], [row for _, row in rows]

    def answer(self, request):
        version, (_, community), (kind, pdu) = fields(fields(request)[0][1])[:3]
        (_, number), _, (_, repetitions), (_, bindings) = fields(pdu)
        oids = [fields(body)[0][1] for _, body in fields(bindings)]
        self.asked[oids[0]] += 1
        if community != self.community.encode():
            return None
        keys, rows = self._served
        if kind == GET:
            found = []
            for oid in oids:
                at = bisect.bisect_left(keys, key := order(oid))
                found += [rows[at] if keys[at : at + 1] == [key] else binding(oid, NO_SUCH_OBJECT)]
        else:
            at, count = bisect.bisect(keys, order(oids[0])), int.from_bytes(repetitions)
            found = rows[at : at + (1 if kind == GET_NEXT else count)]
            found = found or [binding(oids[0], END_OF_VIEW)]
        status = 0
        if self.fault and (found := self.fault(oids[0], found)) is None:
            return None
        if isinstance(found, int):
            # tooBig has no bindings, and any other error has those of the request.
            status, found = found, [] if found == 1 else [bindings]
        pdu = tlv(2, number) + encoded(status) + encoded(0) + tlv(0x30, b"".join(found))
        return tlv(0x30, tlv(*version) + tlv(4, community) + tlv(RESPONSE, pdu))


class Agents:
    """Serves switches on one `port`, each at its own loopback address, from a thread."""

    def __init__(self):
        self.port, self._selector, self._stopped = 0, selectors.DefaultSelector(), False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopped = True
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()
        self._selector.close()

    def serve(self, switch, address=None):
        """Returns its HOST:PORT."""
        switch.publish()
        line = socket.socket(type=socket.SOCK_DGRAM)
        line.bind((address or switch.address, self.port))
        host, self.port = line.getsockname()
        self._selector.register(line, selectors.EVENT_READ, switch)
        return f"{host}:{self.port}"

    def _serve(self):
        while not self._stopped:
            for key, _ in self._selector.select(0.05):
                request, sender = key.fileobj.recvfrom(1 << 16)
                if answer := key.data.answer(request):
                    key.fileobj.sendto(answer, sender)
