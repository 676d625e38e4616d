"""`planned`, in the replies of `outages` and `incidents`."""

from collections.abc import Callable, Iterable

from streamcrit.compute.work import Work
from streamcrit.engine.maintenance.calendar import Calendar
from streamcrit.protocol.ops import Reply, Request

# It adds to a reply, on any thread.
Mark = Callable[[Reply, Work], Reply]


def outages(request: Request, calendar: Calendar, _: object) -> Mark:
    def mark(reply: Reply, work: Work) -> Reply:
        now, unexplained = calendar.time, reply.get("why_unexplained", {})
        cover = _Cover(calendar, now, work) if reply["outages"] or unexplained else None
        rows = [(row, row["nodes"]) for row in reply["outages"]]
        for row, nodes in (*rows, *((why, [node]) for node, why in unexplained.items())):
            if cover and cover.until(nodes, now) > now:
                row["planned"] = True
        return reply

    return mark


def incidents(request: Request, calendar: Calendar, _: object) -> Mark:
    """One that outlasts its window is not `planned`, but says until when it was."""

    def mark(reply: Reply, work: Work) -> Reply:
        cover = _Cover(calendar, reply["from"], work)
        for row in reply["incidents"]:
            until = cover.until(row["nodes"], row["start"])
            if until > row["start"]:
                whole = until > calendar.time if row["end"] is None else until >= row["end"]
                row |= {"planned": True} if whole else {"planned_until": until}
        return reply

    return mark


class _Cover:
    def __init__(self, calendar: Calendar, since: float, work: Work) -> None:
        self._windows = [
            (window, hits.after(calendar.renames).nodes())
            for window, hits in calendar.begun(since, calendar.time, work)
        ]

    def until(self, nodes: Iterable[str], start: float) -> float:
        """How long from `start` each of the nodes is in some window, without a gap."""
        ends = []
        for node in nodes:
            end = start
            for window, hit in self._windows:
                if window.start <= end < window.end and node in hit:
                    end = window.end
            if end == start:
                return start
            ends.append(end)
        return min(ends, default=start)
