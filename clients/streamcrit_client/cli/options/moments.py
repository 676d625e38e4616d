"""Times as they are typed for --at, --from, --to and --exclude."""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

import click

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.text.times import Times

_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+) ?")
_SPAN = re.compile(rf"(?:{_AMOUNT.pattern})+")
_AGO = re.compile(rf"{_SPAN.pattern} ago")
_DAY_AND_CLOCK = re.compile(r"(?:(today|yesterday|tomorrow) ?)?(\d\d?:\d\d(?::\d\d)?)?")


def parse_moment(flag: str, text: str, zone: tzinfo | None, after: float | None = None) -> float:
    """Unix seconds. A time that names no zone is in `zone`, or else in UTC, as in files.

    A time of day alone is the last time that the clock showed it, or the first `after` a time.
    """
    words, now = " ".join(text.lower().split()), time.time()
    if words == "now":
        return now
    try:
        if _AGO.fullmatch(words):
            return now - _seconds(words.removesuffix("ago"))
        if words.startswith("in ") and _SPAN.fullmatch(words[3:]):
            return now + _seconds(words[3:])
        if after is not None and is_time_of_day(words):
            start = datetime.fromtimestamp(after, zone or UTC)
            return min(
                t for day in ("today", "tomorrow") if (t := _near(day, words, start)) >= after
            )
        if words and (found := _DAY_AND_CLOCK.fullmatch(words)):
            return _near(found[1], found[2], datetime.fromtimestamp(now, zone or UTC))
        return Times(Reading(flag, ReadOptions(timezone=zone))).parse(text, None)
    except ValueError:
        expected = 'seconds, or a time such as 2025-03-04T10:00:00Z, 03:00 or "2h ago"'
        raise click.UsageError(f"{flag} takes {expected}, got {text!r}") from None


def is_time_of_day(text: str) -> bool:
    return bool((found := _DAY_AND_CLOCK.fullmatch(text.strip())) and found[2] and not found[1])


def parse_span(flag: str, text: str) -> float:
    """Seconds, from a number of them or from words such as "7d" or "1h 30m"."""
    words = " ".join(text.lower().split()) + "s" * text[-1:].isdecimal()
    with suppress(ValueError):
        if _SPAN.fullmatch(words):
            return _seconds(words)
    raise click.UsageError(f'{flag} takes seconds, or a span such as 7d or "1h 30m", got {text!r}')


def _seconds(words: str) -> float:
    return sum(float(number) * _unit(name) for number, name in _AMOUNT.findall(words))


def _unit(name: str) -> int:
    stem = name.removesuffix("s") or "s"
    if name != "ms":
        for unit, seconds in _UNITS.items():
            if unit.startswith(stem):
                return seconds
    raise ValueError


def _near(day: str | None, clock: str | None, now: datetime) -> float:
    hour, minute, second = [*map(int, (clock or "0:0").split(":")), 0][:3]
    moment = now.replace(hour=hour, minute=minute, second=second, microsecond=0)
    earlier = day == "yesterday" or (day is None and moment > now)
    return (moment - timedelta(days=earlier - (day == "tomorrow"))).timestamp()
