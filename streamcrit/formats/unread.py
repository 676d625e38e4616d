"""Formats that are not read. They are known all the same, to be named and not taken for tables."""

import re
from collections.abc import Sequence

from streamcrit.formats.monitoring.terminal import PROMPT

_AS_CSV = "save it as xlsx or CSV"
_AS_GRAPHML = "export it as GraphML or GML"
_AS_TABLE = "list its links in a table, with the columns source and target"
_UNPACK = "unpack it first"

_MAGIC = {
    rb"%PDF-": ("a PDF document", _AS_TABLE),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _AS_TABLE),
    rb"\xd0\xcf\x11\xe0": ("an older or an encrypted Office file, such as xls", _AS_CSV),
    rb"SQLite format 3": ("an SQLite database", "export its links as CSV"),
    rb"PAR1\x15": ("a Parquet file", "export it as CSV"),
    rb"\x93NUMPY": ("a NumPy array", "write it with numpy.savetxt"),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_GRAPHML),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "write the matrix as CSV"),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n...\0": ("a packet capture", _AS_TABLE),
    rb"\x28\xb5\x2f\xfd": ("compressed with zstd", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": ("an archive", _UNPACK),
}
_XML_ROOTS = {
    "gexf": ("GEXF", _AS_GRAPHML),
    "graph": ("XGMML", _AS_GRAPHML),
    "gxl": ("GXL", "convert it with gxl2gv"),
    "mxfile": ("a draw.io diagram", _AS_TABLE),
    "mxGraphModel": ("a draw.io diagram", _AS_TABLE),
    "svg": ("an SVG picture", _AS_TABLE),
    "Workbook": ("an Excel 2003 XML workbook", _AS_CSV),
}
_ZIP_MEMBERS = {
    "content.xml": ("an OpenDocument file", _AS_CSV),
    "xl/workbook.bin": ("a binary Excel workbook", _AS_CSV),
    "visio/document.xml": ("a Visio drawing", _AS_TABLE),
    "word/document.xml": ("a Word document", _AS_TABLE),
}
_JSON_KEYS = {
    "elements": ("Cytoscape JSON", _AS_GRAPHML),
    "adjacency": ("networkx's adjacency data", "write it with node_link_data"),
    "graphs": ("JSON Graph Format", _AS_GRAPHML),
}
_STARTS = {
    r"(?:graph|flowchart) +(?:T[BD]|BT|LR|RL)\b[^\n]*\n.*?(?:--|==)": (
        "a Mermaid diagram",
        _AS_TABLE,
    ),
    r"@startuml": ("a PlantUML diagram", _AS_TABLE),
    r"LEDA\.GRAPH": ("a LEDA graph", _AS_GRAPHML),
    r"\(tlp ": ("a Tulip graph", _AS_GRAPHML),
    r"(?i:dl[\s,]+n[rc]? ?=? ?\d+\b[\s,].*?\bdata:)": ("a UCINET DL file", "export it as Pajek"),
    r"(?i:nodedef>)": ("GDF", _AS_GRAPHML),
    r"(?i:\*node data)": ("a NetDraw VNA file", "export it as Pajek"),
    r">>(?:di)?(?:graph|sparse)6<<": ("graph6", _AS_GRAPHML),
    r"(?>[\w.-]+: [^\n]*\n+)*+[\w.-]+: *\n+ *(?:- |[\w.-]+:\s)": ("YAML", _AS_TABLE),
}
_NEIGHBOURS = "turn it into JSON with ntc-templates, and feed that with --node DEVICE"
# A line that is enough to tell what a text is, wherever it stands.
_LINES = {
    r"(?:[\w-]+::[\w-]+|iso|\.?1\.[03])(?:\.\S+)? = (?:[\w-]+(?: [\w-]+)?: |\"|No )"
    r"|1\.[03](?:\.\d+){5,}\|\d+[\w:]*\|": ("an SNMP walk", _AS_TABLE),
    r"(?i:(?:chassis ?id|device[ -]id|local (?:intf|interface|port)|port ?id)[ .]*: *\S"
    r"|capability codes?\b|total (?:cdp )?entries displayed\b|LLDP neighbou?r(?:s:|[- ]information)"
    r"|device[ -]id +local intr?f|local interface +parent interface)": (
        "a device's list of LLDP or CDP neighbours as text",
        _NEIGHBOURS,
    ),
    r"OSPFv?3 (?:Router with ID|database, Area)|OSPF Process \d+ with Router": (
        "an OSPFv3 database, or one in Huawei's shape, as text",
        "feed the JSON of FRR's `show ipv6 ospf6 database`, or BIRD's `show ospf state`",
    ),
    r"LS age: \d": ("a part of an OSPF database", "save it from its line `OSPF Router with ID` on"),
    r"IS-IS .{0,80}(?i:link.state database)": (
        "an IS-IS database in another shape than FRR's or Cisco's",
        _AS_TABLE,
    ),
    r"Building configuration\.\.\.|set (?:interfaces|protocols|system) \S+ \S"
    r"|interface \S+\n +(?:description|ip|no|switchport) ": ("a device's configuration", _AS_TABLE),
    rf"{PROMPT}(?:sh(?:ow?)?|dis(?:play)?) [a-z]|-+ ?\(?[Mm]ore\b.{{0,8}}--": (
        "the output of a router's terminal",
        _AS_TABLE,
    ),
}
_DOCUMENTS = {
    r'"(?:adapter_number|compute_id)"\s*:': ("a GNS3 project", _AS_TABLE),
    r'"node[12]"\s*:\s*\{[^{}]{0,400}"interfaceName"|"Remote_Interface"\s*:': (
        "a topology of Batfish",
        "list its links in a table, with the columns source, source_port, target and target_port",
    ),
}
_SEARCHED_CHARS = 1 << 16


def binary(start: bytes) -> str | None:
    """Why a file that begins so is not read, if its kind is known."""
    found = (kind for sign, kind in _MAGIC.items() if re.match(sign, start, re.DOTALL))
    return next((_cause(*kind) for kind in found), None)


def text(content: str) -> str | None:
    """The same for a text, from its first line that is no comment."""
    for sign, kind in _STARTS.items():
        if re.match(sign, content, re.DOTALL):
            return _cause(*kind)
    for sign, kind in _LINES.items():
        if re.search(rf"^[ \t]{{0,40}}(?:{sign})", content[:_SEARCHED_CHARS], re.MULTILINE):
            return _cause(*kind)
    return _cause("Trivial Graph Format", _AS_GRAPHML) if _is_tgf(content) else None


def document(content: str) -> str | None:
    """The same for JSON that has the keys of a format that is read, but means something else."""
    start = content[:_SEARCHED_CHARS]
    return next(
        (_cause(*kind) for sign, kind in _DOCUMENTS.items() if re.search(sign, start)), None
    )


def xml(root: str) -> str | None:
    return _cause(*_XML_ROOTS[root]) if root in _XML_ROOTS else None


def json(key: str) -> str | None:
    return _cause(*_JSON_KEYS[key]) if key in _JSON_KEYS else None


def archive(members: Sequence[str]) -> str | None:
    """None for a zip file that may be a workbook."""
    if found := [_cause(*kind) for member, kind in _ZIP_MEMBERS.items() if member in members]:
        return found[0]
    return None if "[Content_Types].xml" in members else _cause("a zip archive", _UNPACK)


def _is_tgf(content: str) -> bool:
    """Nodes numbered in order and their labels, a line with just #, and links between them."""
    above, mark, below = content.partition("\n#\n")
    if not mark:
        return False
    nodes, links = (
        [line.split() for line in part.split("\n") if line.strip()] for part in (above, below)
    )
    ids = {words[0] for words in nodes}
    in_order = [words[0] for words in nodes] == [str(n + 1) for n in range(len(nodes))]
    labelled = any(len(words) < 2 or words[1] not in ids for words in nodes)
    return in_order and labelled and bool(links) and all({*row[:2]} <= ids for row in links[:100])


def _cause(kind: str, advice: str) -> str:
    return f"it is {kind}, which streamcrit does not read; {advice}"
