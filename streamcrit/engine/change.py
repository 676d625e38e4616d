"""A write that has been admitted: all that is needed to apply it, now or from the event log."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import starmap

import msgpack
import numpy as np

from streamcrit.kernels.jit import Floats
from streamcrit.kernels.texts import Texts
from streamcrit.live.batch import Batch
from streamcrit.protocol.reports import Observation, Report
from streamcrit.protocol.windows import Window

# Each format only adds fields, and one that is missing has its default.
_FORMAT = 3
_PLAIN = ("now", "received", "producer", "number", "source", "t", "future", "reset_clock", "match")


@dataclass(frozen=True)
class Change:
    batch: Batch
    # The time for events that have none, unless the clock is later. 0 under the event clock.
    now: float
    # The machine's time under either clock, where it is known.
    received: float | None = None
    # Of a numbered `ingest`.
    producer: str | None = None
    number: int | None = None
    duplicate: bool = False
    # Of a `sync`, whose batch holds the links that it lists.
    source: str | None = None
    t: float | None = None
    # How many of its events were stamped ahead of the machine's time, and got that time instead.
    future: int = 0
    reset_clock: bool = False
    # Whether its events are the rows of a table.
    match: bool = False
    # The `report` events by their places, at which the batch has ticks.
    reports: dict[int, Report] = field(default_factory=dict)
    # The `maintenance` events, likewise.
    windows: dict[int, Window] = field(default_factory=dict)

    @property
    def events(self) -> int:
        return len(self.batch)

    def times(self) -> Floats:
        """The latest time that the events up to each one name."""
        times = np.nan_to_num(
            self.batch.numbers.get("t", np.full(self.events, np.nan)), nan=self.now
        )
        for place, report in self.reports.items():
            made = self.now if report.t is None else report.t
            times[place] = max([made, *(said.t or 0.0 for said in report.observations)])
        return np.maximum.accumulate(times)

    def section(self, start: int, end: int) -> "Change":
        reports = {at - start: each for at, each in self.reports.items() if start <= at < end}
        return replace(self, batch=self.batch.section(start, end), reports=reports, windows={})

    def to_bytes(self) -> bytes:
        return self._record

    @cached_property
    def _record(self) -> bytes:
        """Both the log and the history ask for it."""
        batch = self.batch
        numbers = {name: array.astype("<f8").tobytes() for name, array in batch.numbers.items()}
        record = {
            "format": _FORMAT,
            **{name: getattr(self, name) for name in _PLAIN},
            "op": batch.op.data,
            "text": batch.texts.data.data,
            "lengths": batch.texts.lengths.astype("<u2").tobytes(),
            "numbers": numbers,
            "looks": list(batch.objects.items()),
            "blank_keys": batch.blank_keys if self.match else (),
            "reports": list(self.reports.items()),
        }
        if self.windows:
            record["windows"] = list(self.windows.items())
        return bytes(msgpack.packb(record))

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> "Change":
        record = msgpack.unpackb(data, use_list=False)
        if record["format"] not in range(1, _FORMAT + 1):
            raise ValueError(f"a log record has format {record['format']}, not {_FORMAT}")
        op, text = (np.frombuffer(record[name], np.uint8).copy() for name in ("op", "text"))
        texts = Texts.from_lengths(text, np.frombuffer(record["lengths"], "<u2").astype(np.int64))
        numbers = {
            name: np.frombuffer(column, "<f8").astype(np.float64)
            for name, column in record["numbers"].items()
        }
        batch = Batch(op, texts, numbers, dict(record["looks"]), record.get("blank_keys", ()))
        reports = {
            place: Report(source, tuple(starmap(Observation, observations)), *rest)
            for place, (source, observations, *rest) in record.get("reports", ())
        }
        plain = {name: record[name] for name in _PLAIN if name in record}
        windows = {place: Window(*window) for place, window in record.get("windows", ())}
        return cls(batch, reports=reports, windows=windows, **plain)
