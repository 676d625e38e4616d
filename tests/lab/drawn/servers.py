"""Two small servers for the lab's hosts. They start quickly, since they import little.

python servers.py databases        on a router, in place of sshd: prints its OSPF database
python servers.py webhook FILE     keeps each message as a line of the file
"""

import socket
import socketserver
import subprocess
import sys
from http.server import BaseHTTPRequestHandler
from pathlib import Path

DATABASE_PORT, WEBHOOK_PORT = 2650, 2651


def command(*words):
    return sys.executable, "-IS", __file__, *words


class _Server(socketserver.TCPServer):
    allow_reuse_address = True


class _Database(socketserver.BaseRequestHandler):
    def handle(self):
        try:
            text = _ask_bird() if Path("/run/bird").exists() else _ask_frr()
        except OSError as error:
            text = f"% {error}\n".encode()
        self.request.sendall(text)


def _ask_bird():
    return subprocess.run(["birdc", "show ospf state all"], capture_output=True).stdout


def _ask_frr():
    """What vtysh would print, at a hundredth of the cost of starting it."""
    text = b""
    with socket.socket(socket.AF_UNIX) as line:
        line.connect("/run/frr/ospfd.vty")
        for kind in (b"router", b"network"):
            line.sendall(b"show ip ospf database %s json\0" % kind)
            while text[-4:-1] != b"\0\0\0":
                if not (part := line.recv(1 << 16)):
                    raise ConnectionResetError("ospfd hung up")
                text += part
            text = text[:-4]
    return text


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        with Path(sys.argv[2]).open("ab") as kept:
            kept.write(self.rfile.read(int(self.headers["Content-Length"])) + b"\n")
        self.send_response(200)
        self.end_headers()


if __name__ == "__main__":
    servers = {"databases": (DATABASE_PORT, _Database), "webhook": (WEBHOOK_PORT, _Webhook)}
    port, handler = servers[sys.argv[1]]
    _Server(("", port), handler).serve_forever()
