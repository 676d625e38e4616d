"""Events cut into numbered batches, so that each is applied exactly once.

A number is only ever sent with one content, and the next batch goes out only once the last has
been answered or given up. The daemon drops a batch whose number is not above the last it applied,
so a batch may be sent any number of times, and one that was given up never overtakes a later one.
"""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.events import check_event
from streamcrit.protocol.limits import LEAST_FRAME_CAP
from streamcrit_client.connection.channel import Call, Channel
from streamcrit_client.errors import ClientError, IngestError, after_events
from streamcrit_client.replies import Ingested

Events = Iterable[Mapping[str, Any]] | Mapping[str, Sequence[Any]]
Progress = Callable[[int], None]

BATCH_EVENTS = 5000
# Any daemon replies to a batch of this size, so one that is too large can be halved.
BATCH_BYTES = LEAST_FRAME_CAP
_DOUBTS = 20


class Producer:
    """A name and its batch numbers, for one upload at a time, and the sizes the daemon takes."""

    def __init__(self, channel: Channel, batch_events: int) -> None:
        self.channel = channel
        self.batch_events = batch_events
        self.batch_bytes = BATCH_BYTES
        self.busy = False
        self._name = f"client-{os.urandom(12).hex()}"
        self._numbers = itertools.count(1)

    def number(self, events: Sequence[Any], match: bool = False) -> Call:
        request = {"op": "ingest", "producer": self._name, "batch": next(self._numbers)}
        if match:
            request["match"] = True
        return self.channel.prepare(request | {"events": events}, retried=True)


@dataclass(frozen=True)
class _Batch:
    events: list[Any]
    call: Call


class Upload:
    """One call of `Client.ingest`. After an error, `run` takes it up where it stopped."""

    def __init__(
        self, producer: Producer, events: Events, progress: Progress | None, match: bool
    ) -> None:
        self._producer = producer
        self._source = _rows(events)
        self._progress = progress
        self._match = match
        self._applied = 0
        self._doubts: list[str] = []
        # In the caller's order: the batch to send, the one after it, and events put back.
        self._current: _Batch | None = None
        self._next: _Batch | None = None
        self._returned: list[Any] = []
        self._fault: Exception | None = None

    def run(self) -> Ingested:
        self._producer.busy = True
        try:
            return self._send_all()
        except ClientError as error:
            error.applied = self._applied
            error.args = (after_events(str(error), self._applied),)
            raise
        finally:
            self._producer.busy = False

    def _send_all(self) -> Ingested:
        # No events make one empty batch, whose reply tells the daemon's state.
        self._current = self._current or self._cut() or _Batch([], self._producer.number([]))
        while True:
            batch = self._current
            if batch.call.connection is None:
                self._producer.channel.start(batch.call)
            self._look_ahead()
            try:
                reply = self._producer.channel.finish(batch.call)
            except RequestError as error:
                self._shrink(batch, error)
                continue
            self._applied += len(batch.events)
            doubts = reply.get("doubts", [])[: _DOUBTS - len(self._doubts)]
            self._doubts += map(batch.call.explain, doubts)
            self._current, self._next = self._next, None
            if self._progress:
                self._progress(self._applied)
            if self._current is None:
                if self._fault:
                    raise self._fault
                done: Ingested = {
                    "ok": True,
                    "seq": reply["seq"],
                    "at": reply["at"],
                    "accepted": self._applied,
                }
                return done | {"doubts": self._doubts} if self._doubts else done

    def _look_ahead(self) -> None:
        """Prepare the next batch. What goes wrong with that must wait for the one under way."""
        if self._next is None:
            try:
                self._next = self._cut()
            except Exception as error:
                self._fault, self._source = error, iter(())

    def _cut(self) -> _Batch | None:
        producer = self._producer
        events = self._returned[: producer.batch_events]
        del self._returned[: len(events)]
        events += itertools.islice(self._source, producer.batch_events - len(events))
        while events:
            call = self._number(events)
            if len(call.frame) <= producer.batch_bytes or len(events) == 1:
                return _Batch(events, call)
            keep = max(int(0.9 * len(events) * producer.batch_bytes / len(call.frame)), 1)
            self._returned[:0] = events[keep:]
            del events[keep:]
        return None

    def _number(self, events: list[Any]) -> Call:
        try:
            return self._producer.number(events, self._match)
        except ClientError:
            start = self._applied + (len(self._current.events) if self._current else 0)
            for index, event in enumerate(events, start):
                try:
                    check_event(event)
                except RequestError as error:
                    raise ClientError(f"event {index}: {error}") from None
            raise

    def _shrink(self, batch: _Batch, error: RequestError) -> None:
        """Halve a batch that is too large for this daemon, or else raise its refusal."""
        oversized = error.limit in ("events", "frame_bytes")
        if not oversized or len(batch.events) < 2 or batch.call.in_doubt:
            raise self._refusal(error) from None
        self._producer.batch_events = len(batch.events) // 2
        self._returned[:0] = batch.events + (self._next.events if self._next else [])
        self._current = self._next = None
        self._current = self._cut()

    def _refusal(self, error: RequestError) -> IngestError:
        message, index = error.message, error.index
        if index is not None:
            index += self._applied
            message = message.replace(f"event {error.index}:", f"event {index}:", 1)
        message = after_events(message, self._applied)
        refusal = IngestError(error.code, message, error.field, index, error.limit)
        refusal.applied = self._applied
        return refusal


def _rows(events: Events) -> Iterator[Any]:
    if not isinstance(events, Mapping):
        return iter(events)
    columns = [each.tolist() if hasattr(each, "tolist") else each for each in events.values()]
    if not all(isinstance(column, list | tuple | range) for column in columns):
        raise ClientError(
            "events must be a list of maps or a map of lists; put one event in a list"
        )
    if len(set(map(len, columns))) > 1:
        listed = ", ".join(f"{name} has {len(column)}" for name, column in events.items())
        raise ClientError(f"columns must be equally long: {listed}")
    return (dict(zip(events, row, strict=True)) for row in zip(*columns, strict=True))
