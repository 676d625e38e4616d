"""How much one request may ask, and the graph may hold."""

import sys
from dataclasses import dataclass, fields

from streamcrit.protocol.errors import RequestError

# How far an event's time may be ahead of the machine's under the wall clock, in seconds.
FUTURE_SLACK = 300
# A frame of up to this many bytes gets a reply, however low the limit.
LEAST_FRAME_CAP = 1 << 20
# How much history is kept by default.
HISTORY_DAYS, HISTORY_BYTES_ON_DISK, HISTORY_BYTES_IN_MEMORY = 35, 1 << 30, 64 << 20


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most that one request may ask and the graph may hold."""

    frame_bytes: int = 32 << 20
    events: int = 250_000
    nodes: int = 20_000_000
    links: int = 50_000_000
    samples: int = 1_000_000
    k: int = 1_000_000
    seconds: float = 600.0
    centrality_steps: int = 50_000_000_000
    planning_steps: int = 10_000_000_000
    analysis_seconds: float = 900.0
    queued_analyses: int = 64
    analysis_bytes: int = 2 << 30
    cache_bytes: int = 1 << 30
    producers: int = 100_000
    sources: int = 10_000
    observations: int = 1_000_000
    connections: int = 4096
    queued_bytes: int = 256 << 20
    unread_bytes: int = 32 << 20


# Limits are for the daemon to set, so a client's own check knows none.
UNLIMITED = Limits(**{each.name: sys.maxsize for each in fields(Limits)})


def over_limit(what: str, limit: str, limits: Limits, field: str | None = None) -> RequestError:
    """The error for a request that goes past the member `limit` of `limits`."""
    message = f"{what}, over the limit of {getattr(limits, limit)} (limits.{limit})"
    return RequestError("too_large", message, field, limit=limit)
