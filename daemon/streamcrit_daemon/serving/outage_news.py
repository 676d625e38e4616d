"""From one `outages` reply to the next: a notification for each that began, changed or ended.

An outage goes on for as long as any of its nodes is unserved, though its causes may change.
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
        earlier = {name: each for each in before["outages"] for name in each["nodes"]}
        unserved = {name for each in reply["outages"] for name in each["nodes"]}
        news = []
        for outage in reply["outages"]:
            was = next((earlier[name] for name in outage["nodes"] if name in earlier), None)
            if was is None or _identity(was) != _identity(outage):
                news.append(("changed" if was else "began", outage))
            elif newcomer:
                news.append(("present", outage))
        news += [
            ("ended", each) for each in before["outages"] if unserved.isdisjoint(each["nodes"])
        ]
        news.sort(key=lambda each: (each[0] == "present", -each[1]["weight"]))
        labels, told = before["labels"] | reply["labels"], news[:_OUTAGES_TOLD]
        for number, (state, outage) in enumerate(told, 1):
            causes = outage["causes"][:_CAUSES_LISTED]
            named = [name for cause in causes for name in map(cause.get, ("node", "u", "v"))]
            yield outage | {
                "kind": "outage",
                **{field: reply[field] for field in ("seq", "at", "count")},
                "state": state,
                "size": len(outage["nodes"]),
                "nodes": outage["nodes"][:_NAMES_LISTED],
                "causes": causes,
                "labels": {name: labels[name] for name in named if name in labels},
                "omitted": len(news) - number if number == len(told) else 0,
            }


def _identity(outage: Reply) -> object:
    """Weights are left out: where they count clients, they change all the time."""
    failures = {tuple(map(cause.get, ("node", "u", "v", "key"))) for cause in outage["causes"]}
    return outage["nodes"], failures
