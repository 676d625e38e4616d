"""The `streamcrit` command.

A subcommand's module is imported only when it is called for, so that each starts quickly. Every
failure ends here, as one line on standard error and an exit status.
"""

import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from streamcrit import __version__
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import OPS
from streamcrit_client.cli.common import warn
from streamcrit_client.errors import ClientError, NoDaemon

FAILED, WRONG_USAGE, NO_DAEMON, INTERRUPTED = 1, 2, 3, 130

# Each subcommand, and the module of this package that has a `click.Command` of that name.
COMMANDS = {
    "demo": "demo",
    "diff": "diff",
    "feed": "feed",
    "keygen": "keygen",
    "report": "report",
    "reset-clock": "reset_clock",
    "watch": "watch",
    "web": "web",
}
QUERIES = tuple(name for name, op in OPS.items() if op.kind != "write")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted([*COMMANDS, *QUERIES])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in QUERIES:
            from streamcrit_client.cli.query import Query

            return Query(cmd_name)
        if cmd_name not in COMMANDS:
            return None
        name = COMMANDS[cmd_name]
        command: click.Command = getattr(import_module(f"{__name__}.{name}"), name)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="streamcrit %(version)s")
def streamcrit() -> None:
    """Feed link events to a streamcrit daemon, and ask it which nodes are critical."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = streamcrit.main(arguments, "streamcrit", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = WRONG_USAGE
    except (click.Abort, KeyboardInterrupt):
        status = INTERRUPTED
    except Exception as error:
        status, message = _explain(error)
        warn(message)
    sys.exit(status or 0)


def _explain(error: Exception) -> tuple[int, str]:
    match error:
        case click.UsageError(ctx=context):
            command = context.command_path if context else "streamcrit"
            message = " ".join(error.format_message().split()).rstrip(".")
            return WRONG_USAGE, f"{message} (see {command} --help)"
        case click.ClickException():
            return error.exit_code, error.format_message()
        case NoDaemon():
            return NO_DAEMON, str(error)
        case RequestError() | ClientError():
            return FAILED, str(error)
        case OSError(filename=name, strerror=cause) if cause:
            return FAILED, f"{name}: {cause}" if name else cause
        case MemoryError():
            return FAILED, "out of memory"
    # FormatError, and whatever else a library has to say.
    return FAILED, str(error) if isinstance(error, ValueError) else repr(error)
