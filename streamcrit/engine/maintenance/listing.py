"""The query `maintenance`: each window with whom it hits, and the conflicts between them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from streamcrit.compute.work import Work
from streamcrit.engine.maintenance.calendar import Calendar, Hits
from streamcrit.engine.maintenance.hits import Rebuild, find_hits
from streamcrit.engine.maintenance.marks import Mark
from streamcrit.protocol.ops import Reply, Request
from streamcrit.protocol.values import link_fields
from streamcrit.protocol.windows import Window

# The most sets of overlapping windows that are tried together.
_MOST_SETS = 2000


def without_windows(*_: object) -> Callable[[], Reply]:
    return lambda: {"windows": [], "conflicts": []}


def answer(request: Request, calendar: Calendar, take_graph: Callable[[], Rebuild]) -> Mark:
    now, entries = calendar.time, calendar.entries
    if request["in_progress"]:
        entries = [each for each in entries if each.window.start <= now < each.window.end]
    windows = list(map(calendar.window, entries))
    coming = [] if request["in_progress"] else [each for each in windows if each.end > now]
    needs_graph = len(coming) > 1 or not all(each.hits for each in entries)
    rebuild = take_graph() if needs_graph else None

    def finish(reply: Reply, work: Work) -> Reply:
        state = rebuild and rebuild(work)

        def together(some: Sequence[Window]) -> Hits:
            assert state
            return find_hits(state, some, now, work)

        hits = {
            window.id: entry.hits(work).after(calendar.renames)
            if entry.hits
            else together([window])
            for entry, window in zip(entries, windows, strict=True)
        }
        sets = list(islice(_overlapping(coming), _MOST_SETS + 1))
        reply = reply | {
            "windows": [_row(window, hits[window.id]) for window in windows],
            "conflicts": _conflicts(sets[:_MOST_SETS], hits, together),
        }
        if len(sets) > _MOST_SETS:
            reply["doubts"] = [f"Only the first {_MOST_SETS} overlaps were checked for conflicts."]
        return reply

    return finish


def _row(window: Window, hits: Hits) -> Reply:
    row = {
        "id": window.id,
        "from": window.start,
        "to": window.end,
        "nodes": list(window.nodes),
        "links": [link_fields(link) for link in window.links],
        "risks": list(window.risks),
        "note": window.note,
        "failed": list(hits.failed),
        "cut_off": list(hits.cut_off),
    }
    return row | {"doubts": list(hits.doubts)} if hits.doubts else row


def _overlapping(windows: Sequence[Window]) -> Iterator[Sequence[Window]]:
    """Each pair that overlaps, and after its pairs each larger set that is open at one time."""
    lasting, current = [each for each in windows if each.start < each.end], list[Window]()
    for window, following in zip(lasting, [*lasting[1:], None], strict=False):
        current = [each for each in current if each.end > window.start]
        yield from ((each, window) for each in current)
        current.append(window)
        if len(current) > 2 and not (following and following.start == window.start):
            yield tuple(current)


def _conflicts(
    sets: Sequence[Sequence[Window]],
    hits: Mapping[str, Hits],
    together: Callable[[Sequence[Window]], Hits],
) -> list[Reply]:
    """A set is listed with the nodes that none of its windows, and no smaller set, accounts for."""
    found: dict[frozenset[str], Reply] = {}
    for some in sets:
        ids = frozenset(each.id for each in some)
        nodes = set(together(some).cut_off).difference(
            *(hits[each].nodes() for each in ids),
            *(row["cut_off"] for smaller, row in found.items() if smaller < ids),
        )
        if nodes:
            period = {"from": max(e.start for e in some), "to": min(e.end for e in some)}
            found[ids] = {"ids": sorted(ids), **period, "cut_off": sorted(nodes)}
    return sorted(found.values(), key=lambda row: (row["from"], row["ids"]))
