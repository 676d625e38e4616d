"""What subscribers are told: splits and merges, the critical set, the single points of failure.

The graph is polled a few times a second, so a storm of events becomes one message a poll. The
analyses rest four times as long as they ran. With no subscriber nothing is done.
"""

import logging
import time
from collections.abc import Callable, Hashable

from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply, check_request
from streamcrit_daemon.analyses import Waiter
from streamcrit_daemon.owner import Owner

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_HEARTBEAT_SECONDS = 5
_BACKOFF = 4
_CHANGES_LISTED, _NAMES_LISTED = 20, 100
_TOTALS = ("seq", "at", "nodes", "links", "components", "largest", "pairs")
_WATCHED = ({"op": "critical", "k": 5}, {"op": "cuts", "top": None})

Publish = Callable[[Reply], None]


class Notifier:
    def __init__(self, owner: Owner, publish: Publish) -> None:
        # Of subscribers, as the socket's thread counts them.
        self.subscribed = self.unsubscribed = 0
        self._owner = owner
        self._publish = publish
        self._watches = [_Watch(check_request(each, Limits()), publish) for each in _WATCHED]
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
            watch.poll(self._owner, (status["seq"], status["links"]), newcomer)
        self._changes = latest["count"]


class _Watch:
    """A set of nodes that is published when it changes, and to every newcomer."""

    def __init__(self, request: Reply, publish: Publish) -> None:
        self._request = request
        self._publish = publish
        self._names: set[str] | None = None
        self._seen: Hashable = None
        self._key: Hashable = None
        self._must_publish = False
        self._started = self._idle_until = 0.0

    def poll(self, owner: Owner, moment: Hashable, newcomer: bool) -> None:
        if newcomer:
            self._must_publish, self._seen, self._key = True, None, None
        if moment == self._seen or time.monotonic() < self._idle_until:
            return
        self._seen, self._started, self._idle_until = moment, time.monotonic(), float("inf")
        try:
            plan = owner.plan(self._request)
            if plan.key == self._key and not self._must_publish:
                self._back_off()
                return
            self._key = plan.key
            owner.analyses.submit(
                self._request["op"], lambda: plan, Waiter(None, self._found, self._failed)
            )
        except (MemoryError, OSError, RuntimeError) as error:
            self._failed(error)

    def _found(self, reply: Reply) -> None:
        ranked = [row["node"] for row in reply["nodes"]]
        names = set(ranked)
        before = names if self._names is None else self._names
        if self._must_publish or names != before:
            self._must_publish = False
            self._publish(
                {
                    "kind": self._request["op"],
                    "seq": reply["seq"],
                    "at": reply["at"],
                    "count": len(names),
                    "nodes": ranked[:_NAMES_LISTED],
                    "added": [name for name in ranked if name not in before][:_NAMES_LISTED],
                    "removed": sorted(before - names)[:_NAMES_LISTED],
                }
            )
        self._names = names
        self._back_off()

    def _failed(self, error: Exception) -> None:
        log.error("cannot compute %s for subscribers: %s", self._request["op"], error)
        self._key = None
        self._back_off()

    def _back_off(self) -> None:
        now = time.monotonic()
        self._idle_until = now + _BACKOFF * (now - self._started)
