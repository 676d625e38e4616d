"""The router, the time and the process in what stands before a log message.

Each relay, collector and viewer adds to a header or rewrites it, so there is no one grammar. Stamps
are cut out first. Of the words that are left, those that can be no host are passed over, and the
program's tag ends the search.
"""

import re
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.text.times import MONTHS


class Header(NamedTuple):
    """`program` and `process` are those of a tag such as ospfd[470]."""

    host: str | None
    t: float | None
    program: str | None = None
    process: str | None = None


_STAMP = re.compile(
    # Cisco marks a time that it does not trust with a star or a dot. Comware has a percent sign.
    r"(?<![^\s:\[])[*.%]?(?:(?P<weekday>Mon|Tue|Wed|Thu|Fri|Sat|Sun),? +)?"
    rf"(?:(?P<year>\d{{4}})[-/ ]+)?(?P<month>(?i:{'|'.join(MONTHS)})|(?<=\d{{4}}[-/])\d\d?)"
    r"[-/ ]+(?P<day>\d\d?)(?: (?P<year_after_day>\d{4}))?[T ]+"
    r"(?P<clock>\d\d:\d\d:\d\d(?:[.,]\d+)?)(?:\.\d+|:\d{3}\b)?"
    r"(?:(?P<zone>Z|[+-]\d\d:?\d\d| [+-]\d\d(?::?\d\d)?\b| (?:UTC|GMT)(?![\w.-]))"
    # A zone's name is known by its place, since a host may be named WEST too.
    r"| [A-Z]{3,5}(?= ?:| \d{4} )|(?(weekday)(?(year) [A-Z]{3,5}(?= ))))"
    r"(?: (?P<last_year>(?:19|20)\d\d)(?=\s|$))?"
)
_PRIORITY = re.compile(r"(?:\d+ )?<\d{1,3}>")
_RFC_5424 = re.compile(r"1 (\S+) (\S+) (\S+) (\S+)(?: \S+ (?:- |(?:\[.*?\])+ )?| ?$)")
# journalctl's short-unix and short-monotonic.
_SECONDS = re.compile(r"(?P<unix>\d{9,10}\.\d+) |\[ *\d+\.\d+[^\]]*\]")
_SEVERITY = (
    r"emerg(?:ency|encies)?|alerts?|crit(?:ical)?|err(?:ors?)?|warn(?:ings?)?|notice|notifications?"
    r"|info(?:rmational)?|debug(?:ging)?"
)
_FACILITY = r"kern|user|mail|daemon|auth(?:priv)?|syslog|cron|local\d"
_UPTIME = r"\d+:\d\d:\d\d(?:\.\d+)?|\d+[ywd]\d+[wdh]"
_NO_HOST = re.compile(
    rf"(?:(?:{_FACILITY})[.:])?(?:{_SEVERITY})|local\d|{_UPTIME}",
    re.IGNORECASE,
)
_NAME = re.compile(r"[^\W_][\w.:-]*")
_TAG = re.compile(r"(?P<program>[^\s\[]+)\[(?P<process>\d+)\]:?")
_PROGRAM = re.compile(
    r"(?:ospf|ospf[36]|ospfv[23]|bgp|isis|rib|rpd|ebra|zebra|frr|kernel|system|mib2)d?(?:-\d+)?:",
    re.IGNORECASE,
)
_MNEMONIC = re.compile(r"[^,;\t]*%[A-Z_-]+-\d-\w+ ?: ", re.IGNORECASE)
_SEQUENCE = re.compile(r"\d+:")
# Stands for a stamp that was cut out.
_CUT = "\0"


def parse(header: str, now: float, zone: tzinfo | None) -> Header:
    """The time is the first in the header. Without a `zone`, one that names none is local."""
    header = _plain(header)
    stamp, t = _STAMP.search(header), None
    if seconds := _SECONDS.match(header):
        header = f"{_CUT} {header[seconds.end() :]}"
    if seconds and seconds["unix"]:
        t = float(seconds["unix"])
    elif stamp:
        t = _time(stamp, now, zone)
    words = _STAMP.sub(f" {_CUT} ", header).split()
    tag = next(filter(None, map(_TAG.fullmatch, words)), None)
    return Header(_host(words), t, *(tag.groups() if tag else ()))


def is_log_line(line: str) -> bool:
    """Whether a line begins as those of a log do, and no row of a table does."""
    if _PRIORITY.match(line):
        return bool(re.match(r"\S+ .*[ :]", line))
    if _MNEMONIC.match(line):
        return True
    start = _SECONDS.match(line) or _STAMP.search(line, 0, 60)
    if not start or line[: start.start()].strip("0123456789: "):
        return False
    tagged = re.match(r":?((?:\s+[^\s,;]*[^\s,;:]){1,4}?):\s+\S+\s", line[start.end() :])
    # A host and a program's tag, besides any severity.
    return tagged is not None and sum(not _NO_HOST.fullmatch(w) for w in tagged[1].split()) <= 2


def _plain(header: str) -> str:
    """Without its priority, and in the traditional order if it is of RFC 5424."""
    if priority := _PRIORITY.match(header):
        header = header[priority.end() :]
        if fields := _RFC_5424.match(header):
            stamp, host, program, process = fields.groups()
            tag = f"{program}[{process}]:" if process.isdigit() else f"{program}:"
            # Cisco's number and name follow, if rsyslog took the number for the program.
            return f"{stamp} {host} {tag} {header[fields.end() :] if program.isdigit() else ''}"
    return header


def _host(words: list[str]) -> str | None:
    """A name after Cisco's sequence number is the router's own, and beats a collector's for it."""
    host = before = None
    for word in words:
        numbered = before is not None and _SEQUENCE.fullmatch(before)
        before, name = word, word if word.endswith("::") else word.removesuffix(":")
        if _TAG.fullmatch(word) or _PROGRAM.fullmatch(word) or word.startswith("%"):
            break
        if not _is_name(name):
            continue
        if numbered:
            return name
        if host:
            break
        host = name
    return host


def _is_name(word: str) -> bool:
    if not _NAME.fullmatch(word) or _NO_HOST.fullmatch(word):
        return False
    return any(map(str.isalpha, word)) or is_address(word)


def _time(stamp: re.Match[str], now: float, zone: tzinfo | None) -> float | None:
    """A time without a year is the latest such time that is not more than a day ahead."""
    month = (
        int(stamp["month"])
        if stamp["month"].isdigit()
        else MONTHS.index(stamp["month"].lower()) + 1
    )
    offset = (stamp["zone"] or "").strip().replace("UTC", "Z").replace("GMT", "Z")
    stated = stamp["year"] or stamp["year_after_day"] or stamp["last_year"]
    this_year = datetime.fromtimestamp(now, UTC).year
    for year in [int(stated)] if stated else range(this_year + 1, this_year - 8, -1):
        try:
            text = f"{year:04}-{month:02}-{int(stamp['day']):02}T{stamp['clock']}{offset}"
            moment = datetime.fromisoformat(text)
            t = moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except (ValueError, OverflowError, OSError):
            continue
        if stated or t <= now + 86400:
            return max(t, 0.0)
    return None
