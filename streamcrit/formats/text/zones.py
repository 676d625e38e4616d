"""The names that a time may have for its zone: `CET`, or `Europe/Berlin`."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from streamcrit.protocol.values import BadValue, show

# Hours ahead of UTC.
_OFFSETS = {
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "WAT": 1,
    "CAT": 2,
    "SAST": 2,
    "EAT": 3,
    "PKT": 5,
    "WIB": 7,
    "SGT": 8,
    "HKT": 8,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "BRT": -3,
    "NST": -3.5,
    "NDT": -2.5,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
}
# Each of these is in common use for several zones.
_SHARED = {
    "CST": "America/Chicago or Asia/Shanghai",
    "IST": "Asia/Kolkata or Europe/Dublin",
    "BST": "Europe/London",
    "AST": "America/Halifax",
    "ADT": "America/Halifax",
}
_AREAS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US"
NAME = rf"(?:{'|'.join([*_OFFSETS, *_SHARED])})\b|(?:{_AREAS})(?:/[\w+-]{{1,30}}){{1,2}}"

# At the end, perhaps in brackets, or before the year as `date` prints it.
_NAMED = re.compile(rf"(?:(?<=[\dMm]) ?|(?<=[\dMm]) ?([\[(]))({NAME})(?(1)[\])])(?=(?: \d{{4}})?$)")


def split(text: str) -> tuple[str, str | None]:
    """A time without the name of its zone, and that name."""
    if found := _NAMED.search(text):
        return text[: found.start()] + text[found.end() :], found[2]
    return text, None


def place(moment: datetime, name: str, usual: tzinfo | None) -> datetime:
    """`moment`, which has no zone, in the named one. The user's `usual` zone settles any doubt."""
    for fold in (0, 1) if usual else ():
        if (local := moment.replace(tzinfo=usual, fold=fold)).tzname() == name:
            return local
    if name in _OFFSETS:
        return moment.replace(tzinfo=timezone(timedelta(hours=_OFFSETS[name])))
    if name in _SHARED:
        raise BadValue(
            f"is in {name}, a name of several zones; give --timezone, as in {_SHARED[name]}"
        )
    try:
        return moment.replace(tzinfo=ZoneInfo(name))
    except (KeyError, ValueError, OSError):
        raise BadValue(f"is in the zone {show(name)}, which is unknown") from None
