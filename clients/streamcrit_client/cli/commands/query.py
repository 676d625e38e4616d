"""A subcommand for each query op, answered by a daemon or, with --file, in this process.

Whatever is wrong with the options is said before a file is read or a daemon is waited for.
"""

from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from streamcrit.formats.context import ReadOptions
from streamcrit.protocol.limits import UNLIMITED
from streamcrit.protocol.ops import OPS, Reply, Request, check_request
from streamcrit_client.cli import CANNOT_TELL, UNSAFE
from streamcrit_client.cli.options.fields import field_options, take_request
from streamcrit_client.cli.options.file_options import reading_options
from streamcrit_client.cli.options.moments import parse_moment
from streamcrit_client.cli.options.target import Target, target_options
from streamcrit_client.cli.output.compiling import explaining_a_wait
from streamcrit_client.cli.output.labels import for_table
from streamcrit_client.cli.output.progress import progress_bar
from streamcrit_client.cli.output.terminal import moment, warn, write, write_json
from streamcrit_client.cli.views import TABLES, view
from streamcrit_client.connection.versions import version_warning
from streamcrit_client.web import questions

_FOR_A_DAEMON = ("connect", "server_key", "key")


class Query(click.Command):
    def __init__(self, op: str) -> None:
        shared: Any = target_options(reading_options(self._run))
        as_json = click.Option(["--json", "as_json"], is_flag=True, help="Print the reply as JSON.")
        others = shared.__click_params__[::-1]
        self._op = op
        zone = [each for each in others if each.name == "timezone"]
        self._asking = [*field_options(op), *zone, as_json]
        if TABLES[op].write_csv:
            text = "Save every node, or --top, as CSV in this file; - prints it."
            self._asking.append(click.Option(["--csv"], metavar="FILE", type=Path, help=text))
        self._connecting = [each for each in others if each.name in _FOR_A_DAEMON]
        self._reading = _file_options(op) + [
            each for each in others if each not in (*self._connecting, *zone)
        ]
        params = [*self._asking, *self._connecting, *self._reading]
        super().__init__(op, params=params, callback=shared, help=OPS[op].summary)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = {"Options": self._asking, "To ask a daemon": self._connecting}
        for title, params in (sections | {"To ask a file instead": self._reading}).items():
            with formatter.section(title):
                formatter.write_dl([row for each in params if (row := each.get_help_record(ctx))])

    def _run(self, target: Target, reading: ReadOptions, as_json: bool, **options: Any) -> None:
        request = self._take_request(options, reading)
        if csv := options.pop("csv", None):
            request.setdefault("top", None)
        table = TABLES[self._op]
        labelled = table.labelled and not (as_json or csv)
        if "first" in OPS[self._op].fields and not as_json:
            request.setdefault("first", False)
        if not options["file"]:
            reply = _ask_daemon(target, request, labelled)
        else:
            from streamcrit_client.cli.commands.from_file import ask_file

            reply = ask_file(request, reading, labelled, **options)
        if csv and table.write_csv:
            table.write_csv(reply, csv)
        if as_json:
            write_json(reply)
        elif not csv:
            write(view(self._op, reply))
            if "at" in request and "from" not in reply and not table.shows_time:
                warn(f"as of {moment(reply['at'])}")
        if reply.get("safe") is False:
            raise click.exceptions.Exit(CANNOT_TELL if reply.get("cannot_tell") else UNSAFE)

    def _take_request(self, options: dict[str, Any], reading: ReadOptions) -> Request:
        """Remove the request from `options`, and refuse whatever is wrong with either."""
        request = take_request(self._op, options, reading.timezone)
        _settle_times(request, options, reading)
        check_request(request, UNLIMITED)
        self._refuse_mixed_options(options["file"], reading)
        if request.get("check") and not request.keys() & {"nodes", "links", "risks"}:
            raise click.UsageError("--check needs something to fail: --nodes, --links or --risks")
        return request

    def _refuse_mixed_options(self, file: tuple[str, ...], reading: ReadOptions) -> None:
        if reading.node and "nodes" in OPS[self._op].fields and reading.format != "lldp":
            raise click.UsageError("--node goes with --format lldp; did you mean --nodes?")
        source = click.get_current_context().get_parameter_source
        for param in self._connecting if file else self._reading:
            if source(str(param.name)) is ParameterSource.COMMANDLINE:
                rule = "does not go with --file" if file else "needs --file"
                raise click.UsageError(f"{param.opts[0]} {rule}")


def _file_options(op: str) -> list[click.Parameter]:
    def option(*names: str, metavar: str, help: str, **more: Any) -> list[click.Parameter]:
        return [click.Option(names, metavar=metavar, help=help, **more)]

    options = option(
        "--file",
        metavar="FILE",
        multiple=True,
        help="Answer from this file, or - for a pipe. Several are read as one.",
    )
    if OPS[op].writes_files:
        options += option("--output", metavar="DIR", type=Path, help="The folder to write to.")
    if "to" not in OPS[op].fields:
        options += option("--to", "end", metavar="TIME", help="Read the file up to this time.")
    if OPS[op].on_a_cluster:
        options += option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")
    return options


def _settle_times(request: Request, options: dict[str, Any], reading: ReadOptions) -> None:
    """Without a period, --to is --at. `options` gets `end`: how far a file is to be read."""
    end = options.get("end")
    end = None if end is None else parse_moment("--to", end, reading.timezone)
    if "to" in request and "from" not in request and OPS[request["op"]].answer:
        end = request.pop("to", None)
    if end is not None and "at" in request:
        raise click.UsageError("give --at or --to, not both")
    if end is not None and not options["file"]:
        request["at"] = end
    for early, late in combinations([name for name in ("from", "to", "at") if name in request], 2):
        if request[early] > request[late]:
            times = " and ".join(moment(request[name]) for name in (early, late))
            raise click.UsageError(f"--{early} is after --{late}: they are {times}")
    options["end"] = request.get("at", end)


def _ask_daemon(target: Target, request: Request, labelled: bool) -> Reply:
    with target.client() as client, progress_bar(request["op"]), explaining_a_wait(target):
        if request.get("first") is False:
            then = {name: request[name] for name in ("at", "timeout") if name in request}
            ask = partial(client.request, **then)
            reply = questions.changes(ask, check_request(request, UNLIMITED)["top"])
        else:
            reply = client.request(**request)
        if "safe" in reply and (warning := version_warning(client.status())):
            warn(warning)
        return for_table(request, reply, lambda more: client.request(**more)) if labelled else reply
