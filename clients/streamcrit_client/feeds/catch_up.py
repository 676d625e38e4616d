"""The reports of a log that is read again, of which the daemon may have had some.

Which it has had is not known: it got them with their times of arrival, and the logged times may be
hours off. So the last state of each adjacency or port is always sent, with a time that is not
stale. If the daemon has it already, that changes nothing. Earlier states are sent only if their
times say that they were missed, since a failure that is told twice would count twice.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from streamcrit.formats.monitoring.entries import Observation, present
from streamcrit.formats.text.ports import reduce_port
from streamcrit.protocol.events import Event


class _Logged(NamedTuple):
    """What is `said`, and the place in the log of the report that says or implies it."""

    place: int
    said: Observation


def catch_up(reports: list[Event], heard: float | None, now: float) -> list[Event]:
    """What to send of a log's reports, if the daemon last `heard` from its feed at that time.

    The order of the lines decides. Times are moved forward as far as that needs.
    """
    if heard is not None:
        reports = _without_history(reports, heard, now)
    logged = [report["t"] for report in reports if report.get("t", now) < now]
    t = min(logged, default=now) if heard is None else heard
    timed = []
    for report in reports:
        if t < report.get("t", t) <= now:
            t = report["t"]
        timed.append(report | {"t": t})
    return timed


def _without_history(reports: list[Event], heard: float, now: float) -> list[Event]:
    missed = {n: each for n, each in enumerate(reports) if heard < each.get("t", heard) <= now}
    kept = [
        (place, _with_only(reports[place], said))
        for place, said in _as_changes(_last_states(reports))
        if place not in missed
    ]
    return [report for _, report in sorted([*kept, *missed.items()], key=itemgetter(0))]


def _last_states(reports: list[Event]) -> list[_Logged]:
    """A restart withdraws each neighbour that was up."""
    # By router, by protocol, and by what they are about.
    states: dict[str, dict[str, dict[Hashable, _Logged]]] = defaultdict(lambda: defaultdict(dict))
    processes: dict[tuple[str, str], str] = {}

    def restart(router: str, protocols: Iterable[str], place: int) -> None:
        for known in (states[router][protocol] for protocol in protocols):
            for subject, (earlier, said) in known.items():
                known[subject] = _Logged(place if said["state"] == "up" else earlier, _ended(said))

    for place, report in enumerate(reports):
        if router := report.get("observer"):
            protocols = [report["protocol"]] if "protocol" in report else states[router]
            restart(router, filter(None, protocols), place)
        for said in report["observations"]:
            router, protocol = view = said["u"], said.get("protocol", "")
            if "process" in said and processes.setdefault(view, said["process"]) != said["process"]:
                processes[view] = said["process"]
                restart(router, [protocol], place)
            if "v" in said or "u_port" in said:
                states[router][protocol][_subject(said)] = _Logged(place, said)
    found = [each for own in states.values() for known in own.values() for each in known.values()]
    # What a restart implies comes before the line that shows it.
    return sorted(found, key=lambda each: (each.place, "process" in each.said))


def _as_changes(states: list[_Logged]) -> Iterator[tuple[int, list[Observation]]]:
    """Put an "up" before a "down" that the far end contradicts, so that it counts as a change.

    The two go in one report, so the link does not flap.
    """
    sees: set[tuple[str, str | None]] = set()
    for place, said in states:
        if said["state"] == "up":
            sees.add((said["u"], said.get("v")))
        contradicted = said["state"] != "up" and (said.get("v"), said["u"]) in sees
        yield place, [said | {"state": "up"}, said] if contradicted else [said]


def _subject(said: Observation) -> Hashable:
    place = reduce_port(said.get("u_port", "")) or (said.get("u_address"), said.get("v_address"))
    return said.get("id") or (place, said.get("v"))


def _ended(said: Observation) -> Observation:
    """Without its process, since the line of an old one would count as that of yet another."""
    state = "withdrawn" if said["state"] == "up" else said["state"]
    return present(**said | {"state": state, "process": None})


def _with_only(report: Event, said: list[Observation]) -> Event:
    names = ("op", "source", "kind", "evidence", "ttl")
    kept = {name: report[name] for name in names if name in report}
    return kept | {"observations": said}
