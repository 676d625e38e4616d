"""`streamcrit watch`: a daemon's notifications as they come, until Ctrl-C or SIGTERM.

It needs its daemon at the start, and from then on waits out any restart.
"""

import math
import signal
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import click

from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.terminal import (
    NAMES_IN_A_LINE,
    counted,
    moment,
    safe,
    shown,
    some_names,
    warn,
    write,
    write_json,
)
from streamcrit_client.cli.views import describe_change
from streamcrit_client.failures import cause_text, symptom_text

_SETS = {"critical": "critical nodes", "cuts": "single points of failure"}


@click.command()
@target_options
@click.option("--json", "as_json", is_flag=True, help="Print each notification as a line of JSON.")
def watch(target: Target, as_json: bool) -> None:
    """Show outages, doubts, splits, merges and new weak points as they happen."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with target.client() as client:
        client.status()
    formatter = Formatter()
    patient = target.client(wait=math.inf, on_wait=lambda why: warn(f"{why}; waiting"))
    with suppress(KeyboardInterrupt), patient.subscribe() as notifications:
        for notification in notifications:
            if as_json:
                write_json(notification)
            else:
                write(formatter.lines(notification))


class Formatter:
    """Tells notifications to people, leaving out what they have been told already."""

    def __init__(self) -> None:
        self._told: dict[str, str] = {}

    def lines(self, message: Mapping[str, Any]) -> Iterator[str]:
        for time, kind, text in self._entries(message):
            yield f"{moment(time)}  {kind:<8}  {text}"

    def _entries(self, message: Mapping[str, Any]) -> Iterator[tuple[float, str, str]]:
        kind, at = message["kind"], message["at"]
        if kind in ("gap", "restart"):
            self._told.clear()
            yield at, kind, _interruption(message)
        if kind == "changes":
            listed = message["changes"]
            if (more := message["count"] - len(listed)) > 0:
                text = f"{more:,} earlier splits and merges are not shown; see streamcrit changes"
                yield listed[0]["t"] if listed else at, "storm", text
            for each in listed:
                if not each.get("first"):
                    yield each["t"], each["kind"], describe_change(each)
        if kind in ("heartbeat", "changes") and self._is_news("network", _network(message)):
            yield at, "network", _network(message)
        if kind == "outage":
            yield at, kind, _outage(message)
        if kind == "unexplained" and self._is_news(kind, text := _unexplained(message)):
            yield at, kind, text
        if kind == "doubts" and self._is_news(kind, repr(message["doubts"])):
            for doubt in message["doubts"] or ["the earlier doubts are over"]:
                yield at, "doubt", safe(doubt)
        if kind in _SETS:
            moved = kind in self._told and (message["added"] or message["removed"])
            if self._is_news(kind, members := _members(message)) or moved:
                yield at, kind, members + (_difference(message) if moved else "")

    def _is_news(self, topic: str, text: str) -> bool:
        known, self._told[topic] = self._told.get(topic), text
        return text != known


def _interruption(message: Mapping[str, Any]) -> str:
    if message["kind"] == "restart":
        return "the daemon has restarted; what happened meanwhile is not shown"
    if message["missed"] is None:
        return "the connection broke; what happened meanwhile is not shown"
    return f"{counted(message['missed'], 'notification')} lost"


def _outage(message: Mapping[str, Any]) -> str:
    size = f"{counted(message['size'], 'node')}, weight {shown(message['weight'])}"
    text = f"{message['state']}: {size}; cause: {safe(cause_text(message, message['labels']))}"
    text += "; in doubt" * ("doubts" in message)
    return text + (f" ({message['omitted']:,} more not shown)" if message["omitted"] else "")


def _unexplained(message: Mapping[str, Any]) -> str:
    why, names = message["why_unexplained"], message["nodes"][:NAMES_IN_A_LINE]
    listed = [f"{name} {symptom_text(why[name])}" for name in names]
    return some_names(listed, message["count"]) or "none any more"


def _network(message: Mapping[str, Any]) -> str:
    return ", ".join(counted(message[f"{noun}s"], noun) for noun in ("node", "link", "component"))


def _members(message: Mapping[str, Any]) -> str:
    names = some_names(message["nodes"], message["count"]) or "none"
    return f"{_SETS[message['kind']]}: {names}"


def _difference(message: Mapping[str, Any]) -> str:
    moves = {"new": message["added"], "no longer": message["removed"]}
    told = (f"{word}: {some_names(names)}" for word, names in moves.items() if names)
    return f" ({'; '.join(told)})"
