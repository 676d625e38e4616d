"""What all parsers share: the user's options, the counts, and the way to report a fault."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from streamcrit.protocol.events import Event
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.values import BadValue

TIME_FORMATS = ("s", "ms", "us", "ns", "days", "dmy", "mdy", "ymd")

# Bad rows beyond this many are only counted.
_BAD_SHOWN = 5


class FormatError(ValueError):
    """A file cannot be read, or not without a guess. The text names the file, line and cause."""

    def __init__(self, file: str, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


class BadRow(FormatError):
    """A fault that spoils one row only."""

    def __init__(self, file: str, line: int | None, fault: str) -> None:
        super().__init__(file, line, f"{fault} (--skip-bad leaves out bad rows)")
        self.args, self._fault = (file, line, fault), fault

    def hopeless(self) -> FormatError:
        """The error for a file in which most rows are bad."""
        cause = "most other rows make no sense either, so it may be no list of links at all"
        return FormatError(self.file, self.line, f"{self._fault}; {cause}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says about a file. Whatever is None is found out from the content.

    `columns` gives the role of each column in order, or maps roles to headings. `node` is the host
    that an LLDP report or a log comes from, `source` the name of the feed in its reports, and
    `labels` gives the label of an alert for each role. `root` has the nodes to mark as roots.
    `latest` is the greatest time to accept, and `max_nodes` the most nodes that a header may state.
    `warn` is told of each assumption, and of the first few rows that are left out.
    """

    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    columns: tuple[str | None, ...] | Mapping[str, str] | None = None
    sheet: str | None = None
    time_format: str | None = None
    timezone: tzinfo | None = None
    ttl: float | None = None
    rename: Callable[[str], str] | None = None
    node: str | None = None
    root: tuple[str, ...] = ()
    source: str | None = None
    labels: Mapping[str, str] | None = None
    skip_bad: bool = False
    latest: float | None = None
    max_nodes: int = Limits.nodes
    warn: Callable[[str], None] | None = None

    @property
    def headings(self) -> Mapping[str, str]:
        """The heading for each role, if `columns` names headings."""
        return self.columns if isinstance(self.columns, Mapping) else {}


@dataclass
class Tally:
    """How many lines, rows, nodes or links gave events, held none, or made no sense."""

    used: int = 0
    skipped: int = 0
    bad: int = 0
    # How many of the bad ones a report has told the daemon of.
    reported: int = 0

    @property
    def hopeless(self) -> bool:
        """Whether so little made sense that it may have done so by chance."""
        return self.bad > max(self.used, 3)

    def __str__(self) -> str:
        return f"{self.used} used, {self.skipped} skipped, {self.bad} not understood"


@dataclass
class Reading:
    """One input on its way to events. It is `live` if its rows are passed on as they arrive.

    `place` is its absolute path or its URL, which stays the same from one run to the next. In a
    `snapshot`, such as the output of a feed's commands, no part is a later copy of another.

    Where several tables are read together, each takes from `options.columns` the headings that it
    has, and adds their roles to `roles_found`, which they share.
    """

    name: str
    options: ReadOptions
    live: bool = False
    place: str = ""
    tally: Tally = field(default_factory=Tally)
    roles_found: set[str] | None = None
    first_bad: BadRow | None = None
    _topics: set[str] = field(default_factory=set)
    snapshot: bool = False
    # The names that several neighbours were seen to have, in this poll or an earlier one.
    shared_names: set[str] = field(default_factory=set)

    def error(self, line: int | None, cause: object) -> FormatError:
        return FormatError(self.name, line, str(cause))

    def entry(self, line: int, convert: Callable[..., list[Event]], *parts: Any) -> list[Event]:
        """The events of one row, node or link, which is counted. `BadValue` rejects it."""
        try:
            events = convert(*parts)
        except BadValue as error:
            self.reject(line, error)
            return []
        self.tally.used += 1
        return events

    def reject(self, line: int | None, cause: object) -> None:
        """Stop at a bad row, unless the user asked to go on."""
        self.first_bad = self.first_bad or BadRow(self.name, line, str(cause))
        if not self.options.skip_bad:
            raise BadRow(self.name, line, str(cause))
        self.leave_out(line, cause)

    def leave_out(self, line: int | None, cause: object) -> None:
        self.tally.bad += 1
        if self.tally.bad <= _BAD_SHOWN:
            self.note(f"bad {self.tally.bad}", line, f"left out: {cause}")

    def note(self, topic: str, line: int | None, text: str) -> None:
        """Tell the user something, once for each topic."""
        if topic not in self._topics:
            self._topics.add(topic)
            if self.options.warn:
                self.options.warn(str(self.error(line, text)))

    def check_roles_found(self) -> None:
        for role, heading in self.options.headings.items():
            if heading and role not in (self.roles_found or ()):
                raise self.error(None, f"no header has the column {heading!r} that --columns names")

    def node_name(self, name: str) -> str:
        return self.options.rename(name) if self.options.rename else name
