"""The tables about service: `outages`, `exposed`, and what an `impact` does to it."""

from collections.abc import Iterator

from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import (
    age,
    counted,
    facts,
    moment,
    safe,
    shown,
    some_names,
    table,
    unlisted,
)
from streamcrit_client.failures import failure_text, symptom_text

_CAUSES_SHOWN, _UNEXPLAINED_SHOWN = 10, 20


def outages(reply: Reply) -> Iterator[str]:
    if not reply["count"]:
        sure = reply.keys().isdisjoint(("doubts", "unexplained"))
        yield "No outage: every node is served." if sure else "No outage is known."
    for number, outage in enumerate(reply["outages"], 1):
        nodes, causes = outage["nodes"], outage["causes"]
        size = f"{counted(len(nodes), 'node')}, weight {shown(outage['weight'])}"
        yield from [""] * (number > 1)
        yield f"Outage {number}: {size}, {_since(outage['since'], reply)}{_planned(outage)}"
        lines = [("cause", _cause(each)) for each in causes[:_CAUSES_SHOWN]]
        if not causes:
            lines.append(("cause", "none is known: no link, up or down, leads to a root"))
        if len(causes) > _CAUSES_SHOWN:
            lines.append(("cause", f"{len(causes) - _CAUSES_SHOWN:,} more; see --json"))
        yield from (f"  {line}" for line in facts([*lines, ("nodes", some_names(nodes))]))
    yield from unlisted(len(reply["outages"]), reply["count"], "outage")
    yield from _unexplained(reply)


def _cause(cause: Reply) -> str:
    if "idle" in cause:
        return f"{failure_text(cause)} works, but counts for nothing: {cause['idle']}"
    weight = cause["restores"]
    repair = f"restores {shown(weight)}" if weight else "alone restores no weight"
    return f"{failure_text(cause)} is down; its repair {repair}"


def _unexplained(reply: Reply) -> Iterator[str]:
    if not (names := reply.get("unexplained")):
        return
    yield f"\nUNEXPLAINED: {counted(len(names), 'node')} in trouble, with no known failure to blame"
    for name in names[:_UNEXPLAINED_SHOWN]:
        why = reply["why_unexplained"][name]
        since = "" if why["since"] is None else f", {_since(why['since'], reply)}"
        yield f"  {safe(name)} {symptom_text(why)}{since}{_planned(why)}"
    if len(names) > _UNEXPLAINED_SHOWN:
        yield f"  {len(names) - _UNEXPLAINED_SHOWN:,} more; see --json"


def _planned(row: Reply) -> str:
    return "; planned" if row.get("planned") else ""


def _since(start: float, reply: Reply) -> str:
    return f"since {moment(start)} ({age(start, reply['at'])})"


def exposed(reply: Reply) -> Iterator[str]:
    if not reply["count"] and "doubts" in reply:
        yield "No exposed node is known."
    elif not reply["count"]:
        yield "No single failure would cut off a served node."
    rows = [
        row | {"depends_on": failure_text(row["depends_on"]), "shared_risk": row.get("risk")}
        for row in reply["nodes"]
    ]
    risks = (
        ["shared_risk"]
        if any("risk" in row.keys() - row["depends_on"].keys() for row in reply["nodes"])
        else []
    )
    if rows:
        yield from table(rows, "node", "weight", "depends_on", *risks, ranked=True)
    yield from unlisted(len(rows), reply["count"], "exposed node")


def lost_service(service: Reply, *, sure: bool) -> Iterator[str]:
    names = service["cut_off"]
    none = "no other node cut off" if sure else "no other node known to be cut off"
    others = f"{counted(len(names), 'other node')} cut off" if names else none
    yield f"Service lost: weight {shown(service['weight_lost'])}, with {others} from the roots"
    yield from (f"  {safe(name)}" for name in names)
    yield ""
