"""The tables about planning: `contingencies`, `reinforce`, and the check of an `impact`."""

from collections.abc import Iterator

from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import counted, safe, share, shown, table
from streamcrit_client.failures import failure_text

_UNITS = {"pairs": "connected pairs", "service": "served weight"}


def contingencies(reply: Reply) -> Iterator[str]:
    rows, count = reply["contingencies"], reply["count"]
    double = reply["depth"] == 2
    if not count:
        yield (
            "No two failures lose more together than apart."
            if double
            else "No failure loses anything."
        )
        return
    names = ("first", "second") if double else ("failure",)
    rows = [row | dict(zip(names, map(failure_text, row["failures"]), strict=True)) for row in rows]
    if rows:
        yield from table(rows, *names, "loss", *["extra"] * double, ranked=True)
    unit = _UNITS[reply["objective"]]
    yield f"\nLoss is in {unit}." + " Extra is what the two lose only together." * double
    if len(rows) < count:
        yield f"These are {len(rows):,} of {count:,}; see --top."


def reinforce(reply: Reply) -> Iterator[str]:
    before, links = reply["exposure_before"], reply["links"]
    unit = _UNITS[reply["objective"]]
    yield f"Exposure now: {shown(before)}, in {unit} summed over all single failures."
    if links:
        rows = [row | {"left": share(row["exposure_after"], before).rjust(5)} for row in links]
        given = [field for field in ("cost", "km", "risks") if any(row.get(field) for row in rows)]
        yield ""
        yield from table(rows, "u", "v", *given, "exposure_after", "left", ranked=True)
    elif before:
        yield "No new link that may be picked would lower it."
    if unplaced := reply.get("unplaced"):
        yield f"\nLeft out for want of a position: {counted(unplaced, 'node')}."


def check(reply: Reply) -> Iterator[str]:
    exposed = reply["newly_exposed"]
    yield ""
    if exposed:
        yield f"{counted(len(exposed), 'node')} would gain a single point of failure:"
        yield from (f"  {safe(name)}" for name in exposed)
        yield ""
    if reply.get("cannot_tell"):
        yield "Cannot tell: the work is safe only if what is in doubt works."
    elif not reply["safe"]:
        yield "Check failed."
    elif "doubts" in reply:
        yield "Check passed, with the doubts above."
    else:
        yield f"Check passed: no node is cut off{'' if exposed else ' or newly exposed'}."
