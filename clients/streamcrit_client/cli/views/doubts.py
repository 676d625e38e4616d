"""Doubts as lines for people: those of an answer, and each kind in `sources` with its advice."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import age, moment, safe, table
from streamcrit_client.failures import link_name

Row = Mapping[str, Any]

_WIDTH = 96


def of_answer(reply: Reply) -> Iterator[str]:
    if "doubts" in reply:
        yield "\nIN DOUBT: this answer may be wrong"
        yield from (f"  {safe(doubt)}" for doubt in reply["doubts"])


def sources(reply: Reply) -> Iterator[str]:
    feeds, counts = reply["sources"], reply["counts"]
    if feeds:
        rows = [_feed(row, reply["at"]) for row in feeds]
        yield from table(rows, "source", "kind", "state", "last_heard", "observations", "rejected")
    else:
        yield "No feed has reported. Tables and plain events have no source."
    troubled = [row for row in feeds if row["advice"] and not row.get("cut_off")]
    symptoms = [row for row in feeds if row.get("cut_off")]
    sections = [
        ("Feeds in trouble", troubled, len(troubled), _trouble),
        ("Feeds inside an outage", symptoms, len(symptoms), _symptom),
        ("Disputed links", reply["disputed"], counts["disputed"], _dispute),
        ("Unseen links", reply.get("unseen", ()), counts.get("unseen", 0), _unseen),
        ("Unmatched reports", reply["unmatched"], counts["unmatched"], _report),
        ("Names that may be one device", reply["similar"], counts["similar"], _names),
    ]
    lines = [line for section in sections for line in _section(*section)]
    yield from lines
    if feeds and not lines:
        yield "\nNo feed is quiet, no link is disputed or unseen, and every report fits a link."
    for row in reply.get("claims", ()):
        yield from _claims(row)


def _claims(row: Row) -> Iterator[str]:
    yield "\n" + safe(f"node {row['node']}" if "node" in row else f"link {link_name(row)}")
    if "presumed_dead" in row:
        yield f"  presumed dead: its links failed together at {moment(row['presumed_dead'])}"
    for said in row["says"]:
        observer = f" at {said['observer']}" if said["observer"] else ""
        since = f" since {moment(said['since'])}" if said["since"] else ""
        yield safe(f"  {said['source']} says {said['state']}{observer}{since} ({said['evidence']})")


def _section(
    title: str, rows: Sequence[Row], count: int, line: Callable[[Row], str]
) -> Iterator[str]:
    if count:
        yield f"\n{title}: {count:,}" + (f", of which {len(rows):,} follow" * (len(rows) < count))
    for advice in dict.fromkeys(row["advice"] for row in rows):
        yield from (f"  {safe(line(row))}" for row in rows if row["advice"] == advice)
        yield from textwrap.wrap(advice, _WIDTH, initial_indent="    ", subsequent_indent="    ")


def _feed(row: Row, now: float) -> Row:
    state = "QUIET" if row["quiet"] else "reporting" if row["every"] else "read once"
    state = "cut off" if row.get("cut_off") else state
    return {**row, "state": state, "last_heard": f"{age(row['heard'], now)} ago"}


def _trouble(row: Row) -> str:
    silence = row["quiet"] and f"last heard at {moment(row['heard'])}"
    return f"{row['source']}: {row['error'] or silence or row['last_rejected']}"


def _symptom(row: Row) -> str:
    return f"{row['source']}: runs on {row['node']}, last heard at {moment(row['heard'])}"


def _unseen(row: Row) -> str:
    feeds = ", ".join(dict.fromkeys(each["source"] for each in row["says"]))
    return f"{link_name(row)} counts as up" + f"; last reported by {feeds}" * bool(feeds)


def _dispute(row: Row) -> str:
    opinions = dict.fromkeys(
        f"{each['source']} says {each['state']}"
        + f" at {each['observer']}" * bool(each["observer"])
        for each in row["says"]
    )
    link = link_name(row)
    state = f"{link} counts as {'up' if row['up'] else 'down'}, since {moment(row['since'])}"
    return "; ".join([state, *opinions])


def _report(row: Row) -> str:
    ends = (f"{row[end]} {row[f'{end}_port']}".strip() for end in "uv" if row[end])
    subject = " -- ".join(ends) + f" [{row['key']}]" * bool(row["key"])
    return f"{subject} is {row['state']}, says {row['source']}, since {moment(row['since'])}"


def _names(row: Row) -> str:
    return " and ".join(row["names"])
