"""When no message about an outage could come, which must not look as if all were well."""

from dataclasses import dataclass, field
from typing import Literal

from streamcrit_client.notify.outages import Row

Silence = Literal["daemon", "feeds", "roots"]

# The least that each must last: longer than a restart, or than the first polls take to find a root.
LEAST_SECONDS: dict[Silence, float] = {"daemon": 10.0, "feeds": 10.0, "roots": 300.0}


@dataclass
class Silences:
    wait: float
    told: set[Silence] = field(default_factory=set)
    _other_since: dict[Silence, float] = field(default_factory=dict)

    def memory(self) -> Row:
        return {"told": sorted(self.told)}

    def recall(self, memory: Row) -> None:
        self.told = set(memory["told"])

    def look(self, kind: Silence, is_silent: bool, now: float) -> float | None:
        """If it is news that this silence has begun, or has ended: since when."""
        if is_silent == (kind in self.told):
            self._other_since.pop(kind, None)
            return None
        since = self._other_since.setdefault(kind, now)
        if now - since < max(self.wait, LEAST_SECONDS[kind] * is_silent):
            return None
        self.told ^= {kind}
        return self._other_since.pop(kind)
