"""A report: the page with its data inside, from a file replayed in this process."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import streamcrit
from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import Event
from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply
from streamcrit_client.web import questions
from streamcrit_client.web.page import build_page

# A reading is taken each time the count of events has grown by one part in this many.
_READING_GROWTH = 200
_SNAPSHOT_OPENING = b'{"generator": "streamcrit"'
_LINE_BYTES = 1 << 20
# A report does not wait long for planning. The seconds leave time to compile its kernels.
_PLANNING_STEPS, _PLANNING_SECONDS = 500_000_000, 120

Readings = list[tuple[float, float | None]]


def build_report(batches: Iterable[list[Event]], title: str, taken: float | None = None) -> str:
    """The HTML for the graph that these events leave. `taken` is a snapshot's time."""
    from streamcrit.engine.history.history import History

    engine = streamcrit.Engine(Limits(planning_steps=_PLANNING_STEPS))
    engine.history, engine.checkpoints_in_memory = History.unlimited(), False

    def ask(op: str, **fields: Any) -> Reply:
        return engine.answer({"op": op, **fields})

    history = _replay(engine, batches)
    status = ask("status")
    analysis = questions.analysis(ask, status)
    # In a file without times, splits and merges would only tell the order of its rows.
    timed = len(history) > 1
    state = {
        "source": title,
        "status": status | {"at": taken or status["at"]},
        "reachability": questions.reachability(status),
        "changes": questions.changes(ask)["changes"] if timed else [],
        "history": history if timed else [],
    }
    # Rows without a time come at 0, which is not when the period starts.
    span = status["at"] - history[0][0] if timed else None
    plan = partial(ask, timeout=_PLANNING_SECONDS)
    service = questions.service(ask, status)
    centre = questions.outage_names(service) + questions.critical_names(analysis)
    drawing = questions.drawing(ask, centre)
    report = {
        "state": state,
        "analysis": analysis,
        "drawing": drawing,
        "service": service,
        "incidents": questions.incidents(ask, status) if timed else {},
        "sources": ask("sources"),
        "maintenance": questions.maintenance(ask),
        "answers": {
            "claims": questions.claims(ask, [row["node"] for row in drawing["nodes"]]),
            "availability": questions.availability(ask, status, span) if timed else {},
            "contingencies": _or_refusal(lambda: questions.double_failures(plan, status)),
            "reinforce": _or_refusal(lambda: questions.new_links(plan, status)),
        },
    }
    return build_page(report).html


def snapshot_time(path: Path) -> float | None:
    """When a JSON snapshot was taken, from its first two lines. None for any other file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if not file.readline(_LINE_BYTES).startswith(_SNAPSHOT_OPENING):
            return None
        summary = file.readline(_LINE_BYTES).rstrip(b",\r\n")
    try:
        return values.instant(json.loads(b"{%b}" % summary)["graph"]["at"])
    except (ValueError, KeyError, TypeError):
        return None


def _or_refusal(question: Callable[[], Reply]) -> Reply:
    """A graph may be too large for a question, and still have its report."""
    try:
        return question()
    except RequestError as error:
        return {"refusal": str(error), "too_large": error.code in ("too_large", "timeout")}


def _replay(engine: "streamcrit.Engine", batches: Iterable[list[Event]]) -> Readings:
    readings: dict[float, float | None] = {}
    for events in batches:
        done = 0
        while done < len(events):
            step = 1 + engine.seq // _READING_GROWTH
            done += engine.apply(events[done : done + step], match=True)
            status = engine.answer({"op": "status"})
            if status["at"]:
                readings[status["at"]] = questions.reachability(status)
    return list(readings.items())
