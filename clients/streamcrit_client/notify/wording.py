"""News in words. A name may hold any character, and never makes a line of its own."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from streamcrit.protocol.ops import Reply
from streamcrit_client.cli.output.terminal import counted, duration, moment, safe, shown, some_names
from streamcrit_client.failures import cause_text, failure_text, symptom_text
from streamcrit_client.notify.outages import CALM_SECONDS, News, Row, Trouble
from streamcrit_client.notify.silences import Silence

# Apprise's types, least grave first.
Tone = Literal["info", "success", "warning", "failure"]
TONES: tuple[Tone, ...] = ("info", "success", "warning", "failure")

_NAMES_IN_TITLE, _NAMES_IN_BODY, _TITLE_CHARS = 3, 20, 200
_IN_FULL, _BY_TITLE = 10, 40
_HEADS = {"began": "Outage", "grew": "Outage grew", "cause": "New cause", "ended": "Outage over"}
_SILENCES: Mapping[Silence, tuple[str, str]] = {
    "daemon": ("The daemon does not answer", "The daemon answers again"),
    "feeds": ("All feeds have gone silent", "A feed reports again"),
    "roots": ("No root is known", "A root is known"),
}


class Item(NamedTuple):
    """One piece of news. `size` counts its nodes, to choose among too many."""

    tone: Tone
    title: str
    body: str
    size: int = 0


def outage(news: News, reply: Reply) -> Item:
    trouble, labels = news.trouble, reply.get("labels")
    count, who = len(trouble.nodes), some_names(trouble.nodes, most=_NAMES_IN_TITLE)
    weight = f", of weight {shown(trouble.weight)}" if trouble.weight not in (0, count) else ""
    cause = _cause(trouble, labels)
    lines = [
        f"{'Was' if news.end else 'Is'} without service: {counted(count, 'node')}{weight}",
        f"Who: {some_names(trouble.nodes, most=_NAMES_IN_BODY)}",
        *([f"New: {some_names(news.added, most=_NAMES_IN_BODY)}"] if news.added else []),
        f"Since: {moment(trouble.since)}",
    ]
    if news.end:
        lasted = duration(round(max(news.end - trouble.since, 0)))
        lines.append(f"Until: {moment(news.end)}, after {lasted}")
    lines.append(f"Cause: {cause}")
    if trouble.causes and not news.end:
        lines += (f"Unexplained: {each}" for each in _symptoms(trouble))
    if news.flapping and not news.end:
        lines.append(
            f"It keeps failing, so it is over only after {duration(CALM_SECONDS)} of calm."
        )
    title = f"{_HEADS[news.kind]}: {who}" + ("" if news.end else f"; cause: {cause}")
    return _item("success" if news.end else "failure", title, [*lines, *_doubts(reply)], count)


def _cause(trouble: Trouble, labels: Mapping[str, str] | None) -> str:
    if trouble.symptoms and not trouble.causes:
        return f"unexplained, {'; '.join(_symptoms(trouble))}"
    return cause_text(vars(trouble), labels)


def _symptoms(trouble: Trouble) -> Iterator[str]:
    by_symptom: dict[str, list[str]] = {}
    for node, why in trouble.symptoms.items():
        by_symptom.setdefault(symptom_text(why), []).append(node)
    for symptom, (first, *others) in by_symptom.items():
        yield f"{first} {symptom}" + (f", like {len(others):,} more" if others else "")


def missed(incident: Row, cause: str) -> Item:
    nodes, start, end = incident["nodes"], incident["start"], incident["end"]
    lines = [
        f"Was without service: {counted(len(nodes), 'node')}",
        f"Who: {some_names(nodes, most=_NAMES_IN_BODY)}",
        f"Since: {moment(start)}",
        f"Until: {moment(end)}, after {duration(round(end - start))}",
        f"Cause: {cause}",
    ]
    who = some_names(nodes, most=_NAMES_IN_TITLE)
    return _item("warning", f"Outage while nobody watched, now over: {who}", lines, len(nodes))


def no_backup(rows: Sequence[Row], reply: Reply) -> Item:
    behind: dict[str, list[str]] = {}
    for row in rows:
        behind.setdefault(failure_text(row["depends_on"]), []).append(row["node"])
    lines = [f"One failure from an outage: {counted(len(rows), 'node')}"]
    lines += [f"{some_names(nodes)}: if {what} fails" for what, nodes in behind.items()][:_IN_FULL]
    who = some_names([row["node"] for row in rows], most=_NAMES_IN_TITLE)
    return _item("warning", f"No backup left: {who}", [*lines, *_doubts(reply)], len(rows))


def silence(kind: Silence, why: str | None, since: float) -> Item:
    began, ended = _SILENCES[kind]
    if why is None:
        return _item("success", ended, [f"Since: {moment(since)}"])
    lines = [f"Since: {moment(since)}", f"Why: {why}", "Until this is mended, outages go untold."]
    return _item("failure", began, lines)


def message(items: Sequence[Item], left_out: int, sender: str) -> Item:
    """All the news that is waiting, as one message. It is in order, and the gravest is in full."""
    signature = f"From streamcrit on {safe(sender)}"
    if len(items) == 1 and not left_out:
        return items[0]._replace(body=f"{items[0].body}\n\n{signature}")
    ranked = sorted(range(len(items)), key=lambda index: gravity(items[index]), reverse=True)
    in_full, gravest = set(ranked[:_IN_FULL]), items[ranked[0]]
    parts = [
        f"{items[index].title}\n{items[index].body}\n" if index in in_full else items[index].title
        for index in sorted(ranked[:_BY_TITLE])
    ]
    if more := left_out + len(ranked[_BY_TITLE:]):
        parts.append(f"And {more:,} more. See `streamcrit outages` and `streamcrit incidents`.")
    title = f"{gravest.title} (and {len(items) + left_out - 1:,} more)"
    return Item(gravest.tone, title, "\n".join(parts).rstrip() + f"\n\n{signature}")


def gravity(item: Item) -> tuple[bool, int, int]:
    """What concerns the monitoring itself has no nodes, and comes first."""
    return not item.size, TONES.index(item.tone), item.size


def _doubts(reply: Reply) -> list[str]:
    return [f"Doubt: {each}" for each in reply.get("doubts", ())]


def _item(tone: Tone, title: str, lines: Iterable[str], size: int = 0) -> Item:
    return Item(tone, safe(title)[:_TITLE_CHARS], "\n".join(map(safe, lines)), size)
