"""The PUB socket: each message is one frame of JSON, numbered so that a gap shows.

`Notifier` decides what to publish, on the owner's thread. This sends it, on the socket's.
"""

import itertools
import secrets
from collections import deque
from contextlib import suppress

import zmq

from streamcrit.protocol.limits import Limits
from streamcrit.protocol.ops import Reply
from streamcrit_daemon.serving.notifications import Notifier
from streamcrit_daemon.transport import wire
from streamcrit_daemon.transport.access import Access, from_anywhere
from streamcrit_daemon.transport.connections import Connections
from streamcrit_daemon.work.owner import Owner

_SUBSCRIPTIONS_A_TURN = 1000


class Publisher:
    def __init__(
        self, context: zmq.Context[zmq.Socket[bytes]], access: Access, owner: Owner, limits: Limits
    ) -> None:
        # XPUB is a PUB that shows its subscriptions, so nothing is computed for nobody.
        self._socket = context.socket(zmq.XPUB)
        self._socket.maxmsgsize = 1024
        self._socket.xpub_verboser = 1
        self.connections = Connections(self._socket, "publish", 1 << 20, limits, owner.counters)
        self.endpoint = from_anywhere(access.listen(self._socket, access.publish))
        self._stream = secrets.token_hex(8)
        self._numbers = itertools.count(1)
        self._messages: deque[Reply] = deque()
        self._notifier = Notifier(owner, self._messages.append)
        owner.on_tick.append(self._notifier.poll)

    def send(self) -> None:
        with suppress(zmq.Again):
            for _ in range(_SUBSCRIPTIONS_A_TURN):
                action = self._socket.recv(zmq.DONTWAIT)[:1]
                if action == b"\1":
                    self._notifier.subscribed += 1
                elif action == b"\0":
                    self._notifier.unsubscribed += 1
        while self._messages:
            header = {"stream": self._stream, "number": next(self._numbers)}
            self._socket.send(wire.encode(header | self._messages.popleft(), as_json=True))
