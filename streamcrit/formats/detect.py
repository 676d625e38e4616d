"""The format of a text, from how it begins. A file's name plays no part."""

import itertools
import json
import re
from collections.abc import Iterator

from streamcrit.formats import unread
from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import dot, matrix_market, pajek
from streamcrit.formats.graphs.adjlist import NEIGHBOURS
from streamcrit.formats.graphs.dimacs import PROBLEM
from streamcrit.formats.monitoring import neighbors, terminal, traps
from streamcrit.formats.monitoring.isis import text as isis
from streamcrit.formats.monitoring.netbox.export import is_export
from streamcrit.formats.monitoring.ospf import bird
from streamcrit.formats.monitoring.ospf import text as ospf
from streamcrit.formats.monitoring.syslog import is_log
from streamcrit.formats.tables.rows import COMMENT

_HEAD_CHARS = 1 << 20
_GML = re.compile(r'(?:[A-Za-z]\w*\s+(?:"[^"]*"|[^\s"\[]+)\s+){0,20}graph\s*\[', re.IGNORECASE)
# A line of Comware's log, which begins as a comment does.
_COMWARE = re.compile(r"%\w{3} +\d+ \d\d:\d\d:\d\d:\d{3} ")
_JSON = re.compile(r'\{\s*(?:["}/]|\'\w+\':|$)|\[\s*(?:[\[{\]]|$)')
_XML = re.compile(
    r"<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml|html|gexf|gxl|svg|mx[fg]\w+|graph\s)", re.IGNORECASE
)
# The first of these whose patterns all occur in a JSON text is its format.
_JSON_SIGNS = (
    ("jsonl", (r'^\{\s*"op"\s*:',)),
    ("node-link", (r'"(?:multigraph|directed)"\s*:', r'"(?:graph|nodes|edges|links)"\s*:')),
    ("lldp", (r'^\{\s*"(?:lldp(?:-[a-z]+|_loc_chassis)?|local-chassis)"\s*:\s*[\[{]',)),
    ("ospf", (r'"(?:(?:router|network)LinkStates|areaScopedLinkStateDb|spfHasRun)"\s*:',)),
    ("netjson", (r'"type"\s*:\s*"Network(?:Graph|Collection)"',)),
    ("alertmanager", (r'"alerts"\s*:\s*\[',)),
    ("alertmanager", (r"^\[", r'"fingerprint"\s*:', r'"startsAt"\s*:')),
    ("syslog", (r'"__REALTIME_TIMESTAMP"\s*:',)),
    ("prometheus", (r'"resultType"\s*:', r'"result"\s*:')),
    ("meshviewer", (r'"(?:nodes|links)"\s*:\s*\[', r'"(?:node_id|source_tq|source_addr)"\s*:')),
    ("node-link", (r'"(?:nodes|edges|links)"\s*:\s*\[',)),
    ("neighbors", (neighbors.SIGN,)),
)
# What a router prints, wherever it stands in the log of a terminal.
_SHOWN = {"ospf": ospf.SIGN, "isis": isis.SIGN}
# How these are read if the user says what their columns hold.
_AS_TABLES = {"netbox": "csv", "neighbors": "jsonl"}


def detect(texts: Iterator[str], reading: Reading) -> tuple[str, Iterator[str]]:
    """The format, and all of `texts` again. Of a live text no more is awaited than needed."""
    head, live = "", reading.live
    for text in texts:
        head += text
        if len(head) >= _HEAD_CHARS or (live and _is_enough(head)):
            break
    size = _HEAD_CHARS // 8
    parts = [head] if live else [head[start : start + size] for start in range(0, len(head), size)]
    content = _content(head)
    name = "matrix-market" if matrix_market.BANNER.match(head) else _format_of(content)
    if reading.options.columns:
        name = _AS_TABLES.get(name, name)
    if name in _SHOWN and len(_shown(content)) > 1:
        reading.note(
            "both", None, "its OSPF database is read; for that of IS-IS, add --format isis"
        )
    if name == "csv" and (cause := unread.text(content)):
        raise reading.error(None, cause)
    if name in ("jsonl", "node-link", "meshviewer") and (cause := unread.document(content)):
        raise reading.error(None, cause)
    return name, itertools.chain(parts, texts)


def _content(head: str) -> str:
    """`head` from its first line that is neither blank nor a comment."""
    at = 0
    for line in head.split("\n"):
        if line.strip() and not COMMENT.match(line):
            break
        at += len(line) + 1
    return head[at:].lstrip()


def _is_enough(head: str) -> bool:
    content = _content(head)
    if _JSON.match(content):
        try:
            json.JSONDecoder().raw_decode(content)
        except json.JSONDecodeError as error:
            return "\n" in content[error.pos :]
        except (ValueError, RecursionError):
            pass
        return True
    if terminal.is_log(content) or isis.START.match(content):
        return bool(_shown(content))
    # A line of one word is a title, or the start of a document.
    return any(re.search(r"\S[\s,;|]+\S", line) for line in content.split("\n")[:-1])


def _shown(content: str) -> list[str]:
    return [name for name, sign in _SHOWN.items() if sign.search(content)]


def _format_of(content: str) -> str:
    if _JSON.match(content):
        for name, signs in _JSON_SIGNS:
            if all(re.search(sign, content) for sign in signs):
                return name
        return "jsonl"
    if _XML.match(content):
        return "graphml"
    if bird.START.match(content):
        return "ospf"
    if shown := _shown(content):
        return shown[0]
    if dot.START.match(content):
        return "dot"
    if pajek.START.match(content):
        return "pajek"
    lines = content.split("\n", 2000)[:2000]
    lines = [line for line in lines if _COMWARE.match(line) or not COMMENT.match(line)]
    lines = [line[:2000] for line in lines if line.strip()]
    if _GML.match("\n".join(lines[:50])):
        return "gml"
    if PROBLEM.fullmatch(next((line for line in lines if not line.startswith("c")), "")):
        return "dimacs"
    counted = bool(lines) and lines[0].strip().isdigit()
    lists = lines[1:4] if counted else lines[:3]
    # Without a count of nodes above it, `10:30` is more likely a time of day.
    timed = not counted and any(re.search(r":\d", line) for line in lists)
    if lists and not timed and all(map(NEIGHBOURS.fullmatch, lists)):
        return "adjacency"
    if traps.is_log(lines):
        return "traps"
    if is_log(lines):
        return "syslog"
    if any(map(is_export, lines[:10])):
        return "netbox"
    return "csv"
