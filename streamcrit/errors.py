"""The public home of `RequestError`."""

from streamcrit.protocol.errors import RequestError

__all__ = ["RequestError"]
