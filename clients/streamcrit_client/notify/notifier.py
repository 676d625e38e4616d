"""Watches the daemon for one destination, and remembers on disk what that has been told.

News is saved before it is sent, and again after. So only a kill between the delivery and the second
save repeats a message, and nothing loses one.
"""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import Reply
from streamcrit.protocol.reports import NOTIFIER
from streamcrit_client.cli.options.target import Target
from streamcrit_client.client import Client
from streamcrit_client.errors import ClientError
from streamcrit_client.failures import failure_text
from streamcrit_client.listening.http import Warn
from streamcrit_client.notify import wording
from streamcrit_client.notify.backups import Backups
from streamcrit_client.notify.destination import Destination
from streamcrit_client.notify.outages import Outages
from streamcrit_client.notify.outbox import Outbox
from streamcrit_client.notify.silences import Silence, Silences
from streamcrit_client.notify.wording import Item
from streamcrit_client.run.chores import find
from streamcrit_client.run.notes import Note

_LOOK_SECONDS = 1.0
# After questions of one second, rest for this many: the daemon has other clients.
_REST_RATIO = 4.0
_TIMEOUT_SECONDS = 10.0
# Two looks that are this much further apart than `wait` may have had an outage between them.
_GAP_SECONDS = 10.0
# The time of the last look is saved this often, if nothing else changes.
_STAMP_SECONDS = 60.0
_MOST_MISSED, _MOST_RENAMED = 10, 100


class Recipient(NamedTuple):
    """A [[notify]] table."""

    destination: Destination
    wait: float
    backups: bool


def send_test(destination: Destination) -> None:
    item = Item("info", "A test of streamcrit's messages", "Outages will be told in this way.")
    destination.send(wording.message([item], 0, socket.gethostname()))


class Notifier:
    """`failure` says why a message waits. While `busy` is held, the process should not end."""

    def __init__(self, recipient: Recipient, target: Target, note: Note) -> None:
        self.failure: str | None = None
        self.busy = threading.Lock()
        self._recipient, self._target, self._note = recipient, target, note
        self._outages, self._backups = Outages(recipient.wait), Backups(recipient.wait)
        self._silences, self._outbox = Silences(recipient.wait), Outbox()
        self._keepers: dict[str, Outages | Backups | Silences | Outbox] = {
            "outages": self._outages,
            "backups": self._backups,
            "silences": self._silences,
            "outbox": self._outbox,
        }
        self._looked: float | None = None
        self._saved: tuple[float, str] = (0.0, "")
        self._listed: tuple[object, list[Reply]] = (None, [])

    def run(self, warn: Warn, sleep: Callable[[float], None] = time.sleep) -> NoReturn:
        self._recall(warn)
        with self._target.client(timeout=_TIMEOUT_SECONDS, wait=0) as client:
            while True:
                started = time.monotonic()
                answered = self._look(client)
                rest = _REST_RATIO * (time.monotonic() - started) * answered
                with self.busy:
                    self._save()
                    if self._outbox.is_due(time.time()):
                        self._deliver(warn)
                        self._save()
                sleep(max(_LOOK_SECONDS, rest))

    def _look(self, client: Client) -> bool:
        try:
            status = client.request("status")
            feeds = client.request("sources", top=1)["sources"]
            self._on_silence("feeds", _why_all_are_quiet(feeds))
            has_roots = bool(status.get("roots"))
            self._on_silence("roots", None if has_roots else "name one that exists in `roots`")
            if has_roots:
                self._on_service(client, status)
        except (ClientError, RequestError) as error:
            self._on_silence("daemon", str(error))
            return False
        self._on_silence("daemon", None)
        return True

    def _on_silence(self, kind: Silence, why: str | None) -> None:
        if since := self._silences.look(kind, why is not None, time.time()):
            self._outbox.add([wording.silence(kind, why, since)])

    def _on_service(self, client: Client, status: Reply) -> None:
        reply, now = client.request("outages", top=None), time.time()
        gone = sorted(self._outages.maybe_renamed(reply))[:_MOST_RENAMED]
        self._outages.rename({name: row["node"] for name in gone if (row := find(client, name))})
        if self._looked and now - self._looked > self._recipient.wait + _GAP_SECONDS:
            with suppress(RequestError):  # The daemon may keep no history.
                self._outbox.add(list(self._missed(client, self._looked)))
        self._outbox.add(wording.outage(news, reply) for news in self._outages.look(reply, now))
        self._looked = now
        if self._recipient.backups:
            unserved = {node for row in reply["outages"] for node in row["nodes"]}
            nodes = self._nodes(client, status)
            served = [row["node"] for row in nodes if row["node"] not in unserved]
            exposed = client.request("exposed", top=None)
            if len(roots := [{"node": row["node"]} for row in nodes if row.get("root")]) == 1:
                # Every node depends on an only root, however many ways lead there.
                exposed["nodes"] = [row for row in exposed["nodes"] if [row["depends_on"]] != roots]
            # A dead router's neighbours go into the message about that router.
            hold = any(now - t < 3 * self._recipient.wait for t in self._outages.waiting.values())
            if rows := self._backups.look(served, exposed, now, hold=hold):
                self._outbox.add([wording.no_backup(rows, exposed)])

    def _missed(self, client: Client, since: float) -> Iterator[Item]:
        """The outages that were over before we could look again."""
        known, wait = self._outages.known(), self._recipient.wait
        start = min([since, *(t - _GAP_SECONDS for t in self._outages.waiting.values())])
        reply = client.request("incidents", top=_MOST_MISSED, **{"from": start})
        for row in reversed(reply["incidents"]):
            over = row["end"] is not None and row["end"] > max(since, row["start"] + wait)
            if over and known.isdisjoint(row["nodes"]) and not row.get("planned"):
                yield wording.missed(row, failure_text(row["cause"]))

    def _nodes(self, client: Client, status: Reply) -> list[Reply]:
        count = status["nodes"] + status["down_nodes"]
        stamp = count, status["roots"], time.monotonic() // _STAMP_SECONDS
        if stamp != self._listed[0]:
            self._listed = stamp, client.request("topology", limit=count)["nodes"]
        return self._listed[1]

    def _deliver(self, warn: Warn) -> None:
        message = wording.message(self._outbox.items, self._outbox.left_out, socket.gethostname())
        try:
            self._recipient.destination.send(message)
        except ClientError as error:
            failure = f"a message could not be delivered, and is tried again: {error}"
            if failure != self.failure:
                warn(failure)
            self.failure = failure
            self._outbox.failed(time.time())
        else:
            warn(f"sent: {message.title}")
            self.failure = None
            self._outbox.sent(time.time())

    def _recall(self, warn: Warn) -> None:
        if not self._saved[1] and (memory := self._note.load(None)):
            try:
                for name, keeper in self._keepers.items():
                    keeper.recall(memory[name])
                self._looked = memory["looked"]
            except (KeyError, TypeError, ValueError):
                warn("its notes are damaged, so it may repeat a message")

    def _save(self) -> None:
        memory: dict[str, Any] = {name: each.memory() for name, each in self._keepers.items()}
        now, (then, saved) = time.monotonic(), self._saved
        if (text := repr(memory)) != saved or now - then > _STAMP_SECONDS:
            self._note.save(memory | {"looked": self._looked})
            self._saved = now, text


def _why_all_are_quiet(sources: list[dict[str, Any]]) -> str | None:
    """A table that was read once promised no further report, and does not count."""
    feeds = [row for row in sources if (row["every"] or row["error"]) and row["kind"] != NOTIFIER]
    if not feeds or not all(row["quiet"] for row in feeds):
        return None
    return "; ".join(f"{row['source']}: {row['error'] or 'no report'}" for row in feeds[:3])
