"""A device's SNMP tables: its ports, and its neighbours by LLDP, CDP and OSPF.

The feed asks for them itself. As a file, they are what `snmpbulkwalk -On -Ox` prints of one device.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import report
from streamcrit.formats.monitoring.snmp import mib
from streamcrit.formats.monitoring.snmp.directory import Directory
from streamcrit.formats.monitoring.snmp.view import read_view
from streamcrit.formats.text.decoding import numbered_lines
from streamcrit.protocol.events import Event

_COLUMN = "|".join(map(re.escape, mib.COLUMNS))
_LINE = re.compile(rf"\.({_COLUMN})\.(\d{{1,10}}(?:\.\d{{1,10}}){{0,20}}) = (.*)", re.ASCII)
_HEX = re.compile(r"(?:[\dA-F]{2} ?)+", re.ASCII)
_NUMBER = re.compile(r"(?:INTEGER|Gauge32|Timeticks): (?:\w*\()?(\d{1,10})\b.*", re.ASCII)


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    view = read_view(_tables(texts, reading))
    if not (view.states or view.neighbours or view.adjacencies):
        raise reading.error(None, "it has no ports or neighbours; walk with the options -On -Ox")
    view.name = reading.options.node or view.name
    if not (view.name or view.chassis):
        raise reading.error(None, "the walk does not name its device; give --node NAME")
    for remark in view.remarks:
        reading.note(remark, None, remark)
    directory = Directory({view: ""}, reading)
    seen = [each for part in directory.observations(view).values() for each in part]
    reading.tally.used += len(seen)
    # A saved walk has no mark at its end, so it withdraws nothing.
    yield [report(reading, "snmp", seen, context=directory.context(view))]


def _tables(texts: Iterable[str], reading: Reading) -> mib.Tables:
    rows: list[list[str]] = []
    is_wanted = False
    for _, line in numbered_lines(texts, reading):
        if found := _LINE.fullmatch(line := line.strip()):
            rows.append(list(found.groups()))
        elif is_wanted and _HEX.fullmatch(line):
            rows[-1].append(line)
            continue
        is_wanted = bool(found)
    tables: defaultdict[str, dict[str, object]] = defaultdict(dict)
    for column, index, *lines in rows:
        if (value := _value(" ".join(lines))) is not None:
            tables[column][index] = value
    return tables


def _value(text: str) -> object:
    kind, _, rest = text.partition(": ")
    if number := _NUMBER.fullmatch(text):
        return int(number[1])
    if kind == "Hex-STRING" and _HEX.fullmatch(rest):
        return bytes.fromhex(rest)
    if kind == "STRING":
        return rest.removeprefix('"').removesuffix('"').encode(errors="replace")
    return rest if kind == "IpAddress" else None
