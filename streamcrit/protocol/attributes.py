"""What can be said about a node or a link. Events, files, snapshots and commands follow from it."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from streamcrit.protocol import values

Kind = Literal["text", "flag", "number", "probability", "names", "point"]


class Attribute(NamedTuple):
    of: Literal["node", "link", "both"]
    # How files and options spell its value, and the check of that value.
    kind: Kind
    check: values.Check
    help: str
    # Headings that mean it in a table, besides its name. The `weak_headings` yield to the others.
    headings: str = ""
    weak_headings: str = ""
    # Whether the kernels hold it, which takes code in `live/`. If not, it is a Python object.
    in_arrays: bool = False
    # Which cached results a change drops: all, those about service, those about risks, or none.
    stales: Literal["all", "service", "risks"] | None = None
    in_topology: bool = True


ATTRIBUTES: Mapping[str, Attribute] = {
    "p": Attribute(
        "link", "probability", values.probability, "The link's own failure probability.",
        weak_headings="probability prob", in_arrays=True, stales="all", in_topology=False,
    ),
    "label": Attribute("node", "text", values.text, "What tables and the page call the node."),
    "pos": Attribute("node", "point", values.position, "Its place, such as longitude,latitude."),
    "root": Attribute(
        "node", "flag", values.flag, "Whether service comes from the node.",
        weak_headings="isroot isgateway", in_arrays=True, stales="service",
    ),
    "weight": Attribute(
        "node", "number", values.weight, "What depends on the node: users, say.",
        weak_headings="customers subscribers users clients", in_arrays=True, stales="service",
    ),
    "risks": Attribute(
        "both", "names", values.risks, 'What it shares a fate with; "" for nothing.',
        headings="srlg srlgs sharedrisk sharedrisks", in_arrays=True, stales="risks",
    ),
    "counts_as_path": Attribute(
        "link", "text", values.one_of("yes", "no", "auto"),
        "yes or no overrules what the feeds make of the link; auto leaves it to them.",
    ),
}  # fmt: skip
NODE_ONLY, LINK_ONLY, OF_BOTH = (
    tuple(name for name, row in ATTRIBUTES.items() if row.of == of)
    for of in ("node", "link", "both")
)
OF_NODES, OF_LINKS = (*NODE_ONLY, *OF_BOTH), (*LINK_ONLY, *OF_BOTH)
# Those of a node that do more than say how it is shown.
BEYOND_APPEARANCE = tuple(name for name in OF_NODES if name not in ("label", "pos"))
