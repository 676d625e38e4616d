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
from streamcrit_client.failures import failure_text

_CAUSES_SHOWN = 10


def outages(reply: Reply) -> Iterator[str]:
    if not reply["count"]:
        yield "No outage is known." if "warning" in reply else "No outage: every node is served."
    for number, outage in enumerate(reply["outages"], 1):
        nodes, causes = outage["nodes"], outage["causes"]
        size = f"{counted(len(nodes), 'node')}, weight {shown(outage['weight'])}"
        since = f"{moment(outage['since'])} ({age(outage['since'], reply['at'])})"
        yield from [""] * (number > 1)
        yield f"Outage {number}: {size}, since {since}"
        lines = [
            (
                "cause",
                f"{failure_text(each)} is down; its repair restores {shown(each['restores'])}",
            )
            for each in causes[:_CAUSES_SHOWN]
        ] or [("cause", "none is known: no link, up or down, leads to a root")]
        if len(causes) > _CAUSES_SHOWN:
            lines.append(("cause", f"{len(causes) - _CAUSES_SHOWN:,} more; see --json"))
        yield from (f"  {line}" for line in facts([*lines, ("nodes", some_names(nodes))]))
    yield from unlisted(len(reply["outages"]), reply["count"], "outage")


def exposed(reply: Reply) -> Iterator[str]:
    if not reply["count"]:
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


def lost_service(service: Reply) -> Iterator[str]:
    names = service["cut_off"]
    others = f"{counted(len(names), 'other node')} cut off" if names else "no other node cut off"
    yield f"Service lost: weight {shown(service['weight_lost'])}, with {others} from the roots"
    yield from (f"  {safe(name)}" for name in names)
    yield ""
