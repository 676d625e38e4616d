"""A report for each link-state database. Its source is named after the router that was asked."""

from collections.abc import Iterable, Iterator

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import report, shortened
from streamcrit.formats.monitoring.linkstate.database import Database
from streamcrit.formats.monitoring.linkstate.links import observations
from streamcrit.formats.monitoring.linkstate.processes import Processes
from streamcrit.protocol.events import Event


def reports(databases: Iterable[Database], kind: str, reading: Reading) -> Iterator[list[Event]]:
    processes = Processes(reading)
    for database in databases:
        said = database_report(database, kind, reading)
        if (number := processes.number(said["source"], database)) > 1:
            said["source"] = shortened(f"{said['source']}#{number}")
        yield [said]


def database_report(database: Database, kind: str, reading: Reading) -> Event:
    """It is full, unless some of the database may be missing. Its `error` then says why."""
    node = reading.node_name(database.asked)
    source, (links, context) = f"{database.protocol}:{node}", observations(database)
    error = database.doubt and f"{database.doubt}. It takes no link down"
    if error:
        reading.note(error, None, error)
    fields = {"evidence": "topology", "full": not error, "error": error}
    said = report(reading, kind, links, source=source, node=node, **fields)
    return said | {"context": context} if context else said
