"""A binary min-heap of integer entries under float keys, any of which can be moved or removed.

The heap counts from 1, and record 0 holds its length. `places[entry]` is where an entry is, or 0.
"""

from streamcrit.kernels.jit import Ints, Records, inner


@inner
def length(heap: Records) -> int:
    count: int = heap[0].entry
    return count


@inner
def put(heap: Records, places: Ints, entry: int, key: float) -> None:
    """Add an entry, or change its key."""
    place = places[entry]
    if place == 0:
        heap[0].entry += 1
        place = length(heap)
    _sift(heap, places, place, entry, key)


@inner
def discard(heap: Records, places: Ints, entry: int) -> None:
    place = places[entry]
    if place == 0:
        return
    places[entry] = 0
    last = length(heap)
    heap[0].entry -= 1
    if place != last:
        _sift(heap, places, place, heap[last].entry, heap[last].key)


@inner
def _sift(heap: Records, places: Ints, place: int, entry: int, key: float) -> None:
    """Put an entry in the hole at `place`, after moving the hole to where the key belongs."""
    while place > 1 and heap[place >> 1].key > key:
        _set(heap, places, place, heap[place >> 1].entry, heap[place >> 1].key)
        place >>= 1
    while 2 * place <= length(heap):
        child = 2 * place
        if child < length(heap) and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= key:
            break
        _set(heap, places, place, heap[child].entry, heap[child].key)
        place = child
    _set(heap, places, place, entry, key)


@inner
def _set(heap: Records, places: Ints, place: int, entry: int, key: float) -> None:
    heap[place].entry = entry
    heap[place].key = key
    places[entry] = place
