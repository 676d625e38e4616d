"""Lets one feed serve several daemons, so that each set of feeds needs no processes of its own."""

import ctypes
import itertools
import queue
import threading
from pathlib import Path

import msgpack
import zmq

from tests.worlds.world import STATION

_CLONE_NEWNET = 0x40000000
_FIRST_PORT = 5600


class Tee:
    """It listens on the station, at a port for each feed, and passes requests on as they are.

    The first of a feed's daemons gives the reply. `heard` gets (the feed's daemons, its events).
    """

    def __init__(self, station):
        self.heard = queue.SimpleQueue()
        self._station, self._daemons, self._ports = station, {}, itertools.count(_FIRST_PORT)
        self._stopped, self._thread = threading.Event(), threading.Thread(target=self._run)

    def endpoint(self, daemons):
        """Where a feed for the daemons at these endpoints is to connect, once it has started."""
        self._daemons[endpoint := f"tcp://{STATION}:{next(self._ports)}"] = daemons
        return endpoint

    def start(self):
        self._thread.start()

    def stop(self):
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self):
        with Path("/run/netns", self._station.namespace).open() as namespace:
            assert ctypes.CDLL(None).setns(namespace.fileno(), _CLONE_NEWNET) == 0
        context, poller, feeds = zmq.Context(), zmq.Poller(), {}
        for endpoint, daemons in self._daemons.items():
            poller.register(front := context.socket(zmq.ROUTER), zmq.POLLIN)
            front.bind(endpoint)
            feeds[front] = daemons, [context.socket(zmq.REQ) for _ in daemons]
            for daemon, back in zip(*feeds[front], strict=True):
                back.connect(daemon)
        while not self._stopped.is_set():
            for front, _ in poller.poll(200):
                *envelope, request = front.recv_multipart()
                daemons, backs = feeds[front]
                for back in backs:
                    back.send(request)
                replies = [self._reply(back) for back in backs]
                front.send_multipart([*envelope, replies[0]])
                self.heard.put((daemons, msgpack.unpackb(request).get("events", [])))
        context.destroy(linger=0)

    def _reply(self, back):
        while not self._stopped.is_set():
            if back.poll(200):
                return back.recv()
        return b""
