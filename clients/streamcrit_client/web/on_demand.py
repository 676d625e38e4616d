"""The questions that a browser can cause the daemon: what-ifs, cards, the past, plans, the API's.

Each kind has a queue of its own, so a slow plan delays no what-if. In a queue one question runs at
a time, for a bounded time, and a few may wait. An answer is kept until the graph changes.
"""

import json
import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import UNLIMITED
from streamcrit.protocol.ops import OPS, WATCH, Request, asks_of_the_past, check_request
from streamcrit_client.errors import NoDaemon
from streamcrit_client.web import questions
from streamcrit_client.web.monitor import Connect, Monitor
from streamcrit_client.web.questions import Ask

MOST_FAILURES = 32
# In all queues together. Each holds one of the server's threads, and /metrics needs one too.
_MOST_WAITING = 8
_KEPT_ANSWERS = 32
_SECONDS = 30
# Availability changes as time passes, and is asked for again this often.
_AVAILABILITY_SECONDS = 60

_QUEUE_OF_TOPIC = {
    "impact": "what-ifs",
    "claims": "cards",
    "around": "maps",
    "past": "past",
    "past-analysis": "rankings",
    "availability": "rankings",
    "contingencies": "plans",
    "reinforce": "plans",
}
TOPICS = frozenset(_QUEUE_OF_TOPIC)
_QUICK_QUERIES, _OTHER_QUERIES = "quick queries", "other queries"


class Question(NamedTuple):
    topic: str
    at: float | None = None
    nodes: tuple[str, ...] = ()
    links: tuple[tuple[str, str, str], ...] = ()
    risks: tuple[str, ...] = ()
    check: bool = False
    allow_exposed: bool = False
    # How far back the period of `availability` goes.
    seconds: float | None = None
    max_km: float | None = None


def _distinct(check: values.Check) -> values.Check:
    return lambda given: tuple(sorted(set(values.list_of(check)(given))))


_FAILURES = {
    "nodes": _distinct(values.name),
    "links": _distinct(values.link),
    "risks": _distinct(values.name),
}
_WHAT_IF = _FAILURES | {"check": values.flag, "allow_exposed": values.flag}
_KM = values.number(0, 1e6)
_FIELDS = _WHAT_IF | {"at": values.instant, "seconds": values.duration, "max_km": _KM}


def parse_question(topic: str, body: bytes) -> Question:
    """Equal questions come out equal, in whatever order they name their failures."""
    try:
        given = {name: each for name, each in json.loads(body).items() if each is not None}
    except (ValueError, AttributeError, RecursionError):
        raise RequestError("bad_request", "the body must be a JSON object") from None
    if topic == "impact" and not given.keys() & _FAILURES.keys():
        raise RequestError("bad_request", "a what-if needs nodes, links or risks")
    fields = {
        name: values.check_field(name, check, given[name])
        for name, check in _FIELDS.items()
        if name in given
    }
    if sum(len(fields.get(name, ())) for name in _FAILURES) > MOST_FAILURES:
        raise RequestError("too_large", f"a what-if takes at most {MOST_FAILURES} failures")
    return Question(topic, **fields)


class OnDemand:
    def __init__(self, connect: Connect, monitor: Monitor) -> None:
        self._connect = connect
        self._monitor = monitor
        self._places = threading.Semaphore(_MOST_WAITING)
        queues = (*_QUEUE_OF_TOPIC.values(), _QUICK_QUERIES, _OTHER_QUERIES)
        self._turns = {queue: threading.Lock() for queue in queues}
        self._remembered = lru_cache(_KEPT_ANSWERS)(self._ask)

    def answer(self, question: Question) -> bytes:
        """The answer as JSON. Raises `RequestError` or `ClientError`."""
        with self._turn(_QUEUE_OF_TOPIC[question.topic]):
            return self._remembered(question, self._validity(question))

    def relay(self, request: Request) -> bytes:
        """The daemon's own reply as JSON, which is not kept. It raises as `answer` does."""
        timeout = min(check_request(request, UNLIMITED)["timeout"] or _SECONDS, _SECONDS)
        bounded: Request = request | {"timeout": timeout}
        quick = OPS[request["op"]].group == WATCH and not asks_of_the_past(request)
        with self._turn(_QUICK_QUERIES if quick else _OTHER_QUERIES), self._connect() as client:
            return json.dumps(client.request(**bounded)).encode()

    @contextmanager
    def _turn(self, queue: str) -> Iterator[None]:
        if not self._places.acquire(blocking=False):
            raise RequestError("busy", "too many questions are waiting; try again shortly")
        try:
            with self._turns[queue]:
                yield
        finally:
            self._places.release()

    def _validity(self, question: Question) -> Hashable:
        """An answer holds for as long as this stays the same."""
        monitor = self._monitor
        if not monitor.latest.up:
            raise NoDaemon("the daemon is not answering")
        if question.topic == "availability":
            return monitor.incidents.document.version, time.monotonic() // _AVAILABILITY_SECONDS
        if question.topic in ("impact", "claims", "around") and question.at is None:
            # A page asks again when either document changes.
            versions = (each.document.version for each in (monitor.drawing, monitor.service))
            return monitor.fed_moment(), *versions
        return monitor.latest.moment, monitor.drawing.document.version

    def _ask(self, question: Question, _validity: Hashable) -> bytes:
        past: dict[str, Any] = {} if question.at is None else {"at": question.at}
        with self._connect() as client:
            ask = partial(client.request, timeout=_SECONDS, **past)
            return json.dumps(self._put(question, ask), separators=(",", ":")).encode()

    def _put(self, question: Question, ask: Ask) -> dict[str, Any]:
        if question.topic == "impact":
            failed = {name: each for name in _WHAT_IF if (each := getattr(question, name))}
            return questions.impact(ask, failed, self._monitor.drawing.document.content)
        if question.topic == "claims":
            return questions.claims(ask, question.nodes)
        if question.topic == "around":
            return questions.nearby(ask, question.nodes)
        status = ask("status")
        match question.topic:
            case "past":
                return questions.view(ask, status, self._monitor.centre())
            case "past-analysis":
                return questions.analysis(ask, status)
            case "availability":
                return questions.availability(ask, status, question.seconds)
            case "contingencies":
                return questions.double_failures(ask, status)
        return questions.new_links(ask, status, question.max_km)
