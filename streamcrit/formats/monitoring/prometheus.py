"""The answer to an instant query of Prometheus, with the states of ports and of scrapes.

A failed scrape leaves no series, and a port without one keeps the state that it had.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.monitoring.entries import Entry, Observation, convert, name_at, report
from streamcrit.formats.monitoring.scrapes import METRICS, Sample, node_states
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

DEFAULT_QUERY = '{__name__=~"ifOperStatus|up|probe_success"}'

# IF-MIB's states by their numbers, and 0 for a metric that is just true or false.
_NUMBERS = ("down", "up", "down", "testing", "unknown", "dormant", "notPresent", "lowerLayerDown")
_STATES = {float(number): state for number, state in enumerate(_NUMBERS)}
_PORT_LABELS = ("ifName", "ifDescr")
_TARGET = re.compile(r"(?:\w+://)?(?:\[(.+)\]|([^:]+))(?::\d+)?")


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, answer in JsonStream(texts, reading).values():
        ports, samples = read_series(answer, reading, line)
        yield [poll_report(ports, node_states(samples, {}), reading, line)]


def read_series(
    answer: Any, reading: Reading, line: int | None = None
) -> tuple[list[Observation], list[Sample]]:
    """The states of ports, and the samples of `up` and `probe_success`."""
    labels = reading.options.labels or {}
    if others := labels.keys() - {"u", "u_port"}:
        raise reading.error(None, f"--labels takes u and u_port here, and not {min(others)}")
    if not (series := _series(answer, reading, line)):
        raise reading.error(line, "the query finds no series, so nothing was changed")
    found = convert(series, "series", lambda each: _entry(each, labels), reading)
    ports = _agreed([each for each in found if isinstance(each, dict)], reading)
    return ports, [each for each in found if isinstance(each, Sample)]


def poll_report(
    ports: list[Observation],
    nodes: Mapping[str, str | None],
    reading: Reading,
    line: int | None = None,
) -> Event:
    """The ports, and the nodes whose state can be told. A second report would replace the first."""
    answers = [
        {"u": node, "state": state, "evidence": "answer"} for node, state in nodes.items() if state
    ]
    if not ports and not answers:
        cause = "no series gives the state of a port or of a known node, so nothing was changed"
        raise reading.error(line, cause)
    return report(reading, "prometheus", ports + answers, evidence="port", full=True)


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


def _entry(series: Entry, roles: Mapping[str, str]) -> Observation | Sample | None:
    labels = series.get("metric")
    if not isinstance(labels, dict):
        raise BadValue("it has no labels")
    if (state := _state(series.get("value"), labels)) is None:
        return None
    node_label = roles.get("u", "instance")
    choices = [roles["u_port"]] if "u_port" in roles else _PORT_LABELS
    if label := next((each for each in choices if labels.get(each)), None):
        return {"u": _node(labels, node_label), "u_port": name_at(labels, label), "state": state}
    if labels.get("__name__") not in METRICS:
        raise BadValue(f"it has no label {' or '.join(choices)}; --labels u_port=NAME names one")
    try:
        node = _node(labels, node_label)
    except BadValue:
        return None  # Prometheus also scrapes much that is no node.
    target = str(labels.get("job", "")), str(labels.get("instance", ""))
    return Sample(labels["__name__"], target, node, state == "up")


def _node(labels: Entry, label: str) -> str:
    node = name_at(labels, label)
    if label == "instance" and (target := _TARGET.fullmatch(node)):
        return target[1] or target[2]
    return node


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
    # Some firewalls report a working tunnel as dormant.
    return None if state in ("unknown", "dormant") else "up" if state == "up" else "down"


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
