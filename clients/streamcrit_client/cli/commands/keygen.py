"""`streamcrit keygen`. The secret is never readable by others, and no file is overwritten."""

import os
from pathlib import Path

import click
import zmq

from streamcrit_client.cli.output.terminal import safe


@click.command()
@click.argument("name")
def keygen(name: str) -> None:
    """Make a pair of keys for a daemon or a client.

    Writes NAME.key, to hand out, and NAME.key_secret, to keep. NAME may start with a folder.
    """
    stem = name.removesuffix(".key_secret").removesuffix(".key")
    if not stem or stem.endswith(os.sep):
        raise click.UsageError("NAME must end in a name for the key, as in keys/alice")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    public_file, secret_file = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    secret_file.parent.mkdir(parents=True, exist_ok=True)
    _create(secret_file, 0o600, _certificate("secret key: keep it private", public, secret))
    try:
        _create(public_file, 0o644, _certificate("public key: it may be handed out", public))
    except BaseException:
        secret_file.unlink()
        raise
    click.echo(f"public key  {safe(public_file)}\nsecret key  {safe(secret_file)}")


def _certificate(title: str, public: str, secret: str | None = None) -> str:
    lines = [f"# ZeroMQ CURVE {title}", "metadata", "curve", f'    public-key = "{public}"']
    if secret:
        lines.append(f'    secret-key = "{secret}"')
    return "\n".join(lines) + "\n"


def _create(path: Path, mode: int, text: str) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        raise click.ClickException(f"{path} exists already, and keys are never replaced") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as file:
            file.write(text)
    except BaseException:
        path.unlink()
        raise
