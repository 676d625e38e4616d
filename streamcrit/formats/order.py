"""The order in which a file's events happened, where its times and its lines disagree.

Sorting by time alone can put a link's `up` before the `down` that it ended, and so make a short
outage last. Three things are therefore taken from the order of the lines:

- which pass of the repeated hour in autumn a local time belongs to;
- the order of changes with equal times, which may be reversed in a file that runs newest first;
- in a log, the place of lines that a router wrote while its clock was wrong.

A link's ups and downs alternate, so of two orders the one with fewer repeated states is believed.
"""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from operator import itemgetter

from streamcrit.formats.context import Reading
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import show

_HOUR, _DAY = 3600, 86400
# Lines overtake each other on their way to a log by up to so many seconds.
_JITTER = 60
_NO_STATE, _UP, _DOWN = range(3)
_STATES = {"up": _UP, "node_up": _UP, "down": _DOWN, "node_down": _DOWN, "remove": _DOWN}


def sort_keys(events: Iterable[Event], before: float) -> list[float]:
    """The time of each event, or else of the last one before it that has a time."""
    return [before := event["t"] if "t" in event else before for event in events]  # noqa: SIM401


def in_order(events: list[Event], reading: Reading, before: float = 0.0) -> list[Event]:
    """The same events, sorted. Leading ones without a time count as of the time `before`."""
    times = sort_keys(events, before)
    if times == sorted(times):
        return events
    return [event for _, event in sorted(with_keys(events, reading, before), key=itemgetter(0))]


def mend_times(log: list[Event], reading: Reading) -> list[Event]:
    """Mend the times of a log that is followed, in place. Its lines are in order for certain."""
    timed = (event for event in log if "t" in event)
    for event, t in zip(timed, _Timeline(log, reading, followed=True).times, strict=True):
        event["t"] = t
    return log


def with_keys(
    events: Iterable[Event], reading: Reading, before: float = 0.0
) -> Iterator[tuple[tuple[float, int], Event]]:
    """Each event, with its time mended, after its key for sorting. `events` is read repeatedly."""
    timeline = _Timeline(events, reading)
    line = 0
    for place, event in enumerate(events):
        rank = place
        if "t" in event:
            if (before := timeline.times[line]) != event["t"]:
                event["t"] = before
            rank = -place if timeline.reversed[line] else place
            line += 1
        yield (before, rank), event


class _Timeline:
    """The events that have a time, which are called lines here and counted from 0.

    `times` has the true time of each, and `reversed` marks those whose ties are to be turned round.
    """

    def __init__(
        self, events: Iterable[Event], reading: Reading, *, followed: bool = False
    ) -> None:
        self._reading, self._followed = reading, followed
        self.times, self._subjects, self._states = array("d"), array("q"), bytearray()
        routers: dict[str, array[int]] = defaultdict(lambda: array("q"))
        # Of a table, only the links and nodes that ever fail can come to harm.
        failing: dict[int, Hashable] = {}
        for line, event in enumerate(each for each in events if "t" in each):
            router, subject, state = _change(event)
            self.times.append(event["t"])
            self._subjects.append(hash(subject))
            self._states.append(state)
            if router is not None:
                routers[router].append(line)
            elif state == _DOWN:
                failing[hash(subject)] = subject
        self.reversed = bytearray(len(self.times))
        rows = {number: array("q") for number in failing}
        for line, number in enumerate(self._subjects if rows else ()):
            if number in rows:
                rows[number].append(line)
        self._zone = reading.options.timezone or (None if routers else UTC)
        lines = range(len(self.times))
        rises, falls = self._steps(routers.values() or [lines])
        self._newest_first = not followed and falls > max(rises, 1 if routers else 0)
        self._shuffled = not routers and 3 * min(rises, falls) > max(rises, falls, 3)
        if not self._shuffled and self._zone is not UTC:
            self._mend_repeated_hour(lines[::-1] if self._newest_first else lines)
            rises, falls = self._steps(routers.values() or [lines])
        self._surely_newest_first = falls > 2 + 4 * rises
        for router, own in routers.items():
            self._settle(own, router, is_log=True)
        for number, own in rows.items():
            self._settle(own, failing[number], is_log=False)

    def _steps(self, groups: Iterable[Sequence[int]]) -> tuple[int, int]:
        """How often the time rises from one line to the next, and how often it falls."""
        rises = falls = 0
        for lines in groups:
            for a, b in itertools.pairwise(map(self.times.__getitem__, lines)):
                rises += a < b
                falls += a > b and (
                    self._zone is UTC or a - b >= _HOUR or self._second_pass(b) <= a
                )
        return rises, falls

    def _second_pass(self, t: float) -> float:
        """The later moment at which local clocks show the same as at `t`, or else `t`."""
        if not _DAY < t < 1e10:
            return t
        later = datetime.fromtimestamp(t, self._zone).replace(fold=1).timestamp()
        return later if later > t + 1 else t

    def _mend_repeated_hour(self, lines: Sequence[int]) -> None:
        times = self.times
        for above, line in itertools.pairwise(lines):
            if _JITTER < times[above] - times[line] < 2 * _HOUR:
                times[line] = self._second_pass(times[line])

    def _settle(self, lines: Sequence[int], name: Hashable, *, is_log: bool) -> None:
        """Choose the order of one router's lines, or of a table's rows for one link or node."""
        onward, backward = (lines[::-1], lines) if self._newest_first else (lines, lines[::-1])
        if is_log and (unset := self._unset_clock(onward)):
            self._follow_lines(onward, str(name), unset)
        if self._followed:
            return
        chosen = by_time = sorted(onward, key=self.times.__getitem__)
        in_doubt = self._newest_first and not self._surely_newest_first
        if not (is_log or in_doubt) and by_time == list(onward) and not self._has_tie(by_time):
            return
        turned = self._newest_first
        if self._newest_first or self._shuffled:
            # A spreadsheet that sorts newest first leaves equal times as they were.
            other = sorted(backward, key=self.times.__getitem__)
            if self._repeats(other) < self._repeats(by_time):
                chosen, turned = other, not turned
            elif self._is_rival(other, by_time):
                self._warn(name, "has an up and a down at one time, and either could be the last")
        if turned and (is_log or self._has_tie(chosen)):
            for line in lines:
                self.reversed[line] = True
        if is_log and list(onward) != by_time:
            step = max(self.times[a] - self.times[b] for a, b in itertools.pairwise(onward))
            if self._repeats(onward) < self._repeats(chosen) + (step <= _HOUR):
                self._follow_lines(onward, str(name))
                return
        # The order of shuffled rows says something only if their times make less sense.
        plain = onward if self._surely_newest_first else lines
        if self._is_rival(plain, chosen, by=self._shuffled or self._surely_newest_first):
            self._warn(name, "ends in another state by its times than by the order of the lines")

    def _unset_clock(self, lines: Sequence[int]) -> set[int]:
        """The lines from a clock that began anew, between lines that are in order without them."""
        times, unset = self.times, set()
        runs = itertools.groupby(lines, key=lambda line: _is_boot_date(times[line]))
        parts = [(is_boot, list(run)) for is_boot, run in runs]
        for at, (is_boot, run) in enumerate(parts):
            if is_boot and len(parts) > 1:
                before = times[parts[at - 1][1][-1]] if at else None
                after = times[parts[at + 1][1][0]] if at + 1 < len(parts) else None
                early = before is not None and times[run[0]] < before - _DAY
                late = after is not None and times[run[-1]] > after + _DAY
                if (early or late) and (before is None or after is None or before <= after):
                    unset.update(run)
        return unset

    def _follow_lines(self, lines: Sequence[int], router: str, unset: Iterable[int] = ()) -> None:
        """Give the `unset` lines, or else all that step back, the time of the line before."""
        times, unset = self.times, set(unset)
        latest = next(times[line] for line in lines if line not in unset)
        for line in lines:
            if line in unset or (not unset and times[line] < latest):
                if abs(times[line] - latest) > _JITTER:
                    text = (
                        f"the clock of {show(router)} jumps from {_shown(latest)} to "
                        f"{_shown(times[line])}; its lines were kept in their order, at the last "
                        "good time, so an outage there may have been longer"
                    )
                    self._reading.note("clock", None, text)
                times[line] = latest
            latest = times[line]

    def _has_tie(self, lines: Sequence[int]) -> bool:
        return any(self.times[a] == self.times[b] for a, b in itertools.pairwise(lines))

    def _outcome(self, lines: Iterable[int]) -> tuple[int, dict[int, int]]:
        """How many of these lines repeat a state, and the last state of each subject."""
        repeats, last = 0, dict[int, int]()
        for line in lines:
            if state := self._states[line]:
                repeats += last.get(self._subjects[line]) == state
                last[self._subjects[line]] = state
        return repeats, last

    def _repeats(self, lines: Iterable[int]) -> int:
        return self._outcome(lines)[0]

    def _is_rival(self, other: Iterable[int], chosen: Iterable[int], by: int = 0) -> bool:
        """Whether another order ends differently, and has at least `by` fewer repeats."""
        (repeats, last), (least, chosen_last) = self._outcome(other), self._outcome(chosen)
        return repeats + by <= least and last != chosen_last

    def _warn(self, name: Hashable, doubt: str) -> None:
        if isinstance(name, tuple):
            what = " to ".join(show(end) for end in name[:2] if end)
        else:
            what = f"a link of {show(name)}"
        text = f"{what} {doubt}; it was sorted by time, so check its state, and --timezone"
        self._reading.note("doubtful order", None, text)


def _change(event: Event) -> tuple[str | None, Hashable, int]:
    """The router of a log line, the link, port or node that an event is about, and its state."""
    if event["op"] != "report":
        u, v, key = event.get("u", ""), event.get("v", ""), event.get("key", "")
        return None, (u, v, key) if u < v else (v, u, key), _STATES.get(event["op"], _NO_STATE)
    said: object = next(iter(event.get("observations") or ()), {})
    if event.get("kind") not in ("syslog", "traps") or not isinstance(said, dict):
        return None, None, _NO_STATE
    subject = tuple(str(said.get(part)) for part in ("evidence", "protocol", "v", "u_port"))
    router = str(said.get("u", event.get("observer")))
    return router, subject, _STATES.get(str(said.get("state")), _NO_STATE)


def _is_boot_date(t: float) -> bool:
    """Without a battery, clocks start on 1 January, or Cisco's on 1 March, in any zone."""
    if t > 1e10:
        return False
    days = (datetime.fromtimestamp(t + shift, UTC) for shift in (-_DAY / 2, _DAY / 2))
    return any(day.day == 1 and day.month in (1, 3) for day in days)


def _shown(t: float) -> str:
    return f"{datetime.fromtimestamp(min(t, 1e10), UTC):%Y-%m-%dT%H:%M:%SZ}"
