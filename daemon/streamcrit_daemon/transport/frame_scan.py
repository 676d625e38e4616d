"""Checking a frame's size in objects before any of them is made.

An empty map is one byte on the wire and 64 in memory, and a decoder holds the interpreter lock
until it is done. So a kernel, which needs no lock, first counts what the frame holds, and stops as
soon as that is more than a request can use. Syntax is left to the decoder.
"""

import secrets

import numpy as np

from streamcrit.kernels.jit import Bytes, Longs, inner, kernel
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import Limits, over_limit

# What each of `limits.events` may bring: a map, its fields, and two short lists with their items.
_VALUES_AN_EVENT, _CONTAINERS_AN_EVENT = 16, 3
# However low the limit on events, a batch of usual size is decoded, so that its id is echoed.
_LEAST_EVENTS = 50_000
# For the request around the events.
_SLACK = 1024
_DEPTH, _KEYS, _DIGITS = 64, 1024, 1024
# A frame this short is harmless whatever it holds. JSON cannot announce more than it brings.
_SHORT_MSGPACK, _SHORT_JSON = 512, 1 << 16

_FITS, _TOO_MANY, _TOO_DEEP, _TOO_MANY_KEYS, _TOO_MANY_DIGITS, _CUT_SHORT = range(6)
_FAULTS = {
    _TOO_DEEP: f"is nested more than {_DEPTH} levels deep",
    _TOO_MANY_KEYS: f"has more than {_KEYS} different field names",
    _TOO_MANY_DIGITS: f"has a number of more than {_DIGITS} digits",
    _CUT_SHORT: "is not valid msgpack (or JSON, which starts with '{'): it is cut short",
}

# Keys are told apart by a polynomial hash, whose base no sender knows.
_BASE = secrets.randbits(62) | 1
_SLOT_BITS = 12
_SLOTS = 1 << _SLOT_BITS

_SCALAR, _TEXT, _LIST, _MAP = range(4)
_QUOTE, _BACKSLASH, _COMMA, _COLON, _ZERO, _NINE = b'"\\,:09'
_OPEN_LIST, _CLOSE_LIST, _OPEN_MAP, _CLOSE_MAP = b"[]{}"


def _msgpack_types() -> Longs:
    """For each first byte: the kind, the width of its length field, and the length it implies."""
    types = np.zeros((256, 3), np.int64)
    for first, count, kind in ((0x80, 16, _MAP), (0x90, 16, _LIST), (0xA0, 32, _TEXT)):
        types[first : first + count] = [(kind, 0, length) for length in range(count)]
    types[0xC4:0xC7] = types[0xD9:0xDC] = [(_TEXT, width, 0) for width in (1, 2, 4)]
    types[0xC7:0xCA] = [(_SCALAR, width, 1) for width in (1, 2, 4)]
    types[0xCA:0xD9, 2] = (4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17)
    types[0xDC:0xE0] = [(kind, width, 0) for kind in (_LIST, _MAP) for width in (2, 4)]
    return types


_TYPES = _msgpack_types()


def check_frame(frame: bytes, as_json: bool, limits: Limits) -> None:
    """Refuse a frame that would cost more to decode than the largest request."""
    if len(frame) <= (_SHORT_JSON if as_json else _SHORT_MSGPACK):
        return
    events = max(limits.events, _LEAST_EVENTS)
    most = [each * events + _SLACK for each in (_VALUES_AN_EVENT, _CONTAINERS_AN_EVENT, 2)]
    scan = _scan_json if as_json else _scan_msgpack
    verdict = scan(np.frombuffer(frame, np.uint8), _BASE, *most)
    if verdict == _TOO_MANY:
        raise over_limit("the frame holds too many events, lists or values", "events", limits)
    if verdict != _FITS:
        raise RequestError("bad_request", f"the frame {_FAULTS[verdict]}")


def warm_up() -> None:
    for as_json in (False, True):
        check_frame(bytes(_SHORT_JSON + 1), as_json, Limits())


@kernel
def _scan_msgpack(data: Bytes, base: int, values: int, containers: int, longest: int) -> int:
    """`values` and `containers` are how many there may be, and `longest` the items in one."""
    hashes, outer = np.zeros(_SLOTS, np.int64), np.zeros((_DEPTH, 2), np.int64)
    # Of the innermost container: the keys and values still to come, and 1 if it is a map.
    left, in_map = 1, 0
    at = depth = keys = 0
    while left or depth:
        if not left:
            depth -= 1
            left, in_map = outer[depth, 0], outer[depth, 1]
            continue
        if at >= len(data):
            return _CUT_SHORT
        first = data[np.uint64(at)]
        kind, width, length = _TYPES[first, 0], _TYPES[first, 1], 0
        at, left = at + 1, left - 1
        if 0xA0 <= first < 0xC0:  # The usual case need not wait for the table.
            length = int(np.int64(first)) - 0xA0
        else:
            for byte in data[at : at + width]:
                length = length << 8 | int(np.int64(byte))
            at, length = at + width, length + _TYPES[first, 2]
        if kind >= _LIST:
            values, containers = values - length, containers - 1
            if values < 0 or containers < 0 or length > longest:
                return _TOO_MANY
            if depth == _DEPTH:
                return _TOO_DEEP
            outer[depth, 0], outer[depth, 1] = left, in_map
            depth, in_map = depth + 1, int(kind == _MAP)
            left = length << in_map
            continue
        if left & in_map:
            keys += _add_key(data, at, min(at + length, len(data)), base, hashes)
            if keys > _KEYS:
                return _TOO_MANY_KEYS
        at += length
    return _FITS


@kernel
def _scan_json(data: Bytes, base: int, values: int, containers: int, longest: int) -> int:
    """Like `_scan_msgpack`. Each value follows a comma or an opening bracket."""
    hashes, outer = np.zeros(_SLOTS, np.int64), np.zeros(_DEPTH, np.int64)
    at = depth = keys = items = digits = text_start = text_end = 0
    while at < len(data):
        byte = data[np.uint64(at)]
        at += 1
        digits = digits + 1 if _ZERO <= byte <= _NINE else 0
        if byte == _QUOTE:
            text_start = at
            while at < len(data) and data[np.uint64(at)] != _QUOTE:
                if data[np.uint64(at)] == _BACKSLASH:
                    at += 1
                    if at == len(data):
                        break
                at += 1
            text_end, at = at, at + 1
        elif byte == _COLON:
            keys += _add_key(data, text_start, text_end, base, hashes)
            text_start = text_end
            if keys > _KEYS:
                return _TOO_MANY_KEYS
        elif byte == _COMMA:
            values, items = values - 1, items + 1
            if values < 0 or items >= longest:
                return _TOO_MANY
        elif byte in (_OPEN_LIST, _OPEN_MAP):
            values, containers = values - 1, containers - 1
            if containers < 0:
                return _TOO_MANY
            if depth == _DEPTH:
                return _TOO_DEEP
            outer[depth] = items
            depth, items = depth + 1, 0
        elif depth and byte in (_CLOSE_LIST, _CLOSE_MAP):
            depth -= 1
            items = outer[depth]
        elif digits > _DIGITS:
            return _TOO_MANY_DIGITS
    return _FITS


@inner
def _add_key(data: Bytes, start: int, end: int, base: int, hashes: Longs) -> int:
    """Put a key into an open-addressed set of hashes, and return 1 if it is new."""
    code = 1
    for at in range(start, end):
        code = (code + int(np.int64(data[np.uint64(at)]))) * base & 0x7FFF_FFFF_FFFF_FFFF
    slot, code = code >> 63 - _SLOT_BITS, code | 1
    while hashes[slot] != code:
        if not hashes[slot]:
            hashes[slot] = code
            return 1
        slot = (slot + 1) % _SLOTS
    return 0
