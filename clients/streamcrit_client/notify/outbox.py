"""News that waits to be sent. Whatever gathers here goes out as one message."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from streamcrit_client.notify.outages import Row
from streamcrit_client.notify.wording import Item, gravity

# So many messages may go at once, and then one in each gap.
BURST, GAP_SECONDS = 10, 120.0
_MOST_ITEMS = 100
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2.0, 60.0


@dataclass
class Outbox:
    """`paid_until` is when the messages that were sent will no longer count against the burst."""

    items: list[Item] = field(default_factory=list)
    left_out: int = 0
    paid_until: float = 0.0
    _retry_at: float = 0.0
    _retry_seconds: float = _FIRST_RETRY_SECONDS

    def memory(self) -> Row:
        return {"items": self.items, "left_out": self.left_out, "paid_until": self.paid_until}

    def recall(self, memory: Row) -> None:
        self.items = [Item(*each) for each in memory["items"]]
        self.left_out, self.paid_until = memory["left_out"], memory["paid_until"]

    def add(self, items: Iterable[Item]) -> None:
        self.items += items
        if (excess := len(self.items) - _MOST_ITEMS) > 0:
            ranked = sorted(range(len(self.items)), key=lambda index: gravity(self.items[index]))
            self.items = [self.items[index] for index in sorted(ranked[excess:])]
            self.left_out += excess

    def is_due(self, now: float) -> bool:
        # The machine's time may have been set back.
        self.paid_until = min(self.paid_until, now + BURST * GAP_SECONDS)
        self._retry_at = min(self._retry_at, now + _LONGEST_RETRY_SECONDS)
        allowed = self.paid_until - (BURST - 1) * GAP_SECONDS
        return bool(self.items) and now >= max(allowed, self._retry_at)

    def sent(self, now: float) -> None:
        self.items, self.left_out, self._retry_seconds = [], 0, _FIRST_RETRY_SECONDS
        self.paid_until = max(self.paid_until, now) + GAP_SECONDS

    def failed(self, now: float) -> None:
        self._retry_at = now + self._retry_seconds
        self._retry_seconds = min(2 * self._retry_seconds, _LONGEST_RETRY_SECONDS)
