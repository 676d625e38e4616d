"""Where the daemon listens, and who may talk to it. Both of its sockets follow the same rules."""

import fcntl
import ipaddress
import logging
import os
import re
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import zmq
from zmq.auth import load_certificate
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from streamcrit.protocol.ops import DEFAULT_ENDPOINT
from streamcrit_daemon.config import Config, StartError

log = logging.getLogger(__name__)

_T = TypeVar("_T")
_TCP = re.compile(r"tcp://(\S+):(\d{1,5}|\*)")
_DEFAULT_PORT = DEFAULT_ENDPOINT.rpartition(":")[2]
_KEEPALIVE_SECONDS = 30


class Access:
    """Making one checks the keys and claims the endpoints, so that a start fails early."""

    def __init__(self, config: Config, *, claim: bool = True) -> None:
        self.requests = _read("--bind", _numeric, config.bind)
        self.publish = _read("--publish", _numeric, config.publish or _beside(self.requests))
        self._own = None if config.key is None else _read("--key", _key_pair, config.key)
        self._readers = _read("--readers", _public_keys, config.readers)
        self._writers = _read("--clients", _public_keys, config.clients) - self._readers
        self._authenticator: ThreadAuthenticator | None = None
        if (self._own is None) != (not self._readers | self._writers):
            raise StartError("--key goes with at least one client key, in --clients or --readers")
        for endpoint in (self.requests, self.publish):
            if not (self._own or config.insecure or _is_local(endpoint)):
                raise StartError(
                    f"other machines could reach {endpoint}; give --key and --clients "
                    "(see `streamcrit keygen`), or --insecure to admit everyone"
                )
            if claim:
                _claim(endpoint)

    def listen(self, sock: zmq.Socket[bytes], endpoint: str) -> str:
        """Bind a socket, and return its endpoint with the port filled in."""
        sock.linger = 1000
        sock.ipv6 = "[" in endpoint
        sock.tcp_keepalive = 1
        sock.tcp_keepalive_idle = sock.tcp_keepalive_intvl = _KEEPALIVE_SECONDS
        if self._own:
            if self._authenticator is None:  # Without one, CURVE admits any key.
                self._authenticator = ThreadAuthenticator(sock.context)
                self._authenticator.start()
                self._authenticator.configure_curve_callback("*", self)
            sock.curve_publickey, sock.curve_secretkey = self._own
            sock.curve_server = True
        try:
            sock.bind(endpoint)
        except zmq.ZMQError as error:
            raise StartError(f"cannot listen on {endpoint}: {error.strerror}") from None
        return sock.getsockopt_string(zmq.LAST_ENDPOINT)

    def callback(self, domain: str, key: bytes) -> bool:
        """Whether to admit a client. The authenticator calls this."""
        admitted = key in self._writers or key in self._readers
        if not admitted:
            log.warning("refused a client whose key is not listed: %s", key.decode())
        return admitted

    def may_write(self, frame: zmq.Frame) -> bool:
        return self._own is None or str(frame.get("User-Id")).encode() in self._writers

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()


def from_anywhere(endpoint: str) -> str:
    """The endpoint for a client whose working directory is not ours."""
    if endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@"):
        return f"ipc://{Path(endpoint.removeprefix('ipc://')).absolute()}"
    return endpoint


def _read(option: str, read: Callable[[Any], _T], value: object) -> _T:
    try:
        return read(value)
    except StartError as error:
        raise StartError(f"{option}: {error}") from None


def _numeric(endpoint: str) -> str:
    found = _TCP.fullmatch(endpoint)
    if found and (found[2] == "*" or int(found[2]) < 65536):
        host = {"localhost": "127.0.0.1", "lo": "127.0.0.1"}.get(found[1], found[1])
        return f"tcp://{host}:{found[2].replace('*', '0')}"
    if not re.fullmatch(r"ipc://[^*]+", endpoint):
        raise StartError(f"{endpoint!r} is no endpoint; write tcp://ADDRESS:PORT or ipc://PATH")
    return endpoint


def _beside(endpoint: str) -> str:
    """Where to publish by default: the next port after the usual one, and else any free one."""
    if endpoint.startswith("ipc://"):
        return f"{endpoint}.pub"
    host, _, port = endpoint.rpartition(":")
    return f"{host}:{int(port) + 1 if port == _DEFAULT_PORT else 0}"


def _is_local(endpoint: str) -> bool:
    found = _TCP.fullmatch(endpoint)
    try:
        return found is None or ipaddress.ip_address(found[1].strip("[]")).is_loopback
    except ValueError:
        return False


def _claim(endpoint: str) -> None:
    try:
        if found := _TCP.fullmatch(endpoint):
            _try_port(found[1].strip("[]"), int(found[2]))
        elif not endpoint.startswith("ipc://@"):
            _lock_path(Path(endpoint.removeprefix("ipc://")))
    except BlockingIOError:
        raise StartError(f"another streamcritd is using {endpoint}") from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise StartError(f"cannot listen on {endpoint}: {cause}") from None


def _try_port(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ipaddress.ip_address(host).version == 6 else socket.AF_INET
    except ValueError:
        return  # An interface, or all of them: ZeroMQ will tell.
    socket.create_server((host, port), family=family).close()


def _lock_path(path: Path) -> None:
    """ZeroMQ deletes whatever is at an ipc path. The lock is held until the process ends."""
    if path.exists() and not path.is_socket():
        raise StartError(f"{path} exists and is not a socket")
    handle = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT, 0o644)
    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with socket.socket(socket.AF_UNIX) as probe:
        if probe.connect_ex(str(path)) == 0:
            raise StartError(f"another program is listening on {path}")


def _key_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _certificate(path)
    if secret is None:
        raise StartError(f"{path} holds only a public key; give the .key_secret file of the pair")
    return public, secret


def _public_keys(folder: Path | None) -> set[bytes]:
    if folder is None:
        return set()
    if not folder.is_dir():
        raise StartError(f"{folder} is not a folder; it should hold the clients' .key files")
    return {_certificate(path)[0] for path in folder.glob("*.key")}


def _certificate(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = load_certificate(path)
        if any(len(z85.decode(key)) != 32 for key in (public, secret or public)):
            raise ValueError
    except OSError as error:
        raise StartError(f"cannot read the key {path}: {error.strerror or 'not found'}") from None
    except (ValueError, LookupError):
        raise StartError(f"{path} is not a key file; `streamcrit keygen` makes them") from None
    return public, secret
