"""What requests and events may say, and the errors they end in. It loads no numpy or numba."""

from streamcrit.protocol.limits import Limits

__all__ = ["Limits"]
