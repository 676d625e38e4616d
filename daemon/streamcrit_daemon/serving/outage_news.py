"""From one `outages` reply to the next: a notification for each that began, changed or ended.

An outage goes on for as long as any of its nodes is unserved, though its causes may change.
The unexplained nodes and the doubts each have a notification of their own, sent when they change.
"""

from collections.abc import Iterator

from streamcrit.protocol.ops import Reply

_OUTAGES_TOLD, _NAMES_LISTED, _CAUSES_LISTED = 20, 100, 20


class OutageNews:
    def __init__(self) -> None:
        self._before: Reply | None = None

    def __call__(self, reply: Reply, newcomer: bool) -> Iterator[Reply]:
        """`reply` lists every outage. A newcomer also hears of those that are as they were."""
        before, self._before = self._before or reply, reply
        shared = {field: reply[field] for field in ("seq", "at", "doubts") if field in reply}
        # The doubts come first, so that nobody reads "ended" as an all-clear that it is not.
        for tell in (_doubts, _outages, _unexplained):
            yield from (shared | message for message in tell(before, reply, newcomer))


def _doubts(before: Reply, reply: Reply, newcomer: bool) -> Iterator[Reply]:
    doubts = reply.get("doubts", [])
    if doubts != before.get("doubts", []) or (newcomer and doubts):
        yield {"kind": "doubts", "doubts": doubts}


def _unexplained(before: Reply, reply: Reply, newcomer: bool) -> Iterator[Reply]:
    was, why = (each.get("why_unexplained", {}) for each in (before, reply))
    if _reasons(was) != _reasons(why) or (newcomer and why):
        names = list(why)[:_NAMES_LISTED]
        yield {
            "kind": "unexplained",
            "count": len(why),
            "nodes": names,
            "why_unexplained": {name: why[name] for name in names},
            "added": [name for name in why if name not in was][:_NAMES_LISTED],
            "removed": [name for name in was if name not in why][:_NAMES_LISTED],
        }


def _outages(before: Reply, reply: Reply, newcomer: bool) -> Iterator[Reply]:
    earlier = {name: each for each in before["outages"] for name in each["nodes"]}
    unserved = {name for each in reply["outages"] for name in _names(each)}
    news = []
    for outage in reply["outages"]:
        was = next((earlier[name] for name in _names(outage) if name in earlier), None)
        if was is None or _identity(was) != _identity(outage):
            news.append(("changed" if was else "began", outage))
        elif newcomer:
            news.append(("present", outage))
    news += [("ended", each) for each in before["outages"] if unserved.isdisjoint(each["nodes"])]
    news.sort(key=lambda each: (each[0] == "present", -each[1]["weight"]))
    labels, told = before["labels"] | reply["labels"], news[:_OUTAGES_TOLD]
    for number, (state, outage) in enumerate(told, 1):
        causes = outage["causes"][:_CAUSES_LISTED]
        named = [name for cause in causes for name in map(cause.get, ("node", "u", "v"))]
        yield outage | {
            "kind": "outage",
            "count": reply["count"],
            "state": state,
            "size": len(outage["nodes"]),
            "nodes": outage["nodes"][:_NAMES_LISTED],
            "causes": causes,
            "labels": {name: labels[name] for name in named if name in labels},
            "omitted": len(news) - number if number == len(told) else 0,
        }


def _names(outage: Reply) -> list[str]:
    """Its nodes, also under the names that they had earlier in it."""
    return [*outage["nodes"], *outage.get("renamed", ())]


def _reasons(why_unexplained: Reply) -> dict[str, object]:
    return {name: (why["reason"], why.get("planned")) for name, why in why_unexplained.items()}


def _identity(outage: Reply) -> object:
    """Weights are left out: where they count clients, they change all the time."""
    fields = "node", "u", "v", "key", "or_node", "idle"
    failures = {tuple(map(cause.get, fields)) for cause in outage["causes"]}
    return outage["nodes"], failures, outage.get("planned")
