"""`streamcrit maintenance`: the query, and a way to add, replace or cancel a window."""

from datetime import tzinfo
from typing import Any

import click

from streamcrit.formats.context import ReadOptions
from streamcrit.protocol.ops import OPS, Reply
from streamcrit.protocol.windows import check_window
from streamcrit_client.cli.commands.query import Query
from streamcrit_client.cli.options.fields import field_options, take_request
from streamcrit_client.cli.options.moments import is_time_of_day, parse_moment
from streamcrit_client.cli.options.target import Target
from streamcrit_client.cli.output.compiling import explaining_a_wait
from streamcrit_client.cli.output.labels import for_table
from streamcrit_client.cli.output.terminal import safe, write, write_json
from streamcrit_client.cli.views import view
from streamcrit_client.errors import IngestError

_FAILURES = ("nodes", "links", "risks")
_HELP = """

With an ID, add or replace that window, and show what it cuts off and any clash with another. The
nodes that it hits then page nobody and lose no availability. It may lie in the past.

\b
  streamcrit maintenance fibre --from "tomorrow 02:00" --to 04:00 --links gw1,roof
  streamcrit maintenance fibre --cancel
"""


class _Maintenance(Query):
    def __init__(self) -> None:
        super().__init__("maintenance")
        self.help = OPS["maintenance"].summary + _HELP
        start = 'Its start, such as now, "in 2h", "tomorrow 02:00" or 2025-03-04T02:00.'
        self._adding = [
            click.Option(["--from"], metavar="TIME", help=start),
            click.Option(["--to"], metavar="TIME", help="Its end. A time of day will do."),
            *(each for each in field_options("impact") if each.name in _FAILURES),
            click.Option(["--note"], metavar="TEXT", help="A remark, such as a ticket's number."),
            click.Option(["--cancel"], is_flag=True, default=None, help="Drop the window."),
        ]
        # Here --to is the window's end, and not how far a file is read.
        self._reading = [each for each in self._reading if each.name != "end"]
        self._asking += self._adding
        self.params = [each for each in self.params if each.name != "end"]
        self.params += [click.Argument(["id"], required=False), *self._adding]

    def _run(self, target: Target, reading: ReadOptions, as_json: bool, **options: Any) -> None:
        name = options.pop("id")
        given = {str(each.name): options.pop(str(each.name)) for each in self._adding}
        given = {field: value for field, value in given.items() if value not in (None, ())}
        if name is None and given:
            raise click.UsageError(f"--{next(iter(given))} needs the window's ID")
        if name is None:
            return super()._run(target, reading, as_json, **options)
        if options["file"] or options["at"] or options["in_progress"]:
            raise click.UsageError("an ID does not go with --file, --at or --in-progress")
        request = self._take_request(options, reading)
        event = _event(name, given, reading.timezone)
        with target.client() as client, explaining_a_wait(target):
            try:
                client.ingest([event])
            except IngestError as error:
                raise click.ClickException(error.message.removeprefix("event 0: ")) from None
            reply = _only(name, client.request(**request))
            if as_json:
                return write_json(reply)
            reply = for_table(request, reply, lambda more: client.request(**more))
        cancelled = [f"Window {safe(name)} is cancelled."]
        return write(cancelled if "cancel" in given else view("maintenance", reply))


def _event(name: str, given: dict[str, Any], zone: tzinfo | None) -> dict[str, Any]:
    event: dict[str, Any] = (
        take_request("impact", given) | given | {"op": "maintenance", "id": name}
    )
    if "cancel" in given:
        if event.keys() - {"op", "id", "cancel"}:
            raise click.UsageError("--cancel takes only the ID")
        return event
    if not (event.keys() >= {"from", "to"} and event.keys() & _FAILURES):
        raise click.UsageError("a window needs --from, --to, and --nodes, --links or --risks")
    if is_time_of_day(event["from"]):
        raise click.UsageError(f'--from needs a day too, as in "tomorrow {event["from"]}"')
    event["from"] = parse_moment("--from", event["from"], zone)
    event["to"] = parse_moment("--to", event["to"], zone, after=event["from"])
    check_window(event)
    return event


def _only(name: str, reply: Reply) -> Reply:
    return reply | {
        "windows": [each for each in reply["windows"] if each["id"] == name],
        "conflicts": [each for each in reply["conflicts"] if name in each["ids"]],
    }


maintenance = _Maintenance()
