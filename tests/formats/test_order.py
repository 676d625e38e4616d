"""Files whose times and lines disagree, against the changes that they were written from."""

import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring import syslog
from streamcrit.formats.order import mend_times

BERLIN = ZoneInfo("Europe/Berlin")
# The clocks went back from 03:00 to 02:00.
AUTUMN = datetime(2024, 10, 27, 1, tzinfo=UTC).timestamp()
JUNE = datetime(2024, 6, 10, tzinfo=UTC).timestamp()
HOUR, DAY = 3600, 86400


def log(changes, zone=UTC, router="r1"):
    message = "%LINK-3-UPDOWN: Interface Gi0/1, changed state to"
    return "".join(
        f"{datetime.fromtimestamp(t, zone):%Y %b %d %H:%M:%S} {router} {message} {state}\n"
        for t, state in changes
    )


def table(changes, zone=UTC):
    rows = (f"{datetime.fromtimestamp(t, zone):%Y-%m-%d %H:%M:%S},a,b,{s}\n" for t, s in changes)
    return "time,source,target,state\n" + "".join(rows)


def changes_of(events):
    return [(e["t"], e["observations"][0]["state"] if "source" in e else e["op"]) for e in events]


def flapping(times):
    return [(t, ("up", "down")[n % 2]) for n, t in enumerate(times)]


@pytest.mark.parametrize("write", [log, table])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("seed", range(10))
def test_the_repeated_hour(read, notes, write, direction, seed):
    draw = random.Random(seed)
    first = sorted(draw.sample(range(-1500, 0, 10), draw.randint(1, 3)))
    second = sorted(draw.sample(range(0, 1500, 10), draw.randint(1, 3)))
    true = flapping(AUTUMN + t for t in (-3 * DAY, -2 * DAY, -DAY, *first, *second, DAY))
    assert changes_of(read(write(true[::direction], BERLIN), timezone=BERLIN)) == true
    assert not notes


def test_the_repeated_hour_in_a_zone_that_was_not_given(read, notes):
    true = flapping([AUTUMN - DAY, AUTUMN - 600, AUTUMN + 600])
    assert changes_of(read(log(true, BERLIN), timezone=UTC))[-1][1] == "up"
    read(table(true, BERLIN))
    assert "clock of 'r1' jumps" in notes[0] and "'a' to 'b' ends in another state" in notes[1]


@pytest.mark.parametrize("write", [log, table])
@pytest.mark.parametrize("seed", range(10))
def test_newest_first_with_flaps_within_a_second(read, write, seed, small_chunks):
    draw = random.Random(seed)
    hours = [0, 1, 2, 3, 4, 4, *sorted(draw.choices(range(5, 600), k=draw.choice((3, 700))))]
    true = flapping(JUNE + HOUR * hour for hour in hours)
    as_a_spreadsheet_sorts = sorted(true, key=lambda change: -change[0])
    for lines in (true[::-1], as_a_spreadsheet_sorts):
        assert changes_of(read(write(lines), timezone=UTC)) == true


def test_a_tie_that_nothing_settles_is_warned_of(read, notes):
    read("t,u,v,op\n9,a,b,up\n9,a,b,down\n8,c,d,up\n7,e,f,up\n")
    assert "'a' to 'b' has an up and a down at one time" in notes[0]


@pytest.mark.parametrize("boot", ["1993-03-01", "2000-01-01", "2024-03-01", "2025-01-01"])
@pytest.mark.parametrize("wrong", [1, 2, 3])
def test_a_clock_that_was_reset(read, notes, boot, wrong):
    start = datetime.fromisoformat(f"{boot}T00:01Z").timestamp()
    true = flapping(JUNE + HOUR * n for n in range(8))
    text = log([(start + n, s) if 2 <= n < 2 + wrong else (t, s) for n, (t, s) in enumerate(true)])
    expected = [(true[1][0] if 2 <= n < 2 + wrong else t, s) for n, (t, s) in enumerate(true)]
    assert changes_of(read(text, timezone=UTC)) == expected and "jumps" in notes[0]
    reading = Reading("log", ReadOptions(timezone=UTC))
    followed = syslog.translate(enumerate(text.splitlines()), reading, JUNE + 400 * DAY, None)
    assert changes_of(mend_times(followed, reading)) == expected


def test_a_clock_that_fell_back_to_any_time(read, notes):
    lines = flapping([JUNE, JUNE + 9 * DAY, JUNE + 2 * DAY])
    assert changes_of(read(log(lines), timezone=UTC)) == [*lines[:2], (lines[1][0], "up")]
    assert "jumps" in notes[0]


@pytest.mark.parametrize("seed", range(20))
def test_logs_that_were_joined_in_any_order_keep_their_times(read, seed):
    draw = random.Random(seed)
    # One piece begins on 1 March, as the log of a router without a clock does.
    true = flapping(datetime(2024, 2, 18, tzinfo=UTC).timestamp() + DAY * n for n in range(24))
    pieces = [true[at : at + 4] for at in range(0, 24, 4)]
    draw.shuffle(pieces)
    assert changes_of(read("".join(map(log, pieces)), timezone=UTC)) == true


def test_each_router_has_its_own_clock(read, notes):
    early, late = flapping([JUNE, JUNE + 60]), flapping([JUNE + 600, JUNE + 660])
    assert changes_of(read(log(late) + log(early, router="r2"), timezone=UTC)) == early + late
    assert not notes
