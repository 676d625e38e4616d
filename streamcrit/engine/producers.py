"""The last batch number of each sender, by which a batch that comes twice is known."""

from collections import OrderedDict
from collections.abc import Sequence

from streamcrit.engine.change import Change
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits

# A producer that has been silent for this many seconds may be forgotten to make room for another.
_PATIENCE = 3600


class Producers:
    def __init__(self, limits: Limits) -> None:
        # Each one's number and when it was received. The one silent for longest comes first.
        self.last: OrderedDict[str, tuple[int, float | None]] = OrderedDict()
        self._most = limits.producers

    def last_number(self, name: str, pending: Sequence[Change], received: float | None) -> int:
        """It is -1 for a new producer, which is refused if there is no room."""
        for change in reversed(pending):
            if change.producer == name and change.number is not None:
                return change.number
        if name in self.last:
            return self.last[name][0]
        new = {change.producer for change in pending if change.producer} - self.last.keys()
        if len(self.last) + len(new) >= self._most and not self._may_forget(received):
            message = (
                f"{self._most} producers have sent batches within the last hour, "
                "which is the limit (limits.producers)"
            )
            raise RequestError("busy", message, "producer", limit="producers")
        return -1

    def note(self, name: str, number: int, received: float | None) -> None:
        self.last[name] = number, received
        self.last.move_to_end(name)
        while len(self.last) > self._most and self._may_forget(received):
            self.last.popitem(last=False)

    def _may_forget(self, received: float | None) -> bool:
        if not self.last:
            return False
        _, oldest = next(iter(self.last.values()))
        return received is None or oldest is None or received - oldest >= _PATIENCE
