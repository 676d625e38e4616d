"""Each case runs in a process of its own, since the fault would hang all later tests."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import gc, json, sys, threading
import zmq
from streamcrit_client import Client
from tests.client.stub import Stub

def subscription(stub):
    with zmq.Context.instance().socket(zmq.XPUB) as publisher:
        publisher.bind("tcp://127.0.0.1:0")
        stub.daemon = {"publish": publisher.last_endpoint.decode()}

        def greet():
            publisher.recv()
            publisher.send(json.dumps({"stream": "s", "number": 1, "kind": "heartbeat"}).encode())

        greeter = threading.Thread(target=greet)
        greeter.start()
        made = Client(stub.endpoint, wait=60).subscribe()
        greeter.join()
        return made

def client(stub):
    made = Client(stub.endpoint, wait=60)
    made.status()
    return made

# A collection closes sockets in any order. This makes the worst one certain: the socket that
# is watched outlives its monitor, and then sees its peer go.
watched, watch = [], zmq.Socket.get_monitor_socket
def get_monitor_socket(self, *arguments):
    monitor = watch(self, *arguments)
    watched.append(self)
    self._monitor_socket = None
    return monitor
zmq.Socket.get_monitor_socket = get_monitor_socket

for _ in range(20):
    with Stub() as stub:
        dropped = [globals()[sys.argv[1]](stub)]
        if sys.argv[2] == "in a cycle":
            dropped.append(dropped)
        del dropped
        gc.collect()
assert watched and all(socket.closed for socket in watched)
"""


@pytest.mark.parametrize("how", ["alone", "in a cycle"])
@pytest.mark.parametrize("what", ["client", "subscription"])
def test_what_is_dropped_unclosed_hangs_no_later_connection(what, how):
    command = [sys.executable, "-c", SCRIPT, what, how]
    subprocess.run(command, cwd=Path(__file__).parents[3], check=True, timeout=120)
