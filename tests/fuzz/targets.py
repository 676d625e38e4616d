"""What is fuzzed. A new target is a row in `TARGETS`: a function of bytes, and some good inputs.

The function returns if the input was taken or clearly refused, and raises for anything else.
"""

import gzip
import io
import json
import lzma
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.monitoring.netbox import api as netbox
from streamcrit.formats.read import Input
from streamcrit.formats.text.source import Source
from streamcrit.formats.text.times import Times
from streamcrit.protocol.events import check_event
from streamcrit.protocol.reports import check_report
from streamcrit.protocol.values import BadValue
from tests.formats.examples import HEADER, ROWS, SAMPLES, TABLES, TIMES, workbook
from tests.formats.monitoring import shown
from tests.formats.monitoring.test_isis import BOTH_LEVELS
from tests.formats.monitoring.test_ospf import BIRD, BIRD6
from tests.fuzz import inventories, seeds


class Target(NamedTuple):
    run: Callable[[bytes], object]
    seeds: Sequence[str | bytes]

    def inputs(self):
        return [seed.encode() if isinstance(seed, str) else seed for seed in self.seeds]


def read(content, **options):
    """A file gives events that the protocol takes, or an error that can be printed."""
    options = ReadOptions(skip_bad=len(content) % 2 == 1, max_nodes=1000, warn=len, **options)
    try:
        opened = Input(Source("input", io.BytesIO(content)), Reading("input", options))
        events = [event for batch in opened.batches() for event in batch]
    except FormatError as error:
        assert error.cause
        return []
    for event in events:
        check_event(event)
    return events


def reader(name, *more, **options):
    """The target for a row of the table of formats."""
    examples = [SAMPLES[name], *more] if name in SAMPLES else more
    return Target(lambda content: read(content, format=name, **options), examples)


def well_formed(events):
    assert not any(check_report(event).fault for event in events if event["op"] == "report")
    return list(map(check_event, events))


def monitor(name, *examples):
    """The target for a monitoring system's parser, which must leave out what is malformed."""
    return Target(lambda content: well_formed(read(content, format=name)), examples)


BOOK = workbook(links=[HEADER, *ROWS], nodes=[["node", "weight"], ["NA", 2.5]])
SHEET = "xl/worksheets/sheet2.xml"
with zipfile.ZipFile(io.BytesIO(BOOK)) as book:
    PARTS = {name: book.read(name) for name in book.namelist()}


def read_sheet(xml):
    """Checksums would keep a change to the packed file from ever reaching a sheet."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in (PARTS | {SHEET: xml}).items():
            archive.writestr(name, part)
    return read(packed.getvalue())


def read_netbox(content):
    """The content has all answers of one poll, by the last words of their paths."""
    try:
        answers = dict(json.loads(content))
    except (ValueError, TypeError, RecursionError):
        return []

    def get(path):
        return answers.get(path.partition("?")[0].split("/")[-2])

    selection = netbox.Selection(site=["s"], root_role=["s"], root_tag=["s"], weight_field="w")
    try:
        return well_formed(netbox.read(get, selection, Reading("input", ReadOptions(warn=len))))
    except FormatError:
        return []


def read_time(content):
    with suppress(BadValue, FormatError):
        return Times(Reading("input", ReadOptions())).parse(content.decode(errors="ignore"), 1)
    return None


SAVED = [
    *(SAMPLES["csv"].encode(encoding) for encoding in ("utf-16", "utf-16-be", "cp1252")),
    *(pack(SAMPLES["csv"].encode()) for pack in (gzip.compress, lzma.compress)),
]

TARGETS = {
    "detect": Target(read, [*SAMPLES.values(), *SAVED, *seeds.TABLES]),
    "csv": reader("csv", *TABLES.values(), *seeds.TABLES),
    "xlsx": Target(read, [BOOK]),
    "xlsx-sheet": Target(read_sheet, [PARTS[SHEET]]),
    "jsonl": reader("jsonl", *seeds.JSONL),
    "node-link": reader("node-link", *seeds.NODE_LINK),
    "gml": reader("gml", seeds.GML),
    "graphml": reader("graphml", *seeds.GRAPHML),
    "dot": reader("dot", seeds.DOT),
    "pajek": reader("pajek", seeds.PAJEK),
    "dimacs": reader("dimacs"),
    "adjacency": reader("adjacency"),
    "matrix": reader("matrix", "0 1 0\n1 0 0.5\n0 1 0\n", "a;b\n;x\nx;\n"),
    "matrix-market": reader("matrix-market", seeds.DENSE_MATRIX),
    "syslog": monitor("syslog", *seeds.SYSLOG),
    "lldp": monitor("lldp", *seeds.LLDP),
    "alertmanager": monitor("alertmanager", *seeds.ALERTS),
    "netjson": monitor("netjson", seeds.NETJSON),
    "meshviewer": monitor("meshviewer", seeds.MESHVIEWER),
    "ospf": monitor("ospf", *seeds.OSPF, BIRD, BIRD6),
    "ospf-text": monitor("ospf", *seeds.OSPF_TEXT),
    "isis": monitor(
        "isis",
        *("".join(shown.isis(each, BOTH_LEVELS)).replace("  ", " ") for each in shown.ISIS_VENDORS),
    ),
    "netbox": monitor("netbox", inventories.NETBOX_EXPORT),
    "netbox-api": Target(read_netbox, [inventories.NETBOX_API]),
    "prometheus": monitor("prometheus", inventories.PROMETHEUS),
    "traps": monitor("traps", inventories.TRAPS),
    "neighbors": monitor("neighbors", inventories.NEIGHBORS),
    "snmp": monitor("snmp", inventories.SNMP_WALK),
    "times": Target(read_time, [time for times in TIMES.values() for time in times]),
}
