"""What subscribers are told: outages, doubts, splits and merges, the critical set, the cut nodes.

The graph is polled a few times a second, so a storm of events becomes one message a poll. The
analyses rest four times as long as they took, and one that failed is tried again. With no
subscriber nothing is done.
"""

import logging
import math
import time
from collections.abc import Callable, Hashable, Iterable, Iterator

from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import OPS, Reply, check_request
from streamcrit_daemon.serving.outage_news import OutageNews
from streamcrit_daemon.work.analyses import Waiter
from streamcrit_daemon.work.owner import Owner

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_HEARTBEAT_SECONDS = 5
# A feed goes quiet without an event, so an answer with doubts is checked this often.
_DOUBTS_SECONDS = 2
_BACKOFF = 4
# An analysis may take long only because it waited for memory or a kernel, and outages are urgent.
_LONGEST_OUTAGES_REST = _RETRY_SECONDS = 10
_CHANGES_LISTED, _NAMES_LISTED = 20, 100
_TOTALS = ("seq", "at", "nodes", "links", "components", "largest", "pairs")

Publish = Callable[[Reply], None]
# The notifications for an analysis's latest reply, given whether someone has subscribed meanwhile.
News = Callable[[Reply, bool], Iterable[Reply]]


class Notifier:
    def __init__(self, owner: Owner, publish: Publish) -> None:
        # Of subscribers, as the socket's thread counts them.
        self.subscribed = self.unsubscribed = 0
        self._owner = owner
        self._publish = publish
        self._watches = [
            _Watch({"op": "outages", "top": None}, OutageNews(), publish, _LONGEST_OUTAGES_REST),
            _Watch({"op": "critical", "k": 5}, _NodeSetNews("critical"), publish),
            _Watch({"op": "cuts", "top": None}, _NodeSetNews("cuts"), publish),
        ]
        self._greeted = 0
        self._changes: int | None = None
        self._next_poll = self._next_heartbeat = 0.0

    def poll(self) -> None:
        now = time.monotonic()
        if self.subscribed <= self.unsubscribed:
            self._changes = None
            return
        if now < self._next_poll:
            return
        self._next_poll = now + _POLL_SECONDS
        latest = self._owner.read({"op": "changes", "top": _CHANGES_LISTED})
        status = self._owner.read({"op": "status"})
        totals = {name: status[name] for name in _TOTALS}
        count = 0 if self._changes is None else latest["count"] - self._changes
        if count:
            listed = latest["changes"][:count][::-1]
            self._publish({"kind": "changes", **totals, "count": count, "changes": listed})
        newcomer, self._greeted = self._greeted != self.subscribed, self.subscribed
        if newcomer or now >= self._next_heartbeat:
            self._publish({"kind": "heartbeat", **totals})
            self._next_heartbeat = now + _HEARTBEAT_SECONDS
        for watch in self._watches:
            watch.newcomer |= newcomer
            if status["roots"] or not watch.needs_roots:
                ages = OPS[watch.op].doubts and self._owner.has_feeds
                period = status["at"] // _DOUBTS_SECONDS if ages else None
                moment = status["seq"], status["links"], status.get("next_maintenance"), period
                watch.poll(self._owner, moment)
        self._changes = latest["count"]


class _NodeSetNews:
    """A set of nodes is published when it changes, and to every newcomer."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._names: set[str] | None = None

    def __call__(self, reply: Reply, newcomer: bool) -> Iterator[Reply]:
        ranked = [row["node"] for row in reply["nodes"]]
        names = set(ranked)
        before, self._names = names if self._names is None else self._names, names
        if newcomer or names != before:
            yield {
                "kind": self._kind,
                "seq": reply["seq"],
                "at": reply["at"],
                "count": len(names),
                "nodes": ranked[:_NAMES_LISTED],
                "added": [name for name in ranked if name not in before][:_NAMES_LISTED],
                "removed": sorted(before - names)[:_NAMES_LISTED],
            }


class _Watch:
    """An analysis that is run again when the graph has changed, or someone new has subscribed."""

    def __init__(
        self, request: Reply, news: News, publish: Publish, longest_rest: float = math.inf
    ) -> None:
        self.op = request["op"]
        self.newcomer = False
        self._request = check_request(request, Limits())
        self.needs_roots = OPS[self.op].needs_roots(self._request)
        self._news = news
        self._publish = publish
        self._longest_rest = longest_rest
        self._seen: Hashable = None
        self._key: Hashable = None
        self._must_publish = False
        self._started = self._idle_until = 0.0

    def poll(self, owner: Owner, moment: Hashable) -> None:
        if self.newcomer:
            self._must_publish, self._seen, self._key, self.newcomer = True, None, None, False
        if moment == self._seen or time.monotonic() < self._idle_until:
            return
        self._seen, self._started, self._idle_until = moment, time.monotonic(), math.inf
        try:
            plan = owner.plan(self._request)
            if plan.key == self._key and not self._must_publish:
                self._back_off()
                return
            self._key = plan.key
            owner.analyses.submit(self.op, lambda: plan, Waiter(None, self._found, self._failed))
        except (MemoryError, OSError, RuntimeError) as error:
            self._failed(error)

    def _found(self, reply: Reply) -> None:
        newcomer, self._must_publish = self._must_publish, False
        for message in self._news(reply, newcomer):
            self._publish(message)
        self._back_off()

    def _failed(self, error: Exception) -> None:
        log.error("cannot compute %s for subscribers: %s", self.op, error)
        self._seen = self._key = None
        self._back_off(least=_RETRY_SECONDS)

    def _back_off(self, least: float = 0) -> None:
        now = time.monotonic()
        rest = min(_BACKOFF * (now - self._started), self._longest_rest)
        self._idle_until = now + max(rest, least)
