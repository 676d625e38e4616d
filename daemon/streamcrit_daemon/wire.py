"""Frames of msgpack or JSON. A reply uses its request's encoding.

Decoding is bounded. An empty map is one byte on the wire and 64 in memory, so the maps and lists of
a frame are counted before it is trusted.
"""

import json
import math
import re
from contextlib import suppress
from typing import Any, NoReturn

import msgpack

from streamcrit.live.batch import Batch
from streamcrit.live.unpack import read_events
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits, over_limit
from streamcrit.protocol.ops import Reply

_MSGPACK_OPENERS = bytes([*range(0x80, 0xA0), *range(0xDC, 0xE0), 0xC7, *range(0xD4, 0xD9)])
_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+(?:"|\\?\Z)', re.DOTALL)
_ID_BYTES, _ID_DEPTH = 1024, 32
_LEAST_SPLIT = 4096
# Text that is not UTF-8 is left to the checks, like NaN, since they name the field and the event.
_KEEP_BAD_TEXT = "surrogateescape"
# However low the limit on events, a batch of usual size is decoded, so that its id is echoed.
_LEAST_BUDGET = 100_000


def is_json(frame: bytes) -> bool:
    return frame[:64].lstrip()[:1] == b"{"


def split_events(frame: bytes, limits: Limits) -> tuple[bytes, Batch | None]:
    """Read a long list of usual events quickly, and return the frame with an empty list for it."""
    if not _LEAST_SPLIT <= len(frame) <= limits.frame_bytes:
        return frame, None
    head = msgpack.Unpacker()
    head.feed(frame[:_LEAST_SPLIT])
    with suppress(ValueError, msgpack.UnpackException):
        for _ in range(head.read_map_header()):
            key = head.tell()
            head.skip()
            start = head.tell()
            if frame[key:start] != b"\xa6events":
                head.skip()
                continue
            count = head.read_array_header()
            possible = count <= min(limits.events, len(frame))
            found = read_events(frame, head.tell(), count) if possible else None
            if found and b"events" not in frame[found[1] :]:  # A repeated key would replace it.
                return frame[:start] + b"\x90" + frame[found[1] :], found[0]
            break
    return frame, None


def decode(frame: bytes, limits: Limits) -> Any:
    if len(frame) > limits.frame_bytes:
        raise over_limit(f"the frame has {len(frame)} bytes", "frame_bytes", limits)
    # An event is a map, perhaps with a list for its position.
    budget = _Budget(limits)
    try:
        return _from_json(frame, budget) if is_json(frame) else _from_msgpack(frame, budget)
    except (ValueError, TypeError, OverflowError, RecursionError, msgpack.UnpackException) as error:
        cause = str(error)[:200] or "it is malformed or nested too deeply"
        kind = "JSON" if is_json(frame) else "msgpack (or JSON, which starts with '{')"
        raise RequestError("bad_request", f"the frame is not valid {kind}: {cause}") from None


def echo_of(request: Any) -> Reply:
    """The `id` of a request, as the part of a reply that echoes it."""
    if not isinstance(request, dict) or "id" not in request:
        return {}
    value = request["id"]
    with suppress(ValueError, OverflowError, RecursionError):
        # JSON has integers beyond msgpack's.
        if len(msgpack.packb(value, default=str)) <= _ID_BYTES and _is_plain(value, _ID_DEPTH):
            return {"id": value}
    message = f"id must be a plain value of at most {_ID_BYTES} bytes and {_ID_DEPTH} levels"
    raise RequestError("bad_request", message, "id")


def encode(reply: Reply, as_json: bool) -> bytes:
    if as_json:
        return json.dumps(reply, separators=(",", ":"), allow_nan=False).encode()
    return bytes(msgpack.packb(reply, unicode_errors="backslashreplace"))


class _Budget:
    def __init__(self, limits: Limits) -> None:
        self.left = max(2 * limits.events, _LEAST_BUDGET) + 1024
        self._limits = limits

    def spend(self, value: Any = None, *_: Any, count: int = 1) -> Any:
        self.left -= count
        if self.left < 0:
            raise over_limit("the frame holds too many events or lists", "events", self._limits)
        return value


def _is_plain(value: Any, depth: int) -> bool:
    """Whether a value is sure to be encoded, however deep the stack is by then."""
    if isinstance(value, list | dict):
        parts = value.values() if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(part, depth - 1) for part in parts)
    return not isinstance(value, float) or math.isfinite(value)


def _from_msgpack(frame: bytes, budget: _Budget) -> Any:
    # Counting while decoding is slow, so it is done only if the bytes allow that many.
    at_most = len(frame) - len(frame.translate(None, _MSGPACK_OPENERS))
    hooks = (
        {"object_hook": budget.spend, "list_hook": budget.spend} if at_most > budget.left else {}
    )
    # A list's room is taken on the word of its header. Timestamps are extensions that no hook sees.
    bounds = {"max_array_len": budget.left, "max_ext_len": 0}
    try:
        return msgpack.unpackb(
            frame, ext_hook=_no_extension, unicode_errors=_KEEP_BAD_TEXT, **bounds, **hooks
        )
    except ValueError as error:
        if "max_array_len" in str(error):
            budget.spend(count=budget.left + 1)
        raise


def _from_json(frame: bytes, budget: _Budget) -> Any:
    if frame.count(b"{") + frame.count(b"[") > budget.left:
        bare = _JSON_STRING.sub(b"", frame)
        budget.spend(count=bare.count(b"{") + bare.count(b"["))
    return json.loads(frame.decode(errors=_KEEP_BAD_TEXT))


def _no_extension(code: int, data: bytes) -> NoReturn:
    raise ValueError("extension types are not used")
