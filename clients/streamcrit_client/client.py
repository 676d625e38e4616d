"""A method for each op of the daemon.

An argument left at None is not sent, so the daemon's default holds. The exception is `top`, where
None means all. Times are Unix seconds, and `at` asks a query as of a time in the past.
"""

import math
import os
import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, Self, cast
from weakref import WeakSet

from streamcrit.protocol.limits import LEAST_FRAME_CAP, Limits, over_limit
from streamcrit.protocol.ops import DEFAULT_ENDPOINT, OPS
from streamcrit_client import lookup, replies
from streamcrit_client.connection.channel import Channel
from streamcrit_client.connection.keys import KeyFile, load_keys
from streamcrit_client.connection.producer import BATCH_EVENTS, Events, Producer, Progress, Upload
from streamcrit_client.errors import ClientError, IngestError, NoDaemon
from streamcrit_client.subscription import Subscription

Name = str | int
Link = Sequence[Name] | Mapping[str, Name]
NewLink = Sequence[Name] | Mapping[str, Any]
Chance = float | Literal["observed"]
Prior = Sequence[float]
Objective = Literal["pairs", "service"]

# `from` is a keyword of Python, so the ends of a period have other names here.
_FIELDS = {"start": "from", "end": "to"}


class Client:
    """A connection to a daemon, made when first needed and again whenever it breaks.

    `wait` is how many seconds a call keeps trying while the daemon is away, or has no room for a
    write; `math.inf` waits out any restart. `on_wait` is told why it waits. `timeout` is how long
    a connected daemon may give no sign of life; a long analysis does not count against it.
    `server_key` and `key` are the files of the daemon's public key and this client's secret one.

    Threads may share a client, and then take turns. A forked process gets its own connection.
    """

    def __init__(
        self,
        endpoint: str = DEFAULT_ENDPOINT,
        *,
        timeout: float = 30.0,
        wait: float = 3.0,
        server_key: KeyFile | None = None,
        key: KeyFile | None = None,
        batch_size: int = BATCH_EVENTS,
        on_wait: Callable[[str], None] | None = None,
    ) -> None:
        if not (0 < timeout < math.inf and wait >= 0 and batch_size >= 1):
            raise ValueError("timeout and batch_size must be finite and above 0, wait at least 0")
        self._channel = Channel(endpoint, load_keys(server_key, key), timeout, wait, on_wait)
        self._batch_size = batch_size
        self._begin()
        _CLIENTS.add(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def endpoint(self) -> str:
        return self._channel.endpoint

    def close(self) -> None:
        """Drop the connection. A later call makes a new one."""
        with self._turn:
            self._channel.close()

    def request(self, op: str, **fields: Any) -> dict[str, Any]:
        """Send any request as it is, and return the reply or raise `RequestError`.

        An `ingest` without a `producer` is never sent twice.
        """
        write = op in OPS and OPS[op].kind == "write"
        repeatable = op != "ingest" or fields.get("producer") is not None
        with self._turn:
            call = self._channel.prepare({"op": op, **fields}, repeatable=repeatable, retried=write)
            self._check_size(len(call.frame))
            reply = self._channel.finish(call)
        reply.pop("id", None)
        return reply

    def ingest(
        self, events: Events, *, progress: Progress | None = None, match: bool = False
    ) -> replies.Ingested:
        """Apply events, given as maps or as a map of columns, in order and each exactly once.

        They go in batches, each all or nothing, and `progress` is told the count after each. An
        `IngestError` or a `ClientError` says how many were `applied`. With `match` the events are
        rows of a table, in which a link without a key is its pair's only link.
        """
        with self._turn:
            return self._upload(Upload(self._idle_producer(), events, progress, match))

    def resume(self) -> replies.Ingested:
        """Finish the last `ingest`, which gave up with `NoDaemon`, `busy` or `storage`.

        The batch that was under way keeps its number, so it too is applied exactly once.
        """
        with self._turn:
            if self._interrupted is None:
                raise ClientError("there is no interrupted ingest to resume")
            return self._upload(self._interrupted)

    def sync(
        self,
        source: Name,
        links: Iterable[Mapping[str, Any]],
        *,
        t: float | None = None,
        allow_empty: bool = False,
    ) -> replies.Synced:
        """Bring `links` up, and take down those that `source` listed last time and not now."""
        links = links if isinstance(links, Mapping) else list(links)
        return cast(replies.Synced, self._ask("sync", locals()))

    def rename(self, old: Name, new: Name) -> replies.Ingested:
        """Rename a node, and keep its old name as an alias. If `new` exists, they are merged."""
        return self.ingest([{"op": "rename", "u": old, "to": new}])

    def remove(
        self, nodes: Collection[Name] = (), *, links: Collection[Link] = ()
    ) -> replies.Ingested:
        """Forget nodes, and links given as `(u, v)` or `(u, v, key)`. A port serves as the key.

        If one is unknown, it raises `RequestError` and removes nothing.
        """
        return self.ingest(lookup.removals(self, nodes, links))

    def add_maintenance(
        self,
        id: Name,
        start: float,
        end: float,
        *,
        nodes: Collection[Name] = (),
        links: Collection[Link] = (),
        risks: Collection[Name] = (),
        note: str | None = None,
    ) -> replies.Ingested:
        """Store a window of planned work, in the future or the past. The same `id` replaces it."""
        window = {"id": id, "from": start, "to": end, "note": note}
        return self.ingest(
            [{"op": "maintenance", **window, "nodes": nodes, "links": links, "risks": risks}]
        )

    def cancel_maintenance(self, id: Name) -> replies.Ingested:
        """Drop a window, so that it excuses nothing."""
        return self.ingest([{"op": "maintenance", "id": id, "cancel": True}])

    def maintenance(
        self,
        *,
        in_progress: bool | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Maintenance:
        """The windows, each with whom it cuts off, and the conflicts between those not over."""
        return cast(replies.Maintenance, self._ask("maintenance", locals()))

    def reset_clock(self) -> replies.ClockReset:
        """Set the daemon's clock back to its machine's time, if it is ahead. The graph is kept."""
        return cast(replies.ClockReset, self._ask("reset_clock", locals()))

    def status(self, *, at: float | None = None) -> replies.Status:
        """The size and state of the graph, and the daemon's counters."""
        return cast(replies.Status, self._ask("status", locals()))

    def reachable(self, u: Name, v: Name, *, at: float | None = None) -> replies.Reachable:
        """Whether a path joins two nodes: see the reply's `reachable`."""
        return cast(replies.Reachable, self._ask("reachable", locals()))

    def changes(
        self, *, top: int | None = 10, first: bool | None = None, at: float | None = None
    ) -> replies.Changes:
        """The latest splits and merges, newest first.

        `first=False` leaves out the merges that a link made when it was first reported.
        """
        return cast(replies.Changes, self._ask("changes", locals()))

    def sources(
        self,
        *,
        top: int | None = 100,
        nodes: Collection[Name] | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Sources:
        """The feeds, and the doubts about their reports: each with what to do about it.

        With `nodes`, also what each feed says of those and of their links.
        """
        return cast(replies.Sources, self._ask("sources", locals()))

    def abandoned(
        self,
        down_for: float | None = None,
        *,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Abandoned:
        """The nodes and links that have been down for at least `down_for` seconds."""
        return cast(replies.Abandoned, self._ask("abandoned", locals()))

    def integrals(
        self,
        *,
        top: int | None = 10,
        nodes: Collection[Name] | None = None,
        order: Literal["desc", "asc"] | None = None,
        start: float | None = None,
        end: float | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Integrals:
        """Nodes by how many others they have reached over time.

        With `start` or `end`, the protocol's `from` and `to`, the reply is a `PeriodIntegrals`.
        """
        return cast(replies.Integrals, self._ask("integrals", locals()))

    def topology(
        self,
        *,
        limit: int | None = None,
        around: Collection[Name] | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Topology:
        """Nodes and links, up or down, for drawing."""
        return cast(replies.Topology, self._ask("topology", locals()))

    def lcc(
        self,
        *,
        p: Chance | None = None,
        samples: int | None = None,
        seed: int | None = None,
        top: int | None = 10,
        objective: Objective | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Estimates:
        """Nodes by the damage their loss does while links fail with probability `p`."""
        return cast(replies.Estimates, self._ask("lcc", locals()))

    def critical(
        self,
        k: int,
        *,
        method: Literal["greedy", "search", "ecnd", "rank"] | None = None,
        centrality: str | None = None,
        seconds: float | None = None,
        objective: Objective | None = None,
        protected: Collection[Name] | None = None,
        alpha: float | None = None,
        p: Chance | None = None,
        prior: Prior | None = None,
        samples: int | None = None,
        seed: int | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Critical:
        """The `k` nodes whose joint loss breaks the most connections, or ends most service."""
        return cast(replies.Critical, self._ask("critical", locals()))

    def connectedness(
        self,
        *,
        samples: int | None = None,
        seed: int | None = None,
        prior: Prior | None = None,
        top: int | None = 10,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Estimates:
        """Nodes by how many others they still reach in outages of every size."""
        return cast(replies.Estimates, self._ask("connectedness", locals()))

    def group(
        self,
        k: int,
        *,
        given: Collection[Name] | None = None,
        samples: int | None = None,
        seed: int | None = None,
        prior: Prior | None = None,
        members: bool = False,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Group:
        """`k` more sites that, with those `given`, stay in reach of the most nodes."""
        return cast(replies.Group, self._ask("group", locals()))

    def centrality(
        self,
        centrality: str,
        *,
        top: int | None = 10,
        alpha: float | None = None,
        p: Chance | None = None,
        prior: Prior | None = None,
        samples: int | None = None,
        seed: int | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Centrality:
        """Nodes by one of the ten centralities."""
        return cast(replies.Centrality, self._ask("centrality", locals()))

    def impact(
        self,
        *,
        nodes: Collection[Name] | None = None,
        links: Collection[Link] | None = None,
        roots: Collection[Name] | None = None,
        risks: Collection[Name] | None = None,
        add: Collection[NewLink] | None = None,
        check: bool | None = None,
        allow_exposed: bool | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Impact:
        """What failing `nodes`, `risks` and `links`, each `(u, v)` or `(u, v, key)`, would cut off.

        The links of `add` count as built. `check` adds `newly_exposed` and `safe` to the reply.
        With `allow_exposed`, only a node that is cut off makes the work unsafe.
        """
        return cast(replies.Impact, self._ask("impact", locals()))

    def contingencies(
        self,
        depth: Literal[1, 2] | None = None,
        *,
        of: Collection[Literal["nodes", "links", "risks"]] | None = None,
        objective: Objective | None = None,
        top: int | None = 10,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Contingencies:
        """The worst single failures, or at `depth` 2 the pairs that are worse together."""
        return cast(replies.Contingencies, self._ask("contingencies", locals()))

    def reinforce(
        self,
        k: int,
        *,
        candidates: Collection[NewLink] | None = None,
        max_km: float | None = None,
        objective: Objective | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Reinforcement:
        """Up to `k` new links. A candidate is `(u, v)` or `{u, v, cost?, risks?}`."""
        return cast(replies.Reinforcement, self._ask("reinforce", locals()))

    def bridges(
        self,
        *,
        top: int | None = 10,
        objective: Objective | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Bridges:
        """The links whose loss alone splits the network, or cuts weight off from the roots."""
        return cast(replies.Bridges, self._ask("bridges", locals()))

    def cuts(
        self,
        *,
        top: int | None = 10,
        objective: Objective | None = None,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Cuts:
        """The nodes whose loss alone splits the network, or cuts weight off from the roots."""
        return cast(replies.Cuts, self._ask("cuts", locals()))

    def outages(
        self, *, top: int | None = 10, at: float | None = None, timeout: float | None = None
    ) -> replies.Outages:
        """The sets of nodes that have lost the roots, heaviest first, each with its causes."""
        return cast(replies.Outages, self._ask("outages", locals()))

    def exposed(
        self, *, top: int | None = 10, at: float | None = None, timeout: float | None = None
    ) -> replies.Exposed:
        """The served nodes that one failure elsewhere would cut off, heaviest first."""
        return cast(replies.Exposed, self._ask("exposed", locals()))

    def incidents(
        self,
        *,
        start: float | None = None,
        end: float | None = None,
        top: int | None = 10,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Incidents:
        """The events from `start` to `end` that ended some nodes' service, newest first."""
        return cast(replies.Incidents, self._ask("incidents", locals()))

    def availability(
        self,
        *,
        start: float | None = None,
        end: float | None = None,
        exclude: Sequence[tuple[float, float]] | None = None,
        nodes: Collection[Name] | None = None,
        top: int | None = 10,
        at: float | None = None,
        timeout: float | None = None,
    ) -> replies.Availability:
        """Nodes by the share of the time from `start` to `end` with service, worst first."""
        return cast(replies.Availability, self._ask("availability", locals()))

    def snapshot(self, *, timeout: float | None = None) -> replies.Exported:
        """Have the daemon export a snapshot to its own folder."""
        return cast(replies.Exported, self._ask("snapshot", locals()))

    def subscribe(self) -> Subscription:
        """The daemon's notifications from now on, over a connection that is closed separately.

        A `gap` or a `restart` among them says that some may be missing.
        """
        return Subscription(self._channel.clone())

    def _begin(self) -> None:
        self._producers: list[Producer] = []
        self._interrupted: Upload | None = None
        self._turn = threading.RLock()

    def _ask(self, op: str, arguments: Mapping[str, Any]) -> object:
        """Send a method's arguments as the fields of its op."""
        given = {
            _FIELDS.get(name, name): each for name, each in arguments.items() if name != "self"
        }
        sent = {name: each for name, each in given.items() if each is not None or name == "top"}
        return self.request(op, **sent)

    def _check_size(self, size: int) -> None:
        """Far over its limit a daemon hangs up without a word, which would look like a restart."""
        if size > LEAST_FRAME_CAP:
            most = self.request("status")["daemon"]["limits"]["frame_bytes"]
            if size > most:
                limits = Limits(frame_bytes=most)
                raise over_limit(f"the frame has {size} bytes", "frame_bytes", limits)

    def _idle_producer(self) -> Producer:
        """An ingest from within another needs its own numbers, or it would void the next batch."""
        if all(each.busy for each in self._producers):
            self._producers.append(Producer(self._channel, self._batch_size))
        return next(each for each in self._producers if not each.busy)

    def _upload(self, upload: Upload) -> replies.Ingested:
        self._interrupted = None
        try:
            return upload.run()
        except (NoDaemon, IngestError):
            self._interrupted = upload
            raise


def _leave_the_parent() -> None:
    """A forked process must use neither its parent's connection nor its batch numbers."""
    for client in _CLIENTS:
        client._channel = client._channel.clone()
        client._begin()


_CLIENTS: WeakSet[Client] = WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_the_parent)
