"""Maintenance windows and their conflicts, as lines for people."""

from collections.abc import Iterator

from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import age, counted, facts, moment, safe, some_names
from streamcrit_client.failures import failure_text

_FAILURES_SHOWN = 10


def windows(reply: Reply) -> Iterator[str]:
    if not reply["windows"]:
        yield "No maintenance window to list."
    for number, window in enumerate(reply["windows"]):
        yield from [""] * bool(number)
        yield f"Window {safe(window['id'])}: {_period(window)} ({_state(window, reply['at'])})"
        yield from (f"  {line}" for line in facts(_about(window)))
    for conflict in reply["conflicts"]:
        yield f"\nCLASH: {some_names(conflict['ids'])} overlap from {_period(conflict)}"
        yield f"  together they also cut off {_nodes(conflict['cut_off'])}"


def _about(window: Reply) -> Iterator[tuple[str, str]]:
    if window["note"]:
        yield "note", window["note"]
    named = [{"node": node} for node in window["nodes"]] + window["links"]
    named += [{"risk": risk} for risk in window["risks"]]
    yield from (("takes down", failure_text(each)) for each in named[:_FAILURES_SHOWN])
    if len(named) > _FAILURES_SHOWN:
        yield "takes down", f"{len(named) - _FAILURES_SHOWN:,} more; see --json"
    if window["risks"] and window["failed"]:
        yield "fails", _nodes(window["failed"])
    none = "no node that is known" if "doubts" in window else "no node"
    yield "cuts off", _nodes(window["cut_off"]) if window["cut_off"] else none
    yield from (("IN DOUBT", doubt) for doubt in window.get("doubts", ()))


def _nodes(names: list[str]) -> str:
    return f"{counted(len(names), 'node')}: {some_names(names)}"


def _period(row: Reply) -> str:
    return f"{moment(row['from'])} to {moment(row['to'])}"


def _state(window: Reply, now: float) -> str:
    if now < window["from"]:
        return f"starts in {age(now, window['from'])}"
    if now < window["to"]:
        return f"in progress, ends in {age(now, window['to'])}"
    return f"ended {age(window['to'], now)} ago"
