"""The socket loop. It never waits for a peer, the disk or the graph.

A small request is decoded here, so that `status` can be answered while the owner is busy. A large
one waits as bytes, which take a tenth of the memory, and the owner decodes it.
"""

import time
from contextlib import suppress

import zmq

from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import LEAST_FRAME_CAP, Limits
from streamcrit_daemon.serving.publisher import Publisher
from streamcrit_daemon.systemd import notify, watchdog_seconds
from streamcrit_daemon.transport.access import Access
from streamcrit_daemon.transport.connections import Connections, raise_file_limit
from streamcrit_daemon.transport.queues import Call
from streamcrit_daemon.work.owner import Owner

_HOUSEKEEPING_SECONDS = 0.05
# How long a `status` waits for the owner, who alone can answer for the very present.
_STATUS_PATIENCE = 0.05
_SMALL_FRAME = 8192
_ENVELOPE_FRAMES = 8
_CALLS_A_TURN = 64
# For each peer: messages read ahead, and replies kept for it.
_READ_AHEAD, _UNREAD_REPLIES = 8, 10_000


class Server:
    def __init__(self, owner: Owner, access: Access, limits: Limits) -> None:
        raise_file_limit(limits)
        self.stopping = False
        self._owner = owner
        self._access = access
        self._limits = limits
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        # Above this ZeroMQ hangs up without a word; below it we can still say too_large.
        self._socket.maxmsgsize = hard_cap = max(2 * limits.frame_bytes, LEAST_FRAME_CAP)
        self._socket.rcvhwm, self._socket.sndhwm = _READ_AHEAD, _UNREAD_REPLIES
        self._connections = Connections(
            self._socket, "request", hard_cap + (16 << 20), limits, owner.counters
        )
        self.endpoint = access.listen(self._socket, access.requests)
        self.publisher = Publisher(self._context, access, owner, limits)
        self._all_connections = (self._connections, self.publisher.connections)
        self._unread: dict[bytes, list[tuple[zmq.MessageTracker, int]]] = {}
        self._watchdog = watchdog_seconds()
        self._beats, self._watchdog_sent = -1, 0.0

    def run(self) -> None:
        """Serve until `stopping` is set, or the owner's thread dies."""
        poller = zmq.Poller()
        monitors = [each.monitor for each in self._all_connections]
        for source in (self._socket, self._owner.outbox.wakeup, *monitors):
            poller.register(source, zmq.POLLIN)
        next_housekeeping = 0.0
        while not self.stopping and self._owner.thread.is_alive():
            pause = _STATUS_PATIENCE / 2 if self._owner.inbox.has_status else _HOUSEKEEPING_SECONDS
            ready = dict(poller.poll(int(pause * 1000)))
            for connections in self._all_connections:
                if connections.monitor in ready:
                    connections.update()
            with suppress(zmq.Again):
                for _ in range(_CALLS_A_TURN):
                    self._accept()
            self._owner.answer_statuses(_STATUS_PATIENCE)
            self._send_replies()
            if time.monotonic() >= next_housekeeping:
                self._housekeeping()
                next_housekeeping = time.monotonic() + _HOUSEKEEPING_SECONDS

    def close(self) -> None:
        self._send_replies()
        self._access.close()
        self._context.destroy(linger=500)

    def _accept(self) -> None:
        parts = [self._socket.recv(zmq.DONTWAIT, copy=False)]
        while parts[-1].more:
            del parts[_ENVELOPE_FRAMES:]
            parts.append(self._socket.recv(copy=False))
        body = parts.pop()
        connection = self._connections.delivered(body)
        # REQ puts an empty frame, and perhaps a request number, before the request.
        depth = next((at + 1 for at, part in enumerate(parts) if not len(part)), 1)
        envelope = [part.bytes[:256] for part in parts[:depth]]
        call = Call(envelope, body.bytes, self._access.may_write(body), connection)
        try:
            if len(parts) > depth:
                raise RequestError("bad_request", "a request is one frame, and this has several")
            self._route(call)
        except Exception as error:
            self._send(call, self._owner.outbox.refusal(call, error))

    def _route(self, call: Call) -> None:
        owner = self._owner
        if not _SMALL_FRAME < len(call.frame) <= self._limits.frame_bytes:
            call.request = call.open(self._limits)
            if call.request["op"] == "status" and call.request["at"] is None:
                owner.inbox.put_status(call)
                return
        try:
            if call.connection and not call.connection.admitted:
                raise self._connections.refusal()
            owner.inbox.put(call)
        except RequestError:
            if call.request is None:
                call.open(self._limits)  # For its id.
            raise

    def _send_replies(self) -> None:
        for call, frame in self._owner.outbox.drain():
            self._send(call, frame)

    def _send(self, call: Call, frame: bytes) -> None:
        """A ROUTER drops what a peer has no room for, so this never blocks."""
        if len(frame) > _SMALL_FRAME:
            unread = [each for each in self._unread.get(call.peer, ()) if not each[0].done]
            if sum(size for _, size in unread) <= self._limits.unread_bytes:
                body = zmq.Frame(frame, track=True, copy=False)
                self._socket.send_multipart([*call.envelope, body], copy=False)
                assert body.tracker is not None
                self._unread[call.peer] = [*unread, (body.tracker, len(frame))]
                return
            message = "this client has not read its earlier replies (limits.unread_bytes)"
            error = RequestError("busy", message, limit="unread_bytes")
            frame = self._owner.outbox.refusal(call, error)
        self._socket.send_multipart([*call.envelope, frame])

    def _housekeeping(self) -> None:
        self._owner.analyses.expire()
        for connections in self._all_connections:
            connections.check()
        self.publisher.send()
        self._unread = {peer: sent for peer, sent in self._unread.items() if not sent[-1][0].done}
        # Only while this loop and the owner's both turn.
        due = self._watchdog and time.monotonic() - self._watchdog_sent > self._watchdog
        if due and self._beats != self._owner.beats:
            self._beats, self._watchdog_sent = self._owner.beats, time.monotonic()
            notify("WATCHDOG=1")
