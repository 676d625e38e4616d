"""The `streamcrit` command.

A subcommand's module is imported only when it is called for, so that each starts quickly. Every
failure ends here, as one line on standard error and an exit status.
"""

import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from streamcrit import __version__
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.ops import LOOK_BACK, OPS, PLAN, WATCH, WEAK_POINTS
from streamcrit_client.cli.output.terminal import warn
from streamcrit_client.errors import ClientError, NoDaemon

FAILED, WRONG_USAGE, NO_DAEMON, UNSAFE, CANNOT_TELL, INTERRUPTED = 1, 2, 3, 4, 5, 130
QUERIES = tuple(name for name, op in OPS.items() if op.kind != "write")
# Each is a module of `commands`, with a function of the same name.
COMMANDS = (
    "demo",
    "describe",
    "diff",
    "feed",
    "init",
    "keygen",
    "maintenance",
    "remove",
    "rename",
    "report",
    "reset-clock",
    "run",
    "sources",
    "watch",
    "web",
)
# The groups of --help, each with the commands that follow its ops. A command in none comes last.
_TASKS = {
    "Try it, and send it your network": "demo init run feed describe",
    "Follow changes to the network": "rename remove",
    WATCH: "watch web",
    WEAK_POINTS: "",
    PLAN: "",
    LOOK_BACK: "diff report",
    "Look after the daemon": "keygen reset-clock",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*COMMANDS, *QUERIES})

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name in COMMANDS:
            name = cmd_name.replace("-", "_")
            return getattr(import_module(f"{__name__}.commands.{name}"), name)
        if cmd_name in QUERIES:
            return import_module(f"{__name__}.commands.query").Query(cmd_name)
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {name: self.get_command(ctx, name) for name in self.list_commands(ctx)}
        width = max(map(len, left))
        for title, others in (_TASKS | {"Other commands": " ".join(left)}).items():
            names = [name for name in QUERIES if OPS[name].group == title] + others.split()
            if found := [(name, left.pop(name)) for name in names if name in left]:
                with formatter.section(title):
                    formatter.write_dl(
                        [(name.ljust(width), each.get_short_help_str(100)) for name, each in found]
                    )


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
        status, message = explain(error)
        warn(message)
    sys.exit(status or 0)


def explain(error: Exception) -> tuple[int, str]:
    """The exit status for an error, and its message."""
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
