"""Each op's reply as lines for people. Programs use --json; these lines may change."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from streamcrit.protocol.attributes import BEYOND_APPEARANCE, OF_LINKS
from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import (
    counted,
    duration,
    facts,
    moment,
    share,
    shown,
    some_names,
    table,
    unlisted,
)
from streamcrit_client.cli.views import doubts, history, maintenance, planning, service
from streamcrit_client.failures import failure_text, link_name, ports_beyond_key

Lines = Iterator[str]

_NO_NODES = "No nodes to list."
_PIECES_SHOWN = 20
_AHEAD_SECONDS = 1


class Table(NamedTuple):
    lines: Callable[[Reply], Lines]
    # Whether the nodes' labels are looked up for it, and whether it says what time it is about.
    labelled: bool = True
    shows_time: bool = False
    write_csv: Callable[[Reply, Path], None] | None = None


def view(op: str, reply: Reply) -> Lines:
    yield from TABLES[op].lines(reply)
    yield from doubts.of_answer(reply)
    if "safe" in reply:
        yield from planning.check(reply)
    if "warning" in reply:
        yield f"\nWarning: {shown(reply['warning'])}."
    if reply.get("by_service"):
        yield "\nThis counts pairs. For what is cut off from the roots, add --objective service."


def describe_change(change: Mapping[str, Any]) -> str:
    """A split or a merge, in a sentence."""
    split = change["kind"] == "split"
    cause = shown(failure_text({"node": change["u"]} if change["v"] is None else change))
    nodes, pairs = counted(change["nodes"], "node"), counted(abs(change["pairs"]), "pair")
    if split:
        return f"{cause} went down: {nodes} cut off, {pairs} lost"
    return f"{cause} came up: {nodes} joined, {pairs} gained"


def link_table(links: Sequence[Reply], idle: Sequence[Reply], *columns: str) -> Lines:
    """Links of a `topology`. One that is `idle` is neither up nor down."""
    name = itemgetter("u", "v", "key")
    unused = set(map(name, idle))
    rows = [
        {field: value for field, value in link.items() if not field.endswith("_port")}
        | ports_beyond_key(link)
        | ({"up": "idle"} if name(link) in unused else {})
        for link in links
    ]
    return table(rows, *_link_columns(rows), *_present(rows, "u_port", "v_port"), "up", *columns)


def _status(reply: Reply) -> Lines:
    nodes, pairs = reply["nodes"], reply["pairs"]
    largest = counted(reply["largest"], "node")
    possible = nodes * (nodes - 1) // 2
    since = reply.get("history_since")
    untimely = (f"{reply[kind]:,} {kind}" for kind in ("late", "stale", "future") if kind in reply)
    yield from facts(
        {
            "nodes": f"{nodes:,} up, {reply['down_nodes']:,} down",
            "links": f"{reply['links']:,} up, {reply['down_links']:,} down",
            **_service(reply),
            "components": f"{reply['components']:,}, the largest of {largest}",
            "connected pairs": f"{pairs:,} ({share(pairs, possible)})" if possible else 0,
            "reach integral": reply["reach_integral"],
            "events": f"{reply['seq']:,} ({', '.join(untimely)})",
            "latest event": moment(reply["clock"]) if reply["seq"] else None,
            "as of": moment(reply["at"]),
            **({} if since is None else {"history": f"from {moment(since)}"}),
            "version": f"{reply['version']}, protocol {reply['protocol']}",
        }.items()
    )
    if reply.get("daemon", {}).get("kernels", {}).get("compiling"):
        yield "\nThe daemon is compiling its kernels. Large batches and some analyses wait."
    if (ahead := reply.get("clock_ahead", 0)) >= _AHEAD_SECONDS:
        yield f"\nWarning: the daemon's clock is {ahead:,.0f} s ahead of its machine's,"
        yield "so no link expires. Check the machine's time, then run: streamcrit reset-clock"


def _service(status: Reply) -> dict[str, str]:
    if not status.get("roots"):
        return {}
    known, weight = status["nodes"] + status["down_nodes"], status["weight"]
    roots = counted(status["roots"], "root")
    served = f"{status['served']:,} of {counted(known, 'node')}, from {roots}"
    return {
        "served": served + ("; see streamcrit outages" if status["served"] < known else ""),
        "served weight": f"{shown(status['served_weight'])} of {shown(weight)}",
    }


def _changes(reply: Reply) -> Lines:
    rows = [
        {"time": moment(each["t"]), "kind": each["kind"], "what": describe_change(each)}
        for each in reply["changes"]
    ]
    yield from table(rows, "time", "kind", "what") if rows else ["No splits or merges to list."]


def _ranking(*columns: str) -> Callable[[Reply], Lines]:
    def lines(reply: Reply) -> Lines:
        rows = reply["nodes"]
        yield from table(rows, "node", *columns, ranked=True) if rows else [_NO_NODES]

    return lines


def _integrals(reply: Reply) -> Lines:
    yield from _ranking("size", "integral", "mean")(reply)
    if "from" not in reply:
        return
    yield ""
    span = f"{moment(reply['from'])} to {moment(reply['to'])}"
    lines = {"period": f"{span} ({duration(reply['to'] - reply['from'])})"}
    lines["reach integral"] = shown(reply["reach_integral"])
    for fate in ("appeared", "returned", "vanished"):
        if reply[fate]:
            lines[fate] = some_names(reply[fate])
    yield from facts(lines.items())


def _topology(reply: Reply) -> Lines:
    nodes, links = reply["nodes"], reply["links"]
    labels, given = _present(nodes, "label"), _present(nodes, "served", *BEYOND_APPEARANCE)
    columns = ("node", *labels, "up", "component", "size", *given)
    nodes = [{"root": False, "weight": 1.0} | node for node in nodes]
    yield from table(nodes, *columns) if nodes else [_NO_NODES]
    if links:
        yield ""
        yield from link_table(links, reply.get("idle", ()), *_present(links, *OF_LINKS))
    for title, field, rows in (
        ("Links in doubt, which count as working", "doubt", links),
        ("Idle links, which count for nothing", "text", reply.get("idle", ())),
    ):
        if lines := [
            f"  {shown(f'{link_name(row)}: {row[field]}')}" for row in rows if field in row
        ]:
            yield from (f"\n{title}: {len(lines):,}", *lines)
    if reply["truncated"]:
        yield f"\nThese are {len(nodes):,} of {reply['total_nodes']:,} nodes; see --limit."


def _critical(reply: Reply) -> Lines:
    by_service = "weight_before" in reply
    before = reply["weight_before" if by_service else "pairs_before"]
    after = "weight_after" if by_service else "pairs_after"
    rows = [row | {"left": share(row[after], before).rjust(5)} for row in reply["nodes"]]
    if not rows:
        yield "No node to take." if before or by_service else "No two nodes are connected."
        return
    yield from table(rows, "node", after, "left", ranked=True)
    yield ""
    yield from facts(
        {
            **({"served weight": _loss(before, reply[after])} if by_service else {}),
            "connected pairs": _pairs(reply),
            "components left": reply["components"],
            "largest": reply["largest"],
            "mean size": reply["mean_size"],
        }.items()
    )


def _group(reply: Reply) -> Lines:
    rows = reply["nodes"]
    yield from table(rows, "node", "gain", "size", ranked=True) if rows else ["No sites to list."]
    yield f"\nTogether they reach {shown(reply['score'])} nodes on average."
    for row in rows:
        if "members" in row:
            yield f"\n{shown(row['node'])} serves: {shown(row['members'])}"


def _impact(reply: Reply) -> Lines:
    if "service" in reply:
        yield from service.lost_service(reply["service"], sure="doubts" not in reply)
    lines = {"connected pairs": _pairs(reply), "components left": reply["components"]}
    if (cut_off := reply.get("cut_off")) is not None:
        none = "none known" if "doubts" in reply else "no node"
        lines["cut off"] = counted(len(cut_off), "node") if cut_off else none
    yield from facts(lines.items())
    yield from (f"  {shown(name)}" for name in cut_off or ())
    if len(pieces := reply.get("pieces", ())) > 1:
        yield f"\n{counted(len(pieces), 'piece')} would be left:"
        rows = [
            {"size": size, "nodes": some_names(names) if names else "too many to list"}
            for size, names in zip(reply["piece_sizes"], pieces[:_PIECES_SHOWN], strict=False)
        ]
        yield from table(rows, "size", "nodes", ranked=True)


def _cuts(reply: Reply) -> Lines:
    rows = reply["nodes"]
    if rows:
        yield from table(rows, "node", *_present(rows, "pairs_lost", "weight_lost"), ranked=True)
    elif not reply["count"]:
        yield _NO_NODES
    yield from unlisted(len(rows), reply["count"], "node")


def _bridges(reply: Reply) -> Lines:
    links = reply["links"]
    if links:
        loss = _present(links, "pairs_lost", "weight_lost")
        yield from table(links, *_link_columns(links), *loss, ranked=True)
    else:
        yield "No bridges to list."


def _pairs(reply: Reply) -> str:
    return _loss(reply["pairs_before"], reply["pairs_after"])


def _loss(before: float, after: float) -> str:
    return f"{shown(before)} before, {shown(after)} after ({share(before - after, before)} lost)"


def _present(rows: Sequence[Mapping[str, Any]], *fields: str) -> list[str]:
    return [field for field in fields if any(field in row for row in rows)]


def _link_columns(links: Sequence[Mapping[str, Any]]) -> tuple[str, ...]:
    return ("u", "v", "key") if any(link["key"] for link in links) else ("u", "v")


def _abandoned(reply: Reply) -> Lines:
    rows = [
        {"down": failure_text(row), "since": moment(row["since"])}
        for row in (*reply["nodes"], *reply["links"])
    ]
    yield from table(rows, "down", "since") if rows else ["Nothing has been down for so long."]


TABLES = {
    "status": Table(_status, shows_time=True),
    "reachable": Table(
        lambda reply: iter(["reachable" if reply["reachable"] else "not reachable"])
    ),
    "changes": Table(_changes),
    "integrals": Table(_integrals),
    "sources": Table(doubts.sources),
    "abandoned": Table(_abandoned, labelled=False),
    "maintenance": Table(maintenance.windows),
    "topology": Table(_topology, labelled=False),
    "lcc": Table(_ranking("score", "stderr")),
    "critical": Table(_critical),
    "connectedness": Table(_ranking("score", "stderr")),
    "group": Table(_group),
    "centrality": Table(_ranking("score")),
    "impact": Table(_impact),
    "contingencies": Table(planning.contingencies),
    "reinforce": Table(planning.reinforce),
    "bridges": Table(_bridges),
    "cuts": Table(_cuts),
    "outages": Table(service.outages),
    "exposed": Table(service.exposed),
    "incidents": Table(history.incidents),
    "availability": Table(history.availability, write_csv=history.write_availability),
    "snapshot": Table(lambda reply: map(shown, reply["paths"])),
}
