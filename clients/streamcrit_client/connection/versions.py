"""Telling a daemon that is older than this client from a request that is wrong."""

import re
from collections.abc import Mapping
from typing import Any

import msgpack

from streamcrit import __version__
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import check_event
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import check_request
from streamcrit.protocol.reports import check_report, is_report

# How every release refuses an op, a field or a choice that it does not know.
_UNKNOWN = re.compile(r"has no field|must be one of")
_ADVICE = "The daemon is older than this client, so upgrade the daemon"


def with_advice(message: str, frame: bytes) -> str:
    """Add the advice to upgrade, if the daemon does not know what this version would take."""
    return f"{message}. {_ADVICE}" if _UNKNOWN.search(message) and _is_valid(frame) else message


def version_warning(status: Mapping[str, Any]) -> str | None:
    """An older daemon leaves out of its replies what it does not know, and refuses nothing."""
    theirs = status.get("version", "0.1.0")
    if _numbers(theirs) >= _numbers(__version__):
        return None
    return f"version {theirs} may pass work that {__version__} would not. {_ADVICE}"


def _numbers(version: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", version)[:2]]


def _is_valid(frame: bytes) -> bool:
    try:
        request = msgpack.unpackb(frame)
        check_request(request, Limits())
        for event in request.get("events", ()):
            check_event(event)
            if is_report(event) and check_report(event).fault:
                return False
    except (RequestError, ValueError):
        return False
    # What a link of `sync` may have is checked only by the daemon.
    return bool(request["op"] != "sync")
