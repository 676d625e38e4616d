"""An alias file: each line has the names of one node.

The node takes the first name that is not an IP address, so a hosts file serves as it is. Names
match in any case, and an IPv6 address in any spelling.
"""

import ipaddress
import re
import time
from collections import defaultdict
from collections.abc import KeysView
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from typing import Any

from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring.entries import shortened
from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.tables.rows import COMMENT
from streamcrit.formats.text import cells
from streamcrit.formats.text.decoding import decode, numbered_lines
from streamcrit.formats.text.source import open_source
from streamcrit.protocol.values import BadValue, show

_LOOK_SECONDS = 1.0
_NAMES_KEPT = 1 << 18
_NAME = re.compile(r'"([^"]+)"|(#.*)|([^\s,;="]+)')


class Aliases:
    """A function from any name to its node, which follows changes of the file."""

    def __init__(self, path: str | Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self._stamp, self._looked = _stamp(path), time.monotonic()
        self._nodes = _read(path, options)
        # Each name that was asked for, with the answer; and the answers that have changed since.
        self._answers: dict[str, str] = {}
        self._moved: dict[str, str] = {}

    @property
    def names(self) -> KeysView[str]:
        """All that the file has, in lower case."""
        self.refresh()
        return self._nodes.keys()

    def __call__(self, name: str) -> str:
        if (node := self._answers.get(name)) is None:
            node = self._nodes.get(_folded(name), name)
            if len(self._answers) < _NAMES_KEPT:
                self._answers[name] = node
        return node

    def refresh(self) -> None:
        """Read the file again if it has changed. A faulty or empty one changes nothing."""
        if time.monotonic() - self._looked < _LOOK_SECONDS:
            return
        before, self._stamp, self._looked = self._stamp, _stamp(self._path), time.monotonic()
        if not self._stamp or self._stamp == before:
            return
        listed = self._nodes.keys()
        try:
            self._nodes = _read(self._path, self._options)
        except (FormatError, OSError) as error:
            if self._options.warn:
                self._options.warn(f"{error}; the earlier aliases stay in use")
            return
        # A node's name that the file has dropped was the file's own, and no feed's.
        dropped = listed - self._nodes.keys()
        earlier = {
            a: b for a, b in list(self._answers.items()) if a != b or _folded(a) not in dropped
        }
        self._answers = {name: self._nodes.get(_folded(name), name) for name in earlier}
        heirs: defaultdict[str, set[str]] = defaultdict(set)
        for name, node in earlier.items():
            heirs[node].add(self._answers[name])
        nodes = set(self._answers.values())
        # A name that is a node's own again moves to itself, which takes back its last move.
        self._moved |= {old: old for old in nodes & self._moved.keys()}
        self._moved |= {
            old: new.pop() for old, new in heirs.items() if len(new) == 1 and old not in nodes
        }

    def moves(self) -> list[dict[str, Any]]:
        """Observations that tell the daemon which of its nodes the file now calls otherwise."""
        return [
            {"u": new, "evidence": "device", "id": shortened(f"alias {old}"), "names": [old]}
            for old, new in self._moved.items()
        ]


def read_aliases(path: str | Path, options: ReadOptions) -> Aliases:
    """Raises `FormatError` if a name has two nodes."""
    return Aliases(path, options)


def _stamp(path: str | Path) -> tuple[int, ...]:
    """Empty for a pipe, and for a file that is gone or is just being written anew."""
    with suppress(OSError):
        if S_ISREG((found := Path(path).stat()).st_mode) and found.st_size:
            return found.st_ino, found.st_size, found.st_mtime_ns
    return ()


def _read(path: str | Path, options: ReadOptions) -> dict[str, str]:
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
    return {name: node for name, (node, _) in owners.items()}


def _names(text: str) -> list[str]:
    found = [quoted or plain for quoted, comment, plain in _NAME.findall(text) if not comment]
    if len(found) == 1:
        raise BadValue(f"{show(found[0])} stands alone; a line has a node and its other names")
    return [field("a name", cells.name, name) for name in found]


def _folded(name: str) -> str:
    return str(ipaddress.ip_address(name)) if ":" in name and is_address(name) else name.casefold()
