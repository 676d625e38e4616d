"""A bare ZeroMQ client, which shares nothing with the product's."""

import json
import subprocess

import msgpack
import zmq
from zmq.auth import load_certificate

from tests.support.daemon import COMMAND


class Peer:
    def __init__(self, endpoint, kind=zmq.DEALER, keys=None, **options):
        """`keys` are the files of the server's public key and of the client's secret one."""
        self.socket = zmq.Context.instance().socket(kind)
        for name, value in ({"linger": 0, "rcvtimeo": 120_000} | options).items():
            setattr(self.socket, name, value)
        if keys:
            self.socket.curve_serverkey = load_certificate(keys[0])[0]
            self.socket.curve_publickey, self.socket.curve_secretkey = load_certificate(keys[1])
        self.socket.connect(endpoint)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, op, **fields):
        self.socket.send(msgpack.packb({"op": op, **fields}))

    def receive(self):
        frame = self.socket.recv()
        return json.loads(frame) if frame[:1] == b"{" else msgpack.unpackb(frame)

    def raw(self, frame):
        self.socket.send(frame)
        return self.receive()

    def ask(self, op, **fields):
        self.send(op, **fields)
        return self.receive()

    def code(self, op, **fields):
        """The error's code, or None."""
        return self.ask(op, **fields).get("error", {}).get("code")


def ups(links, **fields):
    return [{"op": "up", "u": u, "v": v, **fields} for u, v in links]


def ring(size):
    return ups((node, (node + 1) % size) for node in range(size))


def run_daemon(*options):
    """Run `streamcritd` where it is expected to exit by itself."""
    command = [*COMMAND, "--bind", "tcp://127.0.0.1:0", *map(str, options)]
    return subprocess.run(command, capture_output=True, text=True, timeout=500, check=False)
