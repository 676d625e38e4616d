"""Many short strings packed into two arrays, so that kernels can hash, compare and sort them.

The bytes are UTF-8, whose order is code point order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from streamcrit.kernels.hashing import hash_text
from streamcrit.kernels.jit import Bytes, Hashes, Longs, inner, kernel


@dataclass(frozen=True, slots=True, eq=False)
class Texts:
    """String `i` is `data[starts[i]:starts[i + 1]]`."""

    data: Bytes
    starts: Longs

    @classmethod
    def pack(cls, strings: Sequence[str]) -> "Texts":
        # Separators give the lengths far sooner than asking each string, unless a string has one.
        data = np.frombuffer("\0".join(strings).encode(), np.uint8)
        kept = data != 0
        separators = np.flatnonzero(~kept)
        if len(separators) != len(strings) - 1:
            lengths = np.fromiter(map(len, map(str.encode, strings)), np.int64, len(strings))
            return cls.from_lengths(np.frombuffer("".join(strings).encode(), "u1").copy(), lengths)
        ends = separators - np.arange(len(separators))
        return cls(data[kept], np.concatenate(([0], ends, [len(data) - len(ends)])))

    @classmethod
    def concatenate(cls, parts: Sequence["Texts"]) -> "Texts":
        data = np.concatenate([part.data for part in parts])
        return cls.from_lengths(data, np.concatenate([part.lengths for part in parts]))

    @classmethod
    def from_lengths(cls, data: Bytes, lengths: Longs) -> "Texts":
        starts = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=starts[1:])
        return cls(data, starts)

    @classmethod
    def gather(cls, data: Bytes, starts: Longs, lengths: Longs) -> "Texts":
        """Copy out the strings that lie at `starts` in `data`."""
        texts = cls.from_lengths(np.empty(lengths.sum(), np.uint8), lengths)
        _gather(data, starts, texts.data, texts.starts)
        return texts

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> str:
        return str(self.data[self.starts[index] : self.starts[index + 1]].data, "utf-8")

    @property
    def lengths(self) -> Longs:
        return self.starts[1:] - self.starts[:-1]

    @property
    def nbytes(self) -> int:
        return self.data.nbytes + self.starts.nbytes

    def tolist(self) -> list[str]:
        raw = self.data.tobytes()
        return [raw[start:end].decode() for start, end in pairwise(self.starts.tolist())]

    def take(self, indices: Longs) -> "Texts":
        starts = self.starts[indices]
        return Texts.gather(self.data, starts, self.starts[1:][indices] - starts)

    def section(self, start: int, end: int) -> "Texts":
        """A copy of strings `start` up to `end`."""
        starts = self.starts[start : end + 1]
        return Texts(self.data[starts[0] : starts[-1]].copy(), starts - starts[0])

    def hashes(self) -> Hashes:
        hashes = np.empty(len(self), np.uint64)
        _hash_each(self.data, self.starts, hashes)
        return hashes

    def argsort(self) -> Longs:
        """The indices that put the strings in code point order."""
        # Sort by seven bytes at a time, each round only the runs that are still tied.
        order = np.arange(len(self))
        tied = order.copy()
        run = np.zeros(len(self), np.int64)
        depth = 0
        while len(tied):
            digits = np.empty(len(tied), np.uint64)
            _digits(self.data, self.starts, order[tied], depth, digits)
            moved = np.lexsort((digits, run)) if depth else np.argsort(digits)
            order[tied], digits = order[tied][moved], digits[moved]
            goes_on = digits[1:] & np.uint64(0xFF) > 7
            same = (digits[1:] == digits[:-1]) & (run[1:] == run[:-1]) & goes_on
            follows = np.append(False, same)
            keep = follows | np.append(same, False)
            tied, run = tied[keep], np.cumsum(~follows)[keep]
            depth += 7
        return order


@inner
def copy_bytes(source: Bytes, start: int, target: Bytes, at: int, length: int) -> None:
    for step in range(length):
        target[at + step] = source[start + step]


@kernel
def _gather(data: Bytes, starts: Longs, packed: Bytes, places: Longs) -> None:
    for index in range(len(starts)):
        copy_bytes(data, starts[index], packed, places[index], places[index + 1] - places[index])


@kernel
def _hash_each(data: Bytes, starts: Longs, hashes: Hashes) -> None:
    for index in range(len(hashes)):
        hashes[index] = hash_text(data, starts[index], starts[index + 1], np.uint64(0))


@kernel
def _digits(data: Bytes, starts: Longs, which: Longs, depth: int, digits: Hashes) -> None:
    """Seven bytes of each string from `depth` on, then how many it has left (8 for more)."""
    for place in range(len(which)):
        start = starts[which[place]] + depth
        left = starts[which[place] + 1] - start
        digit = np.uint64(0)
        for step in range(7):
            byte = np.uint64(data[start + step]) if step < left else np.uint64(0)
            digit = (digit | byte) << np.uint64(8)
        digits[place] = digit | np.uint64(min(left, 8))
