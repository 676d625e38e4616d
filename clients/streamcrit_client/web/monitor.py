"""The one reader of the daemon, shared by every tab and scrape.

Requests from browsers only read what is kept here. The status and each document have a thread and a
connection, so a slow one delays no other. A document is asked for again only once the graph has
changed, or what the feeds leave in doubt may have. What a thread publishes is immutable, and
replaced in one assignment.
"""

import hashlib
import json
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply
from streamcrit_client.client import Client
from streamcrit_client.errors import ClientError
from streamcrit_client.web import questions
from streamcrit_client.web.questions import Ask

Connect = Callable[..., Client]

_POLL_SECONDS = 1.0
_LOOK_SECONDS = 0.2
_RETRY_SECONDS = 5.0
_SILENCE_SECONDS = 10.0
_SOURCES_SECONDS = 3.0
# After work of one second, rest for this many: the daemon has other clients.
_REST_RATIO = 2.0
# Listing the incidents replays the whole history, so it is done seldom, and only for an open page.
_REPLAY_REST_RATIO = 20.0
_WATCHED_SECONDS = 10.0
_HISTORY_STEP = 5
_HISTORY_POINTS = 720
# Links expire and maintenance windows end without an event, so `seq` alone is not enough.
_SIGNS_OF_CHANGE = (
    "seq",
    "nodes",
    "links",
    "down_nodes",
    "down_links",
    "pairs",
    "next_maintenance",
)


@dataclass(frozen=True)
class Poll:
    """The last status heard. `problem` says why no newer one has come."""

    status: Reply | None = None
    changes: list[Reply] = field(default_factory=list)
    heard: float | None = None
    problem: str | None = None
    # Differs whenever the graph may.
    moment: Hashable = None

    @property
    def up(self) -> bool:
        recent = self.heard is not None and time.time() - self.heard < _SILENCE_SECONDS
        return recent and self.problem is None


@dataclass(frozen=True)
class Document:
    """An answer, and its JSON. `version` changes only with the content."""

    content: dict[str, Any] | None = None
    body: bytes = b"null"
    version: str | None = None
    seconds: float | None = None
    problem: str | None = None


class Refresher:
    """Keeps one document up to date with whatever `subject` returns."""

    def __init__(
        self,
        subject: Callable[[], Hashable],
        fetch: Callable[[Ask], dict[str, Any]],
        rest_ratio: float = _REST_RATIO,
    ) -> None:
        self.document = Document()
        self._subject = subject
        self._fetch = fetch
        self._rest_ratio = rest_ratio
        self._answered: Hashable = None
        self._behind_since: float | None = None

    @property
    def lag(self) -> float:
        """For how many seconds the graph has differed from the document."""
        since = self._behind_since
        return 0.0 if since is None else time.monotonic() - since

    def step(self, ask: Ask) -> float:
        """Refresh the document if it is due, and return how long to rest."""
        subject, started = self._subject(), time.monotonic()
        if subject is None:
            return _LOOK_SECONDS
        if subject == self._answered:
            self._behind_since = None
            return _LOOK_SECONDS
        self._behind_since = self._behind_since or started
        try:
            content = self._fetch(ask)
        except (ClientError, RequestError) as error:
            self.document = replace(self.document, problem=str(error))
            return max(_RETRY_SECONDS, self._rest_ratio * (time.monotonic() - started))
        seconds = time.monotonic() - started
        body = json.dumps(content, separators=(",", ":")).encode()
        self.document = Document(content, body, hashlib.sha256(body).hexdigest()[:16], seconds)
        self._answered = subject
        self._behind_since = None if self._subject() == subject else started
        return max(_LOOK_SECONDS, self._rest_ratio * seconds)

    def summary(self) -> dict[str, Any]:
        document = self.document
        return {"version": document.version, "lag": self.lag, "problem": document.problem}


class Monitor:
    """Follows a daemon from `start` to `stop`, and waits for it whenever it is away."""

    def __init__(self, connect: Connect) -> None:
        self.latest = Poll()
        self.analysis = Refresher(self._moment, self._with_status(questions.analysis))
        self.drawing = Refresher(self._view, self._draw)
        self.outages = Refresher(self.fed_moment, self._with_status(questions.outages))
        self.sources = Refresher(self._now_and_then, _list_sources)
        self.service = Refresher(self.fed_moment, self._with_status(questions.service))
        self.incidents = Refresher(
            self._watched_moment, self._with_status(questions.incidents), _REPLAY_REST_RATIO
        )
        self.maintenance = Refresher(self._moment, questions.maintenance)
        # Those that the page reads. `outages` is for the metrics.
        self.documents = {
            "analysis": self.analysis,
            "drawing": self.drawing,
            "service": self.service,
            "incidents": self.incidents,
            "sources": self.sources,
            "maintenance": self.maintenance,
        }
        self._history: deque[tuple[int, float | None]] = deque(maxlen=_HISTORY_POINTS)
        self._absences = 0
        self._watched_until = 0.0
        self._stopped = threading.Event()
        loops = [
            (connect(wait=_POLL_SECONDS, timeout=_SILENCE_SECONDS), self._poll),
            *((connect(), each.step) for each in (*self.documents.values(), self.outages)),
        ]
        self._endpoint = loops[0][0].endpoint
        self._threads = [threading.Thread(target=self._run, args=x, daemon=True) for x in loops]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """A thread that is in a long request ends when that does."""
        self._stopped.set()
        for thread in self._threads:
            thread.join(_POLL_SECONDS)

    def state(self) -> dict[str, Any]:
        """All that the page shows but the documents, of which it gives the versions."""
        latest = self.latest
        self._watched_until = time.monotonic() + _WATCHED_SECONDS
        return {
            "source": self._endpoint,
            "status": latest.status,
            "reachability": latest.status and questions.reachability(latest.status),
            "changes": latest.changes,
            "history": list(self._history),
            "age": latest.heard and time.time() - latest.heard,
            "problem": latest.problem,
            "now": time.time(),
            **{name: each.summary() for name, each in self.documents.items()},
        }

    def centre(self) -> tuple[str, ...]:
        """The nodes around which a graph is drawn that is too large to be drawn whole."""
        status = self.latest.status
        if status is None or status["nodes"] + status["down_nodes"] <= questions.DRAWN_NODES:
            return ()
        return questions.critical_names(self.analysis.document.content)

    def fed_moment(self) -> Hashable:
        """Differs whenever the graph may, or the doubts: with feeds, time alone changes those."""
        moment, known = self._moment(), self.sources.document
        fed = known.problem or (known.content and known.content["sources"])
        return moment and (moment, self._now_and_then() if fed else None)

    def _run(self, client: Client, step: Callable[[Ask], float]) -> None:
        with client:
            while not self._stopped.wait(step(client.request)):
                pass

    def _poll(self, ask: Ask) -> float:
        try:
            status, changes = ask("status"), self.latest.changes
            moment = (self._absences, *map(status.get, _SIGNS_OF_CHANGE))
            if moment != self.latest.moment:
                changes = questions.changes(ask)["changes"]
        except (ClientError, RequestError) as error:
            self._absences += 1
            self.latest = replace(self.latest, problem=str(error), moment=None)
            self._record(None)
        else:
            self.latest = Poll(status, changes, time.time(), None, moment)
            self._record(questions.reachability(status))
        return _POLL_SECONDS

    def _record(self, share: float | None) -> None:
        """Each step of the history keeps its worst reading, so that a short outage shows."""
        step = int(time.time()) // _HISTORY_STEP * _HISTORY_STEP
        if self._history and self._history[-1][0] == step:
            readings = [each for each in (self._history[-1][1], share) if each is not None]
            self._history[-1] = (step, min(readings, default=None))
        else:
            self._history.append((step, share))

    def _moment(self) -> Hashable:
        return self.latest.moment

    def _watched_moment(self) -> Hashable:
        return self._moment() if time.monotonic() < self._watched_until else None

    def _now_and_then(self) -> Hashable:
        """A feed goes quiet without an event."""
        return self._moment() and (self._absences, time.monotonic() // _SOURCES_SECONDS)

    def _view(self) -> Hashable:
        moment = self.fed_moment()
        return None if moment is None else (moment, self.centre())

    def _with_status(self, question: Callable[[Ask, Reply], Reply]) -> Callable[[Ask], Reply]:
        def fetch(ask: Ask) -> Reply:
            assert self.latest.status is not None
            return question(ask, self.latest.status)

        return fetch

    def _draw(self, ask: Ask) -> dict[str, Any]:
        return questions.drawing(ask, self.centre())


def _list_sources(ask: Ask) -> dict[str, Any]:
    return ask("sources")
