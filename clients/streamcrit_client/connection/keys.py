"""CURVE keys, read from the certificate files that pyzmq and `streamcrit keygen` write."""

import os
from typing import NamedTuple

from streamcrit_client.errors import ClientError

KeyFile = str | os.PathLike[str]

_KEY_LENGTH = 40


class Keys(NamedTuple):
    """The daemon's public key and the client's pair, as Z85 text."""

    server: bytes
    public: bytes
    secret: bytes


def load_keys(server_key: KeyFile | None, key: KeyFile | None) -> Keys | None:
    if server_key is None and key is None:
        return None
    if server_key is None or key is None:
        raise ClientError("the daemon's public key and the client's secret key go together")
    server, _ = _read(server_key)
    public, secret = _read(key)
    if secret is None:
        raise ClientError(f"{key} holds only a public key; give the .key_secret file of the pair")
    return Keys(server, public, secret)


def _read(path: KeyFile) -> tuple[bytes, bytes | None]:
    from zmq.auth import load_certificate
    from zmq.utils import z85

    try:
        public, secret = load_certificate(os.fspath(path))
    except OSError as error:
        cause = error.strerror or "there is no such file"
        raise ClientError(f"cannot read the key {path}: {cause}") from None
    except (ValueError, IndexError):
        raise ClientError(f"{path} is not a key file; `streamcrit keygen` makes them") from None
    for text in (public, secret or public):
        if len(text) != _KEY_LENGTH or not set(text) <= set(z85.Z85CHARS):
            raise ClientError(f"the key in {path} is damaged")
    return public, secret
