"""`streamcrit keygen`. The secret is never readable by others, and no file is overwritten."""

import os
from pathlib import Path

import click
import zmq

from streamcrit_client.cli.output.new_files import create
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
    create(
        {
            secret_file: (0o600, _certificate("secret key: keep it private", public, secret)),
            public_file: (0o644, _certificate("public key: it may be handed out", public)),
        }
    )
    click.echo(f"public key  {safe(public_file)}\nsecret key  {safe(secret_file)}")


def _certificate(title: str, public: str, secret: str | None = None) -> str:
    lines = [f"# ZeroMQ CURVE {title}", "metadata", "curve", f'    public-key = "{public}"']
    if secret:
        lines.append(f'    secret-key = "{secret}"')
    return "\n".join(lines) + "\n"
