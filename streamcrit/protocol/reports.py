"""The `report` event, by which a feed says what it sees, and the fields of its observations."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

from streamcrit.protocol import values
from streamcrit.protocol.errors import RequestError
from streamcrit.protocol.values import BadValue, Check, check_field, show, unknown_field

EVIDENCE = ("neighbor", "port", "alert", "adjacency", "bgp", "topology", "inventory")
# These are about a node alone.
NODE_EVIDENCE = ("answer", "router", "device")
STATES = ("up", "down", "lost", "withdrawn")

BACKBONE = "0.0.0.0"
# The kind of a source that only tells that messages to people cannot be delivered.
NOTIFIER = "notify"

_MESSAGE_CHARS = 500
# The most `names` of one device.
_NAMES = 10_000


class Observation(NamedTuple):
    """About a link; without `v` about a port, and without a port either about the node `u`.

    The event log stores these fields in this order. Absent text is empty.
    """

    u: str = ""
    v: str = ""
    state: str = "up"
    evidence: str = ""
    u_port: str = ""
    v_port: str = ""
    u_address: str = ""
    v_address: str = ""
    key: str = ""
    id: str = ""
    protocol: str = ""
    process: str = ""
    t: float | None = None
    since: float | None = None
    guess: bool = False
    risks: tuple[str, ...] | None = None
    transit: bool = False
    # The routing areas of a link, or those in which a router's own address is.
    areas: tuple[str, ...] = ()
    no_transit: bool = False
    if_known: bool = False
    # The addresses and ids of a device.
    names: tuple[str, ...] = ()
    # What the feed called `u` and `v`, once the engine has put a node in place of its alias.
    u_given: str = ""
    v_given: str = ""


class Report(NamedTuple):
    """The event log stores these fields in this order."""

    source: str
    observations: tuple[Observation, ...] = ()
    kind: str = ""
    t: float | None = None
    full: bool = False
    observer: str = ""
    protocol: str = ""
    every: float | None = None
    ttl: float | None = None
    error: str = ""
    forget: bool = False
    # What the feed could not read and the observations that were malformed, and the first's fault.
    rejected: int = 0
    fault: str = ""
    # It stands for a full report that equals the source's last, and so need not be stored again.
    repeated: bool = False
    # The node that the feed runs on, or has asked.
    node: str = ""

    @property
    def is_whole(self) -> bool:
        """Whether it replaces all that its source has said."""
        return self.full and not (self.observer or self.protocol or self.fault)


def _message(value: Any) -> str:
    if not isinstance(value, str):
        raise values.refuse("a string", value)
    return value[:_MESSAGE_CHARS].encode(errors="replace").decode()


def _list(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        raise values.refuse("a list of maps", value)
    return value


def _names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > _NAMES:
        raise values.refuse(f"a list of at most {_NAMES} names", value)
    return tuple(sorted(set(map(values.name, value))))


_TEXTS = frozenset(
    ("u", "v", "u_port", "v_port", "u_address", "v_address", "key", "id", "protocol", "process")
)
OBSERVATION_FIELDS: Mapping[str, Check] = {
    **dict.fromkeys(sorted(_TEXTS), values.text),
    "state": values.one_of(*STATES),
    "evidence": values.one_of(*EVIDENCE, *NODE_EVIDENCE),
    "t": values.instant,
    "since": values.instant,
    "guess": values.flag,
    "transit": values.flag,
    "risks": values.risks,
    "areas": values.risks,
    "no_transit": values.flag,
    "if_known": values.flag,
    "names": _names,
}
REPORT_FIELDS: Mapping[str, Check] = {
    "source": values.name,
    "kind": values.text,
    "node": values.name,
    "evidence": values.one_of(*EVIDENCE, *NODE_EVIDENCE),
    "observations": _list,
    "context": _list,
    "t": values.instant,
    "full": values.flag,
    "observer": values.name,
    "protocol": values.text,
    "every": values.duration,
    "ttl": values.duration,
    "error": _message,
    "rejected": values.integer(0, 2**32),
    "forget": values.flag,
}
_PLACES = {name: place for place, name in enumerate(Observation._fields)}
_TEXT_PLACES = {name: _PLACES[name] for name in _TEXTS}
# One object for each name that keeps coming takes less memory, and is quicker to find and compare.
_shared_text = functools.lru_cache(1 << 17)(values.text)


def is_report(event: object) -> bool:
    return isinstance(event, Mapping) and isinstance(op := event.get("op"), str) and op == "report"


def check_report(event: Mapping[str, Any]) -> Report:
    """Raises `RequestError` for a fault of the report. A malformed observation is only counted."""
    fields = {}
    for name, value in event.items():
        if name != "op" and name not in REPORT_FIELDS:
            raise unknown_field("report", name, tuple(REPORT_FIELDS))
        if name != "op" and value is not None:
            fields[name] = check_field(name, REPORT_FIELDS[name], value)
    if "source" not in fields:
        raise RequestError("bad_request", "report needs source", "source")
    defaults = Observation(evidence=fields.pop("evidence", ""))
    observations: list[Observation] = []
    faults: list[str] = []
    for index, item in enumerate((*fields.pop("observations", ()), *fields.pop("context", ()))):
        try:
            observations.append(_check_observation(item, defaults))
        except BadValue as error:
            faults.append(f"observation {index}: {error}" if not faults else "")
    if faults:
        rejected = fields.get("rejected", 0) + len(faults)
        fields |= {"rejected": rejected, "fault": _message(faults[0])}
    if fields.get("error") and not observations:
        fields["full"] = False
    return Report(observations=tuple(observations), **fields)


def _check_observation(item: Any, defaults: Observation) -> Observation:
    if type(item) is not dict and not isinstance(item, Mapping):
        raise values.refuse("a map", item)
    row: list[Any] = list(defaults)
    try:
        for name, value in item.items():
            if type(value) is str and name in _TEXT_PLACES:
                row[_TEXT_PLACES[name]] = _shared_text(value)
            elif name == "state" and value in STATES:
                row[_PLACES[name]] = _shared_text(value)
            elif value is not None or name not in OBSERVATION_FIELDS:
                row[_PLACES[name]] = OBSERVATION_FIELDS[name](value)
    except BadValue as error:
        raise BadValue(f"{name} {error}") from None
    except KeyError:
        raise BadValue(f"has no field {show(name)}") from None
    said = tuple.__new__(Observation, row)
    if not said.u or not said.evidence:
        raise BadValue(f"needs {'evidence' if said.u else 'u'}")
    if not said.v and (said.key or said.v_port or said.guess or said.transit):
        raise BadValue("names a link, so it needs v")
    if said.evidence in NODE_EVIDENCE and (said.v or said.u_port):
        raise BadValue(
            f"is about a node, as its evidence is {said.evidence}: it takes no v or port"
        )
    if said.names and said.evidence != "device":
        raise BadValue("has names, so its evidence must be device")
    return said
