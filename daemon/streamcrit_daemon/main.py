"""The `streamcritd` command."""

import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from streamcrit import __version__
from streamcrit.formats.export.files import FORMATS
from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.limits import HISTORY_DAYS, Limits
from streamcrit.protocol.ops import DEFAULT_ENDPOINT
from streamcrit_daemon.config import (
    Config,
    StartError,
    as_options,
    make_limits,
    parse_size,
    read_file,
)
from streamcrit_daemon.systemd import start_logging

log = logging.getLogger(__name__)

_FILE = click.Path(dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)


def _configure(context: click.Context, option: click.Parameter, given: Any) -> None:
    """From the file of --config, or the table of --settings."""
    if given is not None:
        names = {each.name for each in fields(Config)}
        try:
            if option.name == "config":
                context.default_map = as_options(read_file(given), names, given)
            else:
                context.default_map = as_options(json.loads(given), names, "the daemon")
        except ValueError as error:
            raise click.UsageError(str(error)) from None


def _stop_without(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGTERM)


def _limits(context: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> Limits:
    from_file = (context.default_map or {}).get("limit", ())
    try:
        return make_limits(dict(text.partition("=")[::2] for text in (*from_file, *texts)))
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _checked(check: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    def callback(_: click.Context, __: click.Parameter, value: Any) -> Any:
        try:
            return None if value is None else check(value)
        except (ValueError, OverflowError) as error:
            raise click.BadParameter(str(error)) from None

    return callback


@click.command(context_settings={"show_default": True, "help_option_names": ["-h", "--help"]})
@click.option(
    "--bind", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="Where to take requests."
)
@click.option("--publish", metavar="ENDPOINT", help="Where to publish changes; else beside --bind.")
@click.option("--data", type=_FOLDER, help="Where to store the graph. Without it nothing is kept.")
@click.option(
    "--clock",
    type=click.Choice(["wall", "event"]),
    default="wall",
    help="With event, only events move time.",
)
@click.option(
    "--config",
    type=_FILE,
    is_eager=True,
    expose_value=False,
    callback=_configure,
    help="A TOML file of these options. The command line wins.",
)
@click.option(
    "--snapshot-every",
    type=float,
    metavar="SECONDS",
    callback=_checked(values.duration),
    help="Export this often.",
)
@click.option("--snapshot-dir", type=_FOLDER, help="Where to export; else snapshots/ in --data.")
@click.option("--snapshot-keep", type=click.IntRange(1), default=24, help="How many to keep.")
@click.option(
    "--snapshot-format",
    type=click.Choice(FORMATS),
    multiple=True,
    default=["json"],
    help="Repeat for several.",
)
@click.option(
    "--fsync/--no-fsync", default=True, help="Without it, a power cut may lose the last batches."
)
@click.option(
    "--checkpoint-events",
    type=click.IntRange(1),
    default=1_000_000,
    help="The fewest events between checkpoints.",
)
@click.option(
    "--history-days",
    type=float,
    default=HISTORY_DAYS,
    callback=_checked(values.number(0, 1e6)),
    help="How long to keep the past. 0 keeps none.",
)
@click.option(
    "--history-size",
    metavar="SIZE",
    callback=_checked(parse_size),
    help="The most room for the past.  [default: 1GiB; without --data, 64MiB of memory]",
)
@click.option("--limit", multiple=True, metavar="NAME=VALUE", callback=_limits, help="Set a limit.")
@click.option("--key", type=_FILE, help="The daemon's .key_secret file. Turns on CURVE.")
@click.option("--clients", type=_FOLDER, help="The .key files of clients that may do anything.")
@click.option("--readers", type=_FOLDER, help="The .key files of clients that may only ask.")
@click.option("--insecure", is_flag=True, help="Admit everyone on an address beyond loopback.")
@click.option("--scheduler", metavar="ADDRESS", help="Draw samples on this Dask cluster.")
@click.option(
    "--backup", type=_FOLDER, help="Copy --data, in use or not, here, check it, and exit."
)
@click.option("--check", is_flag=True, help="Check the options and the keys, and exit.")
# For `streamcrit run`: its [daemon] table as JSON, and its process id, to end when it does.
@click.option("--settings", hidden=True, is_eager=True, expose_value=False, callback=_configure)
@click.option("--parent", type=int, hidden=True)
@click.version_option(__version__)
def streamcritd(
    backup: Path | None, check: bool, parent: int | None, limit: Limits, **options: Any
) -> int:
    """Follow a network's link events, and answer which of its nodes are critical."""
    config = Config(limits=limit, **options)
    if config.snapshot_every and not config.export_folder:
        raise click.UsageError("--snapshot-every needs --snapshot-dir or --data")
    if check:
        from streamcrit_daemon.transport.access import Access

        try:
            Access(config, claim=False)
        except StartError as error:
            raise click.UsageError(str(error)) from None
        return 0
    if backup is None:
        # Until the daemon is ready there is nothing to save, and the compiler swallows exceptions.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: os._exit(0))
        if parent:
            threading.Thread(target=_stop_without, args=[parent], daemon=True).start()
        # BLAS's own threads would spin beside ours, and not yield to ingest.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        from streamcrit_daemon.start import start

        return start(config)
    if config.data is None:
        raise click.UsageError("--backup needs --data")
    from streamcrit_daemon.store.backup import back_up

    engine = back_up(config.data, backup, config.limits)
    nodes, links = engine.stored
    print(f"backed up {nodes} nodes and {links} links, as of seq {engine.seq}, to {backup}")
    return 0


def main() -> None:
    start_logging()
    threading.excepthook = lambda raised: log.error("a thread failed", exc_info=raised.exc_value)
    # A file that may grow no further is then an error to report, like a full disk.
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        status = streamcritd(prog_name="streamcritd", standalone_mode=False)
    except click.ClickException as error:
        print(f"streamcritd: {error.format_message()}", file=sys.stderr)
        status = error.exit_code
    except (StartError, RequestError) as error:
        log.error("%s", error)
        status = 1
    except click.Abort:
        status = 1
    sys.stdout.flush()
    # An analysis may be inside a kernel, which nothing can interrupt, and has nothing to save.
    os._exit(status)
