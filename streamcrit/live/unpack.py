"""Events straight from msgpack bytes to columns, with no Python object for any of them.

This reads only the usual case: a list of maps with string names, and numbers for the rest. Anything
else is left to the msgpack library and to `Batch.of`, which also names any fault.
"""

from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Bytes, Floats, Longs, inner, kernel
from streamcrit.kernels.texts import Texts
from streamcrit.live.batch import BITS, CODES, NUMBERS, TEXTS, Batch, blank_keys, check_shapes

_DOUBT = -1
_NIL, _STR8, _STR16, _FLOAT64, _UINT8, _UINT64 = 0xC0, 0xD9, 0xDA, 0xCB, 0xCC, 0xCF
# A reader may look this far past the end before it notices.
_PADDING = 64


def _words(names: tuple[str, ...]) -> Longs:
    """Words of up to nine ASCII letters as numbers, seven bits a letter."""
    return np.array([sum(ord(c) << 7 * at for at, c in enumerate(name)) for name in names])


_FIELDS = (*TEXTS, *NUMBERS, "op")
_FIRST_NUMBER, _OP = len(TEXTS), len(_FIELDS) - 1
_FIELD_WORDS = _words(_FIELDS)
_OP_WORDS = np.zeros(max(CODES.values()) + 1, np.int64)
_OP_WORDS[list(CODES.values())] = _words(tuple(CODES))


class _Columns(NamedTuple):
    op: Bytes
    # A row for each of `TEXTS`, or of `NUMBERS`.
    starts: Longs
    lengths: Longs
    numbers: Floats
    # For each event, a bit for each of `_FIELDS` that it has.
    given: Longs


def read_events(packed: bytes, start: int, count: int) -> tuple[Batch, int] | None:
    """The `count` events that begin at `start`, checked, and where they end; or None."""
    data = np.frombuffer(bytearray(packed) + bytes(_PADDING), np.uint8)
    starts, lengths = np.zeros((2, len(TEXTS), count), np.int64)
    numbers = np.full((len(NUMBERS), count), np.nan)
    found = _Columns(np.zeros(count, np.uint8), starts, lengths, numbers, np.zeros(count, np.int64))
    end = _read(data, start, len(packed), _FIELD_WORDS, _OP_WORDS, found)
    if end == _DOUBT:
        return None
    texts = Texts.gather(data, starts.ravel(), lengths.ravel())
    given = {name: found.given & 1 << at > 0 for at, name in enumerate(_FIELDS) if name in BITS}
    used = {name: row for name, row in zip(NUMBERS, numbers, strict=True) if given[name].any()}
    batch = Batch(found.op, texts, used, {}, blank_keys(texts, given["key"]))
    try:
        # No text starts in the middle of a letter, so each is valid if they are all together.
        str(texts.data.data, "utf-8")
        check_shapes(batch, given)
    except ValueError:
        return None
    return batch, end


@kernel
def _read(data: Bytes, at: int, end: int, fields: Longs, ops: Longs, found: _Columns) -> int:
    for event in range(len(found.op)):
        if at >= end or data[at] >> 4 != 8:
            return _DOUBT
        entries, at, seen = data[at] & 15, at + 1, 0
        for _ in range(entries):
            field, at = _word(data, at, fields)
            if field == _DOUBT or seen >> field & 1:
                return _DOUBT
            seen |= 1 << field
            if data[at] == _NIL:
                at += 1
            else:
                found.given[event] |= 1 << field
                at = _value(data, at, field, event, ops, found)
            if at == _DOUBT or at > end:
                return _DOUBT
        if not found.given[event] >> _OP:
            return _DOUBT
    return at


@inner
def _value(data: Bytes, at: int, field: int, event: int, ops: Longs, found: _Columns) -> int:
    """Read one field's value, and return where it ends."""
    kind = int(np.int64(data[at]))
    if field == _OP:
        code, at = _word(data, at, ops)
        found.op[event] = max(code, 0)
        return _DOUBT if code == _DOUBT else at
    if field < _FIRST_NUMBER:
        if kind >> 5 != 5 and kind != _STR8 and kind != _STR16:
            return _DOUBT
        width = max(kind - _STR8 + 1, 0)
        start = at + 1 + width
        length = int(np.int64(_whole(data, at + 1, width))) if width else kind & 31
        found.starts[field, event], found.lengths[field, event] = start, length
        return _DOUBT if length and data[start] >> 6 == 2 else start + length
    if kind < 0x80:
        width, number = 0, float(kind)
    elif kind == _FLOAT64:
        width, number = 8, float(np.uint64(_whole(data, at + 1, 8)).view(np.float64))
    elif _UINT8 <= kind <= _UINT64:
        width = 1 << (kind - _UINT8)
        number = float(_whole(data, at + 1, width))
    else:
        return _DOUBT
    found.numbers[field - _FIRST_NUMBER, event] = number
    return at + 1 + width


@inner
def _word(data: Bytes, at: int, words: Longs) -> tuple[int, int]:
    """Which of `words` the short string at `at` is, and where it ends."""
    length, word = int(np.int64(data[at])) - 0xA0, 0
    if not 0 < length <= 9:
        return _DOUBT, at
    for step in range(length):
        letter = int(np.int64(data[at + 1 + step]))
        if not 0 < letter < 0x80:
            return _DOUBT, at
        word |= letter << 7 * step
    for place in range(len(words)):
        if words[place] == word:
            return place, at + 1 + length
    return _DOUBT, at


@inner
def _whole(data: Bytes, at: int, width: int) -> np.uint64:
    """An unsigned number of `width` bytes, the highest first."""
    value = np.uint64(0)
    for step in range(width):
        value = value << np.uint64(8) | np.uint64(data[at + step])
    return value
