"""What a column's heading, or a JSON key, says that it holds."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from streamcrit.protocol.attributes import ATTRIBUTES
from streamcrit.protocol.values import show

PORTS = ("u_port", "v_port")
ROLES = ("u", "v", "key", *PORTS, "op", "t", "date", "ttl", "node", "x", "y", *ATTRIBUTES)

_HEADINGS = {
    "u": "u source from src",
    "v": "v target to dst dest destination",
    "op": "op state status",
    "t": "t time timestamp ts datetime",
    **{role: role for role in ("key", "date", "ttl", "node", "x", "y")},
    **{name: f"{name.replace('_', '')} {name} {row.headings}" for name, row in ATTRIBUTES.items()},
}
# These count only where no column has one of the headings above.
_LESSER_HEADINGS = {
    "u": "local origin",
    "v": "remote peer neighbor neighbour",
    "op": "up updown event action operation",
    "t": "snapshot when epoch unix unixtime",
    **{name: row.weak_headings for name, row in ATTRIBUTES.items()},
}
_EXACT = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_LESSER = {word: role for role, words in _LESSER_HEADINGS.items() for word in words.split()}
_THINGS = "node vertex host hostname device router switch site city id name ip address asn as"
_THINGS += " end endpoint side system sys"
# Where a device has a column too, these only say more about it.
_DETAILS = {"site", "city", "id", "ip", "address", "asn", "as"}
_DEVICES = {"node", "host", "hostname", "device", "router", "switch"}
_PORT_WORDS = {"port", "interface", "intf", "intrfce", "iface", "int", "if", "termination"}
_PORT_WORDS |= {"ifname", "ifdescr", "portname", "portid"}
_PORT_QUALIFIERS = {*_THINGS.split(), "number", "no"} - {"ip", "address"}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "millis", "milliseconds"), "ms"),
    **{unit: unit for unit in ("us", "ns")},
}
# Words that may stand beside a role's own: "source node", "link state", "time (ms)".
_QUALIFIERS = {
    **dict.fromkeys(("u", "v"), frozenset(_THINGS.split())),
    "key": frozenset({"link", "edge"}),
    "op": frozenset({"link", "oper", "event", "new", "is"}),
    **dict.fromkeys(("t", "date"), frozenset({"event", "unix", "epoch", "utc", "iso", *_UNITS})),
    "p": frozenset({"failure", "fail"}),
    "ttl": frozenset({"s", "sec", "seconds"}),
}
_SIDES = {"1": "u", "a": "u", "2": "v", "b": "v", "z": "v"}
# These name a side only before a device or a port: alone, "start" and "end" are times.
_ENDS = {"start": "u", "near": "u", "left": "u", "end": "v", "far": "v", "right": "v"}
_RUN_TOGETHER = re.compile(
    r"(src|source|dst|dest|target|local|remote|peer|start|end|from|to)?"
    r"(port|interface|intf|device|host|node|switch|router)([abz])?"
)
_HEADING_CHARS = 200
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W_]+")


class Meaning(NamedTuple):
    """Of two headings for one role, the lower `rank` wins, and then one that is no `detail`."""

    role: str
    rank: int
    detail: bool = False


# The rank of a heading such as "node1", which could as well be the name of a node.
NUMBERED = 3


def words(heading: str) -> list[str]:
    found: list[str] = []
    for word in map(str.lower, _WORD.findall(heading[:_HEADING_CHARS])):
        parts = _RUN_TOGETHER.fullmatch(word)
        found += filter(None, parts.groups()) if parts else [word]
    return found


def meaning(heading: str) -> Meaning | None:
    parts = words(heading)
    if (whole := "".join(parts)) in _EXACT:
        return Meaning(_EXACT[whole], 0)
    if whole in _LESSER:
        return Meaning(_LESSER[whole], 2)
    detail = not _DETAILS.isdisjoint(parts)
    for rank, table in enumerate((_EXACT, _LESSER), 1):
        for word in parts:
            role = table.get(word, "")
            if role and set(parts) - {word} <= _QUALIFIERS.get(role, set()):
                return Meaning(role, rank, detail)
    sides = [word for word in parts if word not in _QUALIFIERS["u"]]
    if len(parts) > len(sides) == 1 and sides[0] in _SIDES:
        return Meaning(_SIDES[sides[0]], NUMBERED, detail)
    if parts[1:] and parts[0] in _ENDS and set(parts[1:]) <= _QUALIFIERS["u"] - {"end", "side"}:
        return Meaning(_ENDS[parts[0]], 2, detail)
    return None


def port_side(heading: str) -> str | None:
    """The end whose port a heading names: "u", "v", or "" if it does not say. Else None."""
    parts = words(heading)
    if _PORT_WORDS.isdisjoint(parts):
        return None
    match [word for word in parts if word not in _PORT_WORDS and word not in _PORT_QUALIFIERS]:
        case []:
            return "v" if parts[0] == "end" else ""
        case [word]:
            side = (_EXACT | _LESSER | _SIDES | _ENDS).get(word)
            return side if side in ("u", "v") else None
    return None


def find_ports(headings: Sequence[str], places: Mapping[str, int]) -> dict[str, int]:
    """The columns of both ports, or of neither. `places` has the ends."""
    sides = {at: port_side(each) for at, each in enumerate(headings) if at not in places.values()}
    u, v, bare = ([at for at, each in sides.items() if each == side] for side in ("u", "v", ""))
    if not u and not v and len(bare) == 2:
        u, v = ([at] for at in sorted(bare, reverse=places["u"] > places["v"]))
    elif len(bare) == 1:
        u, v = u or bare, v or bare
    if not u or not v or u == v:
        return {}
    # "Port ID" beside "Port" is a number in some database.
    near, far = (min(each, key=lambda at: "id" in words(headings[at])) for each in (u, v))
    return {"u_port": near, "v_port": far}


def is_device(heading: str) -> bool:
    """Whether a heading names a device, and no side."""
    parts = [word for word in words(heading) if word != "name"]
    return len(parts) == 1 and parts[0] in _DEVICES


def name_column(headings: Sequence[str]) -> int | None:
    """The column that would name the nodes, if these were the headings of a list of nodes."""
    plain = ["".join(words(heading)) for heading in headings]
    devices = [each for each, heading in zip(plain, headings, strict=True) if is_device(heading)]
    wanted = ("node", "nodeid", "id", *devices, "name", "site")
    return next((plain.index(name) for name in wanted if name in plain), None)


def time_unit(heading: str) -> str | None:
    return next((_UNITS[word] for word in words(heading) if word in _UNITS), None)


def assign(headings: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The column of each role. `chosen` names headings for some; an empty one means none.

    Raises ValueError where two columns have an equal claim.
    """
    folded = [heading.strip().casefold() for heading in headings]
    places = {
        role: folded.index(name.casefold())
        for role, name in chosen.items()
        if name and name.casefold() in folded
    }
    claims: dict[str, list[tuple[tuple[int, bool], int]]] = {}
    for place, heading in enumerate(headings):
        found = meaning(heading)
        if found and found.role not in chosen and place not in places.values():
            claims.setdefault(found.role, []).append(((found.rank, found.detail), place))
    taken = claims.keys() | places.keys()
    for role in claims.keys() & {"root", "weight"} if "v" in taken else ():
        # A link's weight is a length or a cost. Only a table of events may have nodes as well.
        if "op" not in taken or min(claims[role])[0][0] > 0:
            del claims[role]
    for role, rivals in claims.items():
        (rank, place), *others = sorted(rivals)
        if others and others[0][0] == rank:
            both = f"{show(headings[place])} and {show(headings[others[0][1]])}"
            raise ValueError(f"{both} could both be {role}; choose with --columns {role}=HEADING")
        places[role] = place
    devices = [
        at for at, each in enumerate(headings) if is_device(each) and at not in places.values()
    ]
    devices += [places["node"]] if "node" in places and "node" not in chosen else []
    if "v" in places and "u" not in places and len(devices) == 1:
        places["u"] = devices[0]
    # Device, Port, Device, Port
    if (
        not places.keys() & {"u", "v"}
        and len(devices) == 2
        and len({folded[at] for at in devices}) == 1
    ):
        places["u"], places["v"] = devices
    if "u" in places and "node" not in chosen:
        places.pop("node", None)
    return places


def parse_columns(text: str) -> tuple[str | None, ...] | dict[str, str]:
    """The value of --columns: "u,v,-,t", or "u=Router A,v=Router B". Raises ValueError."""
    items = [item.partition("=") for item in text.split(",")]
    roles = [_role(item[0].strip()) for item in items]
    named = [role for role in roles if role]
    if len(set(named)) < len(named):
        raise ValueError("a role is given twice")
    if len(set(named) & set(PORTS)) == 1:
        raise ValueError("give both u_port and v_port, or one port as the key")
    if all(item[1] for item in items) and all(roles):
        return {role: item[2].strip() for role, item in zip(named, items, strict=True)}
    if any(item[1] for item in items):
        raise ValueError("give either a role for each column, or ROLE=HEADING pairs")
    if not ({"u", "v"} <= set(named) or "node" in named):
        raise ValueError("the roles must include u and v, or node")
    return tuple(roles)


def _role(word: str) -> str | None:
    if word.lower() in ("", "-", "_"):
        return None
    if word.lower() in PORTS:
        return word.lower()
    if word.lower() not in _EXACT:
        raise ValueError(f"{show(word)} is no role; use {', '.join(ROLES)}, or - for none")
    return _EXACT[word.lower()]
