"""Arrays of zeros that take memory only where they are written, and give it all back."""

import mmap
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_SMALL = 1 << 16
# Huge pages spare address translations, but the last one of each array is half wasted.
_HUGE = 1 << 24


def zeros(length: int, kind: DTypeLike) -> NDArray[Any]:
    """Like `numpy.zeros`, whose allocator may clear old memory instead, and keep it afterwards."""
    size = int(length) * np.dtype(kind).itemsize
    if size < _SMALL:
        return np.zeros(length, kind)
    pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    if size >= _HUGE:
        with suppress(AttributeError, OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, kind)


def claim(blank: NDArray[Any]) -> None:
    """Make an array of zeros take its memory now."""
    blank.view(np.uint8)[:: mmap.PAGESIZE] = 0
