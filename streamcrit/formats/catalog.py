"""One row for each format, by its name for --format: its parser, and its feed's poller and options.

A row only names its functions, so a command can offer every format without loading any. To be known
without --format, a format also needs a sign in `detect`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.protocol.events import Event

SHOW_ROUTERS = "show ip ospf database router json"
SHOW_NETWORKS = "show ip ospf database network json"
# Polls would otherwise push what the user typed out of vtysh's history.
_VTYSH = ("vtysh", "--histfile", "/dev/null")


class Option(NamedTuple):
    """An option that only some feeds take. `value` is as the help shows it; a flag has none."""

    name: str
    value: Literal["", "N", "NAME", "PREFIX", "PROMQL", "FILE", "HOST:PORT", "'PROGRAM ARGS'"]
    help: str
    repeats: bool = False
    required: bool = False
    # A function among the pollers that raises for a bad value, before `streamcrit run` starts.
    check: str | None = None
    # Without --format, it stands for the first format that takes it.
    implies_format: bool = False
    # It picks a part of the input, so it is part of the feed's name.
    selects: bool = False

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True)
class Format:
    """A file of events. Its `parser` is a module below this package, with a function `parse`."""

    parser: str
    _: KW_ONLY
    # The parser takes a file of bytes, and not pieces of text.
    binary: bool = False
    # What comes from an open pipe is used before the pipe ends.
    streams: bool = False
    # It lists a link from each of its ends, so a repeat is expected.
    both_ways: bool = False

    def parse(self, content: Any, reading: Reading) -> Iterator[list[Event]]:
        yield from resolve_name(f"{__package__}.{self.parser}:parse")(content, reading)


@dataclass(frozen=True, kw_only=True)
class Feed(Format):
    """What a monitoring system reports. `api` and `run` are in the client's `feeds/pollers`."""

    streams: bool = True
    # Each answer replaces the last, so it can be read with --every.
    polled: bool = True
    # Its name in `streamcrit sources`, unless that is the place that it reads.
    source: str | None = None
    # Returns a function that asks the API at the job's URL.
    api: str | None = None
    # Runs until it is stopped. It is used if the job has no input, or has --listen or --follow.
    run: str | None = None
    # The program whose output is read if the job has no input.
    command: tuple[str, ...] = ()
    # Its arguments are what to ask, and no input. This raises ValueError for wrong ones.
    check_targets: str | None = None
    # Where `run` listens without --listen.
    listen: str | None = None
    # How long `run` waits for a daemon that is away. A sender that tries again needs a limit.
    wait_seconds: float = float("inf")
    # The poller gets their values as keyword arguments.
    options: tuple[Option, ...] = ()


# These say how to reach the input, so a poller finds them in its `Job`.
FOLLOW = Option("follow", "", "Keep reading a log, across its rotations.", implies_format=True)
LISTEN = Option("listen", "HOST:PORT", "Where to listen.")
TOKEN_FILE = Option("token_file", "FILE", "The API's token, or with --listen the webhook's.")

FORMATS: Mapping[str, Format] = {
    "csv": Format("tables.delimited", streams=True),
    "edgelist": Format("tables.delimited", streams=True),
    "xlsx": Format("tables.xlsx", binary=True),
    "jsonl": Format("tables.jsonl", streams=True),
    "node-link": Format("graphs.node_link"),
    "gml": Format("graphs.gml"),
    "graphml": Format("graphs.graphml"),
    "dot": Format("graphs.dot"),
    "pajek": Format("graphs.pajek"),
    "dimacs": Format("graphs.dimacs", both_ways=True),
    "adjacency": Format("graphs.adjlist", both_ways=True),
    "matrix": Format("tables.delimited"),
    "matrix-market": Format("graphs.matrix_market", both_ways=True),
    "netjson": Feed("monitoring.netjson"),
    "meshviewer": Feed("monitoring.meshviewer"),
    "ospf": Feed("monitoring.ospf", command=(*_VTYSH, "-c", SHOW_ROUTERS, "-c", SHOW_NETWORKS)),
    "isis": Feed(
        "monitoring.isis",
        command=(*_VTYSH, "-c", "show isis database detail", "-c", "show isis hostname"),
    ),
    "lldp": Feed(
        "monitoring.lldp",
        run="lldpd:run",
        options=(Option("lldpcli", "'PROGRAM ARGS'", "How to run lldpcli.", implies_format=True),),
    ),
    "syslog": Feed(
        "monitoring.syslog",
        polled=False,
        source="syslog",
        run="syslog:run",
        listen="127.0.0.1:5514",
        options=(FOLLOW, LISTEN),
    ),
    "alertmanager": Feed(
        "monitoring.alertmanager",
        source="alertmanager",
        api="alertmanager:api",
        run="alertmanager:run",
        listen="127.0.0.1:5573",
        wait_seconds=2,
        options=(LISTEN, TOKEN_FILE),
    ),
    "netbox": Feed(
        "monitoring.netbox.export",
        streams=False,
        api="netbox:api",
        options=(
            TOKEN_FILE,
            Option("site", "NAME", "Only devices at this site.", repeats=True, selects=True),
            Option("tag", "NAME", "Only devices with this tag.", repeats=True, selects=True),
            Option("root_role", "NAME", "The role of the roots.", repeats=True),
            Option("root_tag", "NAME", "The tag of the roots.", repeats=True),
            Option("weight_field", "NAME", "The custom field with the weights."),
        ),
    ),
    "prometheus": Feed(
        "monitoring.prometheus",
        api="prometheus:api",
        options=(TOKEN_FILE, Option("query", "PROMQL", "The series to ask for.")),
    ),
    "traps": Feed(
        "monitoring.traps", polled=False, source="traps", run="syslog:run_traps", options=(FOLLOW,)
    ),
    "neighbors": Feed("monitoring.neighbors"),
    "snmp": Feed(
        "monitoring.snmp",
        streams=False,
        polled=False,
        run="snmp:run",
        check_targets="streamcrit.formats.monitoring.snmp.scope:targets",
        options=(
            Option(
                "credentials",
                "FILE",
                "The community, or the user.",
                required=True,
                check="snmp:read_credentials",
            ),
            Option("discover", "PREFIX", "Also ask neighbours in this prefix.", repeats=True),
            Option("skip", "NAME", "Do not discover these; * is a wildcard.", repeats=True),
            Option("no_endpoints", "", "Leave out phones, access points and hosts."),
        ),
    ),
    "ping": Feed(
        "monitoring.ping",
        polled=False,
        source="ping",
        run="ping:run",
        check_targets="streamcrit.formats.monitoring.ping:Scope",
        options=(Option("rate", "N", "The most packets to send in a second (500)."),),
    ),
}
FEEDS = {name: row for name, row in FORMATS.items() if isinstance(row, Feed)}
POLLED = tuple(name for name, row in FEEDS.items() if row.polled)
# Each option of a feed, and the formats that take it.
OPTIONS = {
    option: [name for name, other in FEEDS.items() if option in other.options]
    for row in FEEDS.values()
    for option in row.options
}
