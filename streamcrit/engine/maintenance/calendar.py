"""The windows as they were known at one time. Any thread may read all of this."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from streamcrit.compute.work import Work
from streamcrit.live.former_names import Rename, moved_key
from streamcrit.protocol.windows import Window


class Hits(NamedTuple):
    """The nodes that a window fails or cuts off, as they were called after so many `renames`."""

    failed: Sequence[str]
    cut_off: Sequence[str]
    renames: int
    doubts: Sequence[str] = ()

    def after(self, renames: Sequence[Rename]) -> "Hits":
        later = later_names(renames, self.renames)
        failed, cut_off = ({later.get(n, n) for n in own} for own in (self.failed, self.cut_off))
        count = max(renames[-1].number + 1 if renames else 0, self.renames)
        return Hits(sorted(failed), sorted(cut_off - failed), count, self.doubts)

    def nodes(self) -> set[str]:
        return {*self.failed, *self.cut_off}


class Settled:
    """Hits whose graph is fixed. The first thread that needs them works them out."""

    def __init__(self, hits: Hits | Callable[[Work], Hits]) -> None:
        self._hits = hits
        self._turn = threading.Lock()

    @property
    def known(self) -> bool:
        return isinstance(self._hits, Hits)

    def __call__(self, work: Work | None = None) -> Hits:
        work = work or Work()
        while not self._turn.acquire(timeout=0.05):
            work.check()
        try:
            if not isinstance(self._hits, Hits):
                self._hits = self._hits(work)
            return self._hits
        finally:
            self._turn.release()


class Entry(NamedTuple):
    """A window under the names after so many `renames`, and from when until when it stood."""

    window: Window
    renames: int
    added: float
    withdrawn: float
    hits: Settled | None


class Calendar(NamedTuple):
    """`entries` stood at `time`, and those that had begun have their hits. Earliest first."""

    time: float = 0.0
    entries: Sequence[Entry] = ()
    renames: Sequence[Rename] = ()

    @property
    def takes_a_copy(self) -> bool:
        """Whether some hits are yet to be worked out, on a copy of the graph."""
        return not all(each.hits and each.hits.known for each in self.entries)

    def window(self, entry: Entry) -> Window:
        return renamed(entry.window, later_names(self.renames, entry.renames))

    def begun(self, start: float, end: float, work: Work) -> Iterator[tuple[Window, Hits]]:
        """Those that were open at some moment from `start` to `end`."""
        for entry in self.entries:
            if entry.hits and entry.window.start <= end and start < entry.window.end:
                yield entry.window, entry.hits(work)


def later_names(renames: Sequence[Rename], count: int) -> dict[str, str]:
    """What the names that held after the first `count` renames have become."""
    later: dict[str, str] = {}
    for each in reversed(renames):
        if each.number < count:
            break
        later[each.old] = later.get(each.new, each.new)
    return later


def renamed(window: Window, names: dict[str, str]) -> Window:
    """The window under other names, with its lists in order and without repeats."""

    def links() -> Iterable[tuple[str, str, str]]:
        for link in window.links:
            u, v = (names.get(end, end) for end in link[:2])
            yield min(u, v), max(u, v), moved_key(link[2], link[:2], (u, v))

    return window._replace(
        nodes=tuple(sorted({names.get(node, node) for node in window.nodes})),
        links=tuple(sorted(set(links()))),
        risks=tuple(sorted(set(window.risks))),
    )
