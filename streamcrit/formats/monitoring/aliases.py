"""An alias file: each line has the names of one node.

The node takes the first name that is not an IP address, so a hosts file serves as it is. Names
match in any case, and an IPv6 address in any spelling.
"""

import ipaddress
import re
from collections.abc import Mapping
from pathlib import Path

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import decode, numbered_lines
from streamcrit.formats.text.source import open_source
from streamcrit.protocol.values import BadValue, show

_NAME = re.compile(r'"([^"]+)"|(#.*)|([^\s,;="]+)')


class Aliases:
    """A function from any name to its node. `names` are all that the file has, in lower case."""

    def __init__(self, nodes: Mapping[str, str]) -> None:
        self._nodes, self.names = nodes, nodes.keys()

    def __call__(self, name: str) -> str:
        return self._nodes.get(_folded(name), name)


def read_aliases(path: str | Path, options: ReadOptions) -> Aliases:
    """Raises `FormatError` if a name has two nodes."""
    owners: dict[str, tuple[str, int]] = {}
    with open_source(path) as source:
        reading = Reading(source.name, options)
        for line, text in numbered_lines(decode(source.chunks(), reading), reading):
            try:
                names = [] if COMMENT.match(text) else _names(text)
            except BadValue as error:
                raise reading.error(line, error) from None
            if not names:
                continue
            node = next((name for name in names if not is_address(name)), names[0])
            # A hosts file gives localhost several lines.
            node = owners.get(_folded(node), (node, line))[0]
            for name in names:
                owner, since = owners.setdefault(_folded(name), (node, line))
                if owner != node:
                    cause = f"{show(name)} is already a name of {show(owner)}, on line {since}"
                    raise reading.error(line, cause)
    return Aliases({name: node for name, (node, _) in owners.items()})


def _names(text: str) -> list[str]:
    found = [quoted or plain for quoted, comment, plain in _NAME.findall(text) if not comment]
    if len(found) == 1:
        raise BadValue(f"{show(found[0])} stands alone; a line has a node and its other names")
    return [field("a name", cells.name, name) for name in found]


def _folded(name: str) -> str:
    return str(ipaddress.ip_address(name)) if ":" in name and is_address(name) else name.casefold()
