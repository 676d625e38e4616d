"""The node that a neighbour is: its system name, or its chassis id where the name does not tell."""

from streamcrit.formats.context import Reading
from streamcrit.protocol.values import show

# What devices call themselves until they are given a name. The case is the vendor's.
_DEFAULTS = {"localhost", "localhost.localdomain", "(none)", "sonic", "OpenWrt"}
_DEFAULTS |= {"Switch", "Router", "MikroTik", "HUAWEI", "H3C", "UBNT"}
_ABSENT = {"", "n/a", "none", "null", "unknown", "not advertised", "not available", "not received"}


def is_absent(text: str) -> bool:
    """Whether it is what a device prints for a value that it lacks, such as `[not advertised]`."""
    return " ".join(text.lower().replace("-", " ").strip("[]<>() ").split()) in _ABSENT


def is_default(name: str, reading: Reading) -> bool:
    """Whether many devices may have this name. One with an alias is known to be one device's."""
    return name in _DEFAULTS and reading.node_name(name) == name


def share(name: str, reading: Reading) -> None:
    """Several chassis have this name. They keep their ids, even when only one of them is left."""
    if name and not is_default(name, reading):
        reading.shared_names.add(name)
        text = f"several chassis are named {show(name)}, so each goes by its chassis id"
        reading.note(f"name {name}", None, f"{text}; --aliases can name or join them")


def node_of(name: str, chassis: str, reading: Reading) -> str:
    """A device goes by its chassis id if that has an alias, or if its name tells nothing."""
    vague = not name or is_default(name, reading) or name in reading.shared_names
    if chassis and (vague or reading.node_name(chassis) != chassis):
        return chassis
    if name and vague:
        text = f"neighbours named {show(name)} have no chassis id, so they all count as one node"
        reading.note(f"vague {name}", None, f"{text}; name them, or collect the detailed table")
    return name
