"""Times as people write them, to Unix seconds.

A number's unit shows in its size. Whatever could be read in two ways is settled by the rest of the
file or by --time-format, and otherwise refused. A time without a zone is in UTC, or in --timezone.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.text import cells, zones
from streamcrit.protocol import values
from streamcrit.protocol.values import BadValue, refuse, show

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
CLOCK = r"(?P<hour>\d\d?):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?P<half>[ap]m)?"

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
# From 1973 to 2286 no two units overlap.
_EARLIEST, _LATEST = 1e8, 1e10
# A file whose numbers all lie in one of these ranges may hold dates instead of seconds.
_DATE_RANGES = {
    "days": (32874, 55153, "a spreadsheet's days"),
    "ymd": (19700101, 21001231, "dates without dashes"),
}
_SPREADSHEET_EPOCH = 25569
_DATE = re.compile(
    r"(?:[a-z]{3},? (?=[a-z]|\d+ [a-z]))?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<b>\d\d?|[a-z]{3,9})[-/., ] ?(?P<c>\d{1,4})"
    rf"(?:(?:t|,? +){CLOCK})?\s*(?:z|utc|gmt)?(?P<zone>[+-]\d\d(?::?\d\d)?|(?<=utc|gmt)[+-]\d)?"
)
# As `date` prints it: Tue Mar  4 10:00:00 UTC 2025
_YEAR_LAST = re.compile(
    r"(?:[A-Za-z]{3} )?([A-Za-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d(?: [AP]M)?(?: UTC| GMT)?) (\d{4})"
)


class MonthComesFirst(Exception):
    """Dates were read day first, and now one shows that the file must be read again."""


def unit_of(number: float) -> str | None:
    """The unit in which `number` is a Unix time of our age."""
    return next((u for u, per in _PER_SECOND.items() if _EARLIEST <= number / per < _LATEST), None)


def is_date(text: str) -> bool:
    text = text.strip()
    if not text[:1].isalnum() or cells.is_number(text):
        return False
    text = _without_zone_name(text)[0].lower()
    with suppress(ValueError):
        return bool(datetime.fromisoformat(text.upper()))
    found = _DATE.fullmatch(text)
    return bool(found and (found["hour"] or 4 in (len(found["a"]), len(found["c"]))))


def _without_zone_name(text: str) -> tuple[str, str | None]:
    text, zone = zones.split(text.replace("\xa0", " ").replace("\u202f", " "))
    if found := _YEAR_LAST.fullmatch(text):
        text = found.expand(r"\1 \2 \4 \3")
    return text, zone


class Times:
    """The times of one file. `unit` is what its heading says. Call `finish` after the last."""

    def __init__(
        self, reading: Reading, unit: str | None = None, *, decimal_comma: bool = False
    ) -> None:
        self._reading = reading
        self._format = reading.options.time_format or unit
        self._decimal_comma = decimal_comma
        self._order = self._format if self._format in ("dmy", "mdy", "ymd") else None
        self._doubt: tuple[int, str] | None = None
        self._least, self._most = math.inf, -math.inf
        self._zoned: set[bool] = set()

    def parse(self, value: Any, line: int | None) -> float:
        """Without a `line`, whatever needs one for its message raises `BadValue`."""
        if isinstance(value, str) and self._is_date(value := value.strip()):
            seconds = self._date(value, line)
        else:
            try:
                number = cells.number(value, decimal_comma=self._decimal_comma)
            except BadValue:
                if isinstance(value, str) and cells.is_number(value):
                    raise
                raise refuse("a number or a date such as 2025-03-04T10:00:00Z", value) from None
            seconds = self._seconds(number, line)
        latest = self._reading.options.latest
        if latest is not None and seconds > latest:
            raise BadValue(f"{show(value)} lies in the future; check --timezone or --time-format")
        return values.instant(seconds)

    def column(self, column: Sequence[Any]) -> Sequence[float]:
        """`parse` of each. Numbers of one unit are checked by their least and greatest."""
        if bool in set(map(type, column)):
            raise BadValue("must not be true or false")
        try:
            if self._format == "ymd":
                raise ValueError
            numbers = list(map(float, column))
        except (ValueError, OverflowError):
            known = {each: self.parse(each, None) for each in dict.fromkeys(column)}
            return list(map(known.__getitem__, column))
        least, most = min(numbers), max(numbers)
        values.instant(self.parse(least, None) + self.parse(most, None) + 0 * sum(numbers))
        unit = self._format if self._format in (*_PER_SECOND, "days") else unit_of(most) or "s"
        if unit == "s":
            return numbers
        if unit == "days" or unit_of(least) != unit_of(most):
            return [self._seconds(number, None) for number in numbers]
        return [number / _PER_SECOND[unit] for number in numbers]

    def finish(self) -> None:
        if self._doubt and not self._order:
            raise self._either_order(*self._doubt)
        for name, (least, most, what) in _DATE_RANGES.items():
            if least <= self._least <= self._most <= most and not self._reading.live:
                cause = f"times such as {self._least:.12g} could be seconds or {what}"
                raise self._reading.error(None, f"{cause}; give --time-format s or {name}")
        if len(self._zoned) == 2 and self._reading.options.timezone is None:
            text = "some times have no zone and were read as UTC; --timezone sets another"
            self._reading.note("zone", None, text)

    def _is_date(self, text: str) -> bool:
        if text.isdigit():
            return self._format == "ymd"
        return ":" in text or is_date(text) or bool(self._order and _DATE.fullmatch(text))

    def _seconds(self, number: float, line: int | None) -> float:
        if self._format == "days":
            return round((number - _SPREADSHEET_EPOCH) * 86400, 3)
        if self._format in _PER_SECOND:
            return number / _PER_SECOND[self._format]
        if not 0 <= number < math.inf:
            return values.instant(number)
        unit = "s" if number < _LATEST else unit_of(number)
        least, most = min(self._least, number), max(self._most, number)
        if unit is None or (least < _EARLIEST and most >= _LATEST):
            cause = f"the unit of the time {number:.17g} is unclear; give --time-format"
            raise self._reading.error(line, f"{cause} s, ms, us or ns") if line else BadValue(cause)
        self._least, self._most = least, most
        return number / _PER_SECOND[unit]

    def _date(self, text: str, line: int | None) -> float:
        try:
            iso = f"{text[:8]}T{text[8:] or '00'}" if text.isdigit() else text
            try:
                moment = datetime.fromisoformat(iso)
            except ValueError:
                moment = self._spelled(text, line)
            self._zoned.add(moment.tzinfo is not None)
            zone = moment.tzinfo or self._reading.options.timezone or UTC
            return moment.replace(tzinfo=zone).timestamp()
        except _Unsettled:
            if line is None:
                raise BadValue("is in doubt") from None
            raise self._either_order(line, text) from None
        except BadValue:
            raise
        except (ValueError, OverflowError):
            raise refuse("a date such as 2025-03-04T10:00:00Z", text) from None

    def _spelled(self, text: str, line: int | None) -> datetime:
        text, zone = _without_zone_name(text)
        moment = datetime.fromisoformat(self._as_iso(text, line))
        if zone and moment.tzinfo is None:
            return zones.place(moment, zone, self._reading.options.timezone)
        return moment

    def _as_iso(self, text: str, line: int | None) -> str:
        if not (found := _DATE.fullmatch(text.lower())):
            raise ValueError
        year, month, day = self._year_month_day(found, text, line)
        hour = int(found["hour"] or 0)
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"] == "pm")
        zone = found["zone"] or ("Z" if text.lower().endswith(("z", "utc", "gmt")) else "")
        zone = f"{zone[0]}0{zone[1]}" if len(zone) == 2 else zone
        year += 0 if year > 99 else 1900 if year >= 70 else 2000
        return f"{year:04}-{month:02}-{day:02}T{hour:02}:{found['rest'] or '00'}{zone}"

    def _year_month_day(self, found: re.Match[str], text: str, line: int | None) -> Sequence[int]:
        words = found.group("a", "b", "c")
        a, b, c = (int(word) if word.isdigit() else MONTHS.index(word[:3]) + 1 for word in words)
        if words[0].isalpha():
            return c, a, b
        if len(words[0]) == 4 or (self._order == "ymd" and len(words[2]) < 4):
            return a, b, c
        if words[1].isalpha():
            return c, b, a
        if self._order is None and found["mark"] != "." and a != b:
            self._settle(a, b, text, line)
        return (c, a, b) if self._order == "mdy" else (c, b, a)

    def _settle(self, first: int, second: int, text: str, line: int | None) -> None:
        if max(first, second) > 31 or min(first, second) > 12:
            raise ValueError
        if first > 12:
            self._order = "dmy"
        elif second > 12:
            if self._doubt:
                raise MonthComesFirst
            self._order = "mdy"
        elif not self._doubt:
            if line is None or self._reading.live:
                raise _Unsettled
            self._doubt = line, text

    def _either_order(self, line: int, text: str) -> Exception:
        cause = f"the date {show(text)} could have the day or the month first"
        return self._reading.error(line, f"{cause}; give --time-format dmy or --time-format mdy")


class _Unsettled(Exception):
    """A date is in doubt, and no later row can be waited for."""
