"""A router's log: each line about an adjacency, a port or a restart is a report of its own."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import field
from streamcrit.formats.monitoring import log_headers, log_messages, traps
from streamcrit.formats.monitoring.entries import (
    Lines,
    Observation,
    convert_lines,
    parse_log,
    report,
    shortened,
)
from streamcrit.formats.monitoring.log_headers import Header
from streamcrit.formats.monitoring.log_messages import Message
from streamcrit.formats.text import cells
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

SOURCE = "syslog"

_LINE_CHARS = 2048
# The programs that keep one process id for as long as they keep their neighbours.
_ROUTING = re.compile(r"(?:.*/)?(?:(?:ospf6?|isis|bgp)d(?P<instance>-\d+)?|(?P<system>.+:)?rpd)")
_TITLES = {"v": "the neighbour's name", "u_port": "the port's name"}


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    return parse_log(texts, "messages", partial(translate, sender=reading.options.node), reading)


def is_log(lines: list[str]) -> bool:
    """Whether these first lines of a text are those of a log."""
    # journalctl writes notes such as "-- Boot 1f2e --" between its lines.
    head = [line for line in lines[:20] if not line.startswith("-- ")]
    if 2 * sum(map(log_headers.is_log_line, head)) > len(head):
        return True
    for line in lines:
        with suppress(BadValue):
            message = log_messages.find(line)
            if message and not re.search(r'[,;"\t]', line[: message.start]):
                return True
    return False


def translate(lines: Lines, reading: Reading, now: float, sender: str | None) -> list[Event]:
    """The reports with their logged times. `sender` stands in where a line names no host."""

    def read(line: str) -> list[Event]:
        found = _reports(line, reading, now, sender)
        reading.tally.used += bool(found)
        reading.tally.skipped += not found
        return found

    return convert_lines(lines, SOURCE, read, reading, now)


def _reports(line: str, reading: Reading, now: float, sender: str | None) -> list[Event]:
    line = (_from_journal(line) if line.startswith("{") else line)[:_LINE_CHARS].strip()
    if not (message := log_messages.find(line)):
        if traps.mentions_link_trap(line):
            reading.note("traps", None, "it has SNMP traps, which only --format traps reads")
        elif log_messages.is_unknown_change(line):
            text = (
                "lines of this form seem to tell of neighbours, but are not known and are skipped"
            )
            reading.note("unknown", None, f"{text}: {line[:300]!r}")
        return []
    header = log_headers.parse(
        re.sub(r"\S+$", "", line[: message.start][:300]), now, reading.options.timezone
    )
    if not (host := header.host or sender):
        raise BadValue("the line does not name its router; give --node")
    host = field("the router's name", cells.name, host)
    if message.said is not None:
        said = _observation(message.said, host, header, reading)
        return [report(reading, "syslog", [said], source=SOURCE, t=header.t)]
    if message.possible:
        if not (header.process and _ROUTING.fullmatch(header.program or "")):
            return []
        evidence = "bgp" if message.protocol == "bgp" else "adjacency"
        running = {"u": host, "evidence": evidence, "process": shortened(header.process)}
        each = [running | {"protocol": protocol} for protocol in _restarted(message, header)]
        return [report(reading, "syslog", each, source=SOURCE, t=header.t)]
    restart = {"t": header.t, "full": True, "observer": host}
    return [
        report(reading, "syslog", [], source=SOURCE, protocol=protocol, **restart)
        for protocol in _restarted(message, header)
    ]


def _observation(said: Observation, host: str, header: Header, reading: Reading) -> Observation:
    for name, value in said.items():
        if isinstance(value, str):
            said[name] = field(_TITLES.get(name, name), cells.name, value)
    if said["evidence"] == "bgp" and "v" not in said:
        said |= {"v": shortened(f"{reading.node_name(host)}:{said['u_port']}"), "guess": True}
        if reading.node_name(said["v"]) == said["v"]:
            text = f"an unnumbered BGP peer has no name, so {show(said['v'])} stands in for it"
            reading.note("unnumbered", None, f"{text}; feed LLDP too, or list that in --aliases")
    if "protocol" in said and _ROUTING.fullmatch(header.program or ""):
        said["protocol"] = shortened(said["protocol"] + _instance(header))
        said["process"] = shortened(str(header.process))
    return {"u": host, **said}


def _restarted(message: Message, header: Header) -> list[str | None]:
    if message.protocol is None:
        return [None]
    protocols = ["bgp", "bgp6"] if message.protocol == "bgp" else [message.protocol]
    return [shortened(protocol + _instance(header)) for protocol in protocols]


def _instance(header: Header) -> str:
    """What tells a router's processes for one protocol apart, after a space."""
    found = _ROUTING.fullmatch(header.program or "")
    name = found and (found["instance"] or found["system"])
    return f" {name.strip('-:')}" if name else ""


def _from_journal(line: str) -> str:
    """An entry of `journalctl -o json`, as `-o short-unix` writes it."""
    try:
        entry = json.loads(line)
        t = int(entry["__REALTIME_TIMESTAMP"]) / 1e6
        process = entry.get("SYSLOG_PID") or entry.get("_PID")
        tag = f"{entry.get('SYSLOG_IDENTIFIER', '-')}{f'[{process}]' if process else ''}"
        return f"{t:.6f} {entry.get('_HOSTNAME', '-')} {tag}: {entry['MESSAGE']}"
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
        return line
