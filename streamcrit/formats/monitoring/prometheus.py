"""The answer to an instant query of Prometheus, whose every series is the state of one port.

A failed scrape leaves no series, and a port without one keeps the state that it had.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import Entry, Observation, convert, name_at, report
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

DEFAULT_QUERY = "ifOperStatus"

# IF-MIB's states by their numbers, and 0 for a metric that is just true or false.
_NUMBERS = ("down", "up", "down", "testing", "unknown", "dormant", "notPresent", "lowerLayerDown")
_STATES = {float(number): state for number, state in enumerate(_NUMBERS)}
_PORT_LABELS = ("ifName", "ifDescr")
_TARGET = re.compile(r"(?:\w+://)?(?:\[(.+)\]|([^:]+))(?::\d+)?")


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, answer in JsonStream(texts, reading).values():
        yield [port_states(answer, reading, line)]


def port_states(answer: Any, reading: Reading, line: int | None = None) -> Event:
    labels = reading.options.labels or {}
    if others := labels.keys() - {"u", "u_port"}:
        raise reading.error(None, f"--labels takes u and u_port here, and not {min(others)}")
    series = _series(answer, reading, line)
    ports = convert(series, "series", lambda each: _port(each, labels), reading)
    if not ports:
        cause = "no series gives a port's state" if series else "the query finds no series"
        raise reading.error(line, f"{cause}, so nothing was changed")
    return report(reading, "prometheus", _agreed(ports, reading), evidence="port", full=True)


def _series(answer: Any, reading: Reading, line: int | None) -> list[Any]:
    if isinstance(answer, dict) and answer.get("status") == "error":
        raise reading.error(line, f"the query failed: {show(answer.get('error'))}")
    data = answer.get("data") if isinstance(answer, dict) else None
    if not isinstance(data, dict) or not isinstance(data.get("result"), list):
        raise reading.error(line, 'it has no "result", so it is no answer of Prometheus')
    if (kind := data.get("resultType")) != "vector":
        raise reading.error(line, f"the query must give an instant vector, not {show(kind)}")
    if answer.get("warnings"):
        reading.note("warnings", line, f"Prometheus warns: {show(answer['warnings'])}")
    return list(data["result"])


def _port(series: Entry, roles: Mapping[str, str]) -> Observation | None:
    labels = series.get("metric")
    if not isinstance(labels, dict):
        raise BadValue("it has no labels")
    if (state := _state(series.get("value"), labels)) is None:
        return None
    node = name_at(labels, roles.get("u", "instance"))
    if roles.get("u", "instance") == "instance" and (target := _TARGET.fullmatch(node)):
        node = target[1] or target[2]
    choices = [roles["u_port"]] if "u_port" in roles else _PORT_LABELS
    if not (label := next((each for each in choices if labels.get(each)), None)):
        raise BadValue(f"it has no label {' or '.join(choices)}; --labels u_port=NAME names one")
    return {"u": node, "u_port": name_at(labels, label), "state": state}


def _state(sample: Any, labels: Entry) -> str | None:
    """None where the series does not tell."""
    try:
        _, text = sample
        number = float(text)
        state = _STATES[number]
    except (TypeError, ValueError, KeyError, OverflowError):
        cause = f"its value must be 0 or a state of ifOperStatus, got {show(sample)}"
        raise BadValue(cause) from None
    # An exporter may name each state in a label, and give the present one the value 1.
    if "ifOperStatus" in labels:
        if (state := labels["ifOperStatus"]) not in _NUMBERS:
            raise BadValue(f"{show(state)} is no state of ifOperStatus")
        if number != 1:
            return None
    return None if state == "unknown" else "up" if state == "up" else "down"


def _agreed(ports: list[Observation], reading: Reading) -> list[Observation]:
    """Each port once. If two jobs that scrape it disagree, its state is unknown."""
    states: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for port in ports:
        states[port["u"], port["u_port"]].add(port["state"])
    agreed = []
    for (node, port_name), said in states.items():
        if len(said) > 1:
            reading.leave_out(None, f"the series of {show(node)} {show(port_name)} disagree")
        else:
            agreed.append({"u": node, "u_port": port_name, "state": said.pop()})
    return agreed
