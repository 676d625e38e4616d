"""Frames of msgpack or JSON. A reply uses its request's encoding.

The libraries hold the interpreter lock for a whole call, and no other thread runs meanwhile. So a
frame is scanned before it is decoded, and a long reply is encoded a part at a time.
"""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NoReturn

import msgpack

from streamcrit.live.batch import Batch
from streamcrit.live.unpack import read_events
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits, over_limit
from streamcrit.protocol.ops import Reply
from streamcrit_daemon.transport.frame_scan import check_frame

_ID_BYTES, _ID_DEPTH = 1024, 32
_LEAST_SPLIT = 4096
# Text that is not UTF-8 is left to the checks, like NaN, since they name the field and the event.
_KEEP_BAD_TEXT = "surrogateescape"
_ITEMS_A_PART = 1024
_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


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
    check_frame(frame, is_json(frame), limits)
    try:
        if is_json(frame):
            return json.loads(frame.decode(errors=_KEEP_BAD_TEXT))
        # Timestamps are extensions that no hook sees.
        return msgpack.unpackb(
            frame, ext_hook=_no_extension, unicode_errors=_KEEP_BAD_TEXT, max_ext_len=0
        )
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
        if _is_plain(value) and len(msgpack.packb(value, default=str)) <= _ID_BYTES:
            return {"id": value}
    message = f"id must be a plain value of at most {_ID_BYTES} bytes and {_ID_DEPTH} levels"
    raise RequestError("bad_request", message, "id")


def encode(reply: Reply, as_json: bool) -> bytes:
    if as_json:
        return b"".join(map(str.encode, _json_parts(reply)))
    return b"".join(_msgpack_parts(reply, msgpack.Packer(unicode_errors="backslashreplace")))


def _json_parts(value: Any) -> Iterator[str]:
    if not _is_long(value):
        yield _to_json(value)
    elif isinstance(value, dict):
        for place, (key, item) in enumerate(value.items()):
            yield f"{',' if place else '{'}{_to_json(key)}:"
            yield from _json_parts(item)
        yield "}"
    else:
        for place, items in enumerate(_slices(value)):
            yield "," if place else "["
            yield from _json_parts(items[0]) if len(items) == 1 else [_to_json(items)[1:-1]]
        yield "]"


def _msgpack_parts(value: Any, packer: msgpack.Packer) -> Iterator[bytes]:
    if not _is_long(value):
        yield packer.pack(value)
    elif isinstance(value, dict):
        yield packer.pack_map_header(len(value))
        for key, item in value.items():
            yield packer.pack(key)
            yield from _msgpack_parts(item, packer)
    else:
        yield packer.pack_array_header(len(value))
        for items in _slices(value):
            if len(items) == 1:
                yield from _msgpack_parts(items[0], packer)
            else:
                yield packer.pack(items)[len(packer.pack_array_header(len(items))) :]


def _slices(items: list[Any]) -> Iterator[list[Any]]:
    """A list in parts that are short, or else single items."""
    for start in range(0, len(items), _ITEMS_A_PART):
        part = items[start : start + _ITEMS_A_PART]
        yield from ([item] for item in part) if _is_long(part) else [part]


def _is_long(value: Any) -> bool:
    """Whether a value is or holds a long list. If a list's first row is flat, all count as flat."""
    if isinstance(value, dict):
        return any(_is_long(item) for item in value.values() if type(item) in (list, dict))
    if not isinstance(value, list) or not value:
        return False
    if len(value) > _ITEMS_A_PART:
        return True
    fields = value[0].values() if isinstance(value[0], dict) else value[:1]
    return any(type(item) in (list, dict) for item in fields) and any(map(_is_long, value))


def _is_plain(value: Any) -> bool:
    """Whether an id is small, and sure to be encoded however deep the stack is by then."""
    found = [(value, 0)]
    for item, depth in found:
        if isinstance(item, list | dict):
            if depth == _ID_DEPTH or len(found) + len(item) > _ID_BYTES:
                return False
            parts = item.values() if isinstance(item, dict) else item
            found += [(part, depth + 1) for part in parts]
        elif isinstance(item, float) and not math.isfinite(item):
            return False
    return True


def _no_extension(code: int, data: bytes) -> NoReturn:
    raise ValueError("extension types are not used")
