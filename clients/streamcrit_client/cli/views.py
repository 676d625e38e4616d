"""Each op's reply as lines for people. Programs use --json; these lines may change."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.terminal import counted, facts, moment, share, shown, table

Lines = Iterator[str]

_NO_NODES = "No nodes to list."
_NAMES_IN_A_LINE = 10
_AHEAD_SECONDS = 1


def view(op: str, reply: Reply) -> Lines:
    return _period(reply) if "from" in reply else _VIEWS[op](reply)


def describe_change(change: Mapping[str, Any]) -> str:
    """A split or a merge, in a sentence."""
    split = change["kind"] == "split"
    cause = f"node {shown(change['u'])}"
    if change["v"] is not None:
        cause = f"link {shown(change['u'])} -- {shown(change['v'])}"
    nodes, pairs = counted(change["nodes"], "node"), counted(abs(change["pairs"]), "pair")
    if split:
        return f"{cause} went down: {nodes} cut off, {pairs} lost"
    return f"{cause} came up: {nodes} joined, {pairs} gained"


def some_names(names: Sequence[str], total: int | None = None) -> str:
    """The first few of `names`, which may themselves be the first of a greater `total`."""
    more = (total or len(names)) - _NAMES_IN_A_LINE
    return shown(names[:_NAMES_IN_A_LINE]) + (f" and {more:,} more" if more > 0 else "")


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
    if (ahead := reply.get("clock_ahead", 0)) >= _AHEAD_SECONDS:
        yield f"\nWarning: the daemon's clock is {ahead:,.0f} s ahead of its machine's,"
        yield "so no link expires. Check the machine's time, then run: streamcrit reset-clock"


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


def _period(reply: Reply) -> Lines:
    yield from _VIEWS["integrals"](reply)
    yield ""
    span = f"{moment(reply['from'])} to {moment(reply['to'])}"
    lines = {"period": f"{span} ({shown(reply['to'] - reply['from'])} s)"}
    lines["reach integral"] = shown(reply["reach_integral"])
    for fate in ("appeared", "returned", "vanished"):
        if reply[fate]:
            lines[fate] = some_names(reply[fate])
    yield from facts(lines.items())


def _topology(reply: Reply) -> Lines:
    nodes, links = reply["nodes"], reply["links"]
    labels = ["label"] if any("label" in node for node in nodes) else []
    yield from table(nodes, "node", *labels, "up", "component", "size") if nodes else [_NO_NODES]
    if links:
        yield ""
        yield from table(links, *_link_columns(links), "up")
    if reply["truncated"]:
        yield f"\nThese are {len(nodes):,} of {reply['total_nodes']:,} nodes; see --limit."


def _critical(reply: Reply) -> Lines:
    before = reply["pairs_before"]
    rows = [row | {"left": share(row["pairs_after"], before).rjust(5)} for row in reply["nodes"]]
    if not rows:
        yield "No node to take." if before else "No two nodes are connected."
        return
    yield from table(rows, "node", "pairs_after", "left", ranked=True)
    yield ""
    yield from facts(
        {
            "connected pairs": _pairs(reply),
            "components left": reply["components"],
            "largest": reply["largest"],
            "mean size": reply["mean_size"],
        }.items()
    )


def _group(reply: Reply) -> Lines:
    rows = reply["nodes"]
    members = ["members"] if any("members" in row for row in rows) else []
    yield from table(rows, "node", "gain", "size", ranked=True) if rows else ["No sites to list."]
    yield f"\nTogether they reach {shown(reply['score'])} nodes on average."
    for row in rows if members else ():
        yield f"\n{shown(row['node'])} serves: {shown(row['members'])}"


def _impact(reply: Reply) -> Lines:
    cut_off = reply["cut_off"]
    yield from facts(
        {
            "connected pairs": _pairs(reply),
            "components left": reply["components"],
            "cut off": counted(len(cut_off), "node") if cut_off else "no node",
        }.items()
    )
    yield from (f"  {shown(name)}" for name in cut_off)


def _bridges(reply: Reply) -> Lines:
    links = reply["links"]
    if links:
        yield from table(links, *_link_columns(links), "pairs_lost", ranked=True)
    else:
        yield "No bridges to list."


def _pairs(reply: Reply) -> str:
    before, after = reply["pairs_before"], reply["pairs_after"]
    return f"{before:,} before, {after:,} after ({share(before - after, before)} lost)"


def _link_columns(links: Sequence[Mapping[str, Any]]) -> tuple[str, ...]:
    return ("u", "v", "key") if any(link["key"] for link in links) else ("u", "v")


_VIEWS: Mapping[str, Callable[[Reply], Lines]] = {
    "status": _status,
    "reachable": lambda reply: iter(["reachable" if reply["reachable"] else "not reachable"]),
    "changes": _changes,
    "integrals": _ranking("size", "integral", "mean"),
    "topology": _topology,
    "lcc": _ranking("score", "stderr"),
    "critical": _critical,
    "connectedness": _ranking("score", "stderr"),
    "group": _group,
    "centrality": _ranking("score"),
    "impact": _impact,
    "bridges": _bridges,
    "cuts": _ranking("pairs_lost"),
    "snapshot": lambda reply: map(shown, reply["paths"]),
}
