"""What can go wrong. A `RequestError` is the daemon's answer; a `ClientError` arose here."""

from streamcrit.protocol.errors import RequestError


class ClientError(Exception):
    """A request got no answer, or could not be made.

    From `Client.ingest`, `applied` is how many of the leading events the daemon has acknowledged.
    """

    applied = 0


class NoDaemon(ClientError):
    """No daemon answered in time. A write that was under way may have been applied, or not."""


class KeyRefused(ClientError):
    """The daemon's keys and the client's do not fit, and waiting will not help."""


class IngestError(RequestError):
    """The daemon refused a batch of `Client.ingest`.

    The first `applied` events are in the graph, and no later batch was sent. `index` counts from
    the first event that the caller gave.
    """

    applied = 0


def after_events(message: str, applied: int) -> str:
    """Add to the message of a failed ingest how far it came."""
    if applied == 0:
        return message
    done = "event was" if applied == 1 else f"{applied} events were"
    return f"{message} (the first {done} applied)"


def bad_endpoint(endpoint: str) -> ClientError:
    return ClientError(f"{endpoint!r} is no endpoint; write tcp://HOST:PORT or ipc://PATH")
