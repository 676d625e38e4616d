"""The page as one HTML text, for the server and for the report.

Its policy allows only its own scripts and style, by their hashes. Users' text enters only as JSON
in which no `<` is left. The modules in static/ are joined into one script, since a report has no
files to import; so their top-level names must differ, and each import must fit on a line.
"""

import base64
import hashlib
import json
import re
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

# Each after those it imports.
_MODULES = (
    *("elements", "wording", "names", "csv", "lists", "layout", "paint", "scene", "map", "charts"),
    *("figures", "pairs", "service", "record", "feeds", "planning", "timeline", "notices", "tabs"),
    *("legend", "searchbox", "whatif", "maintenance", "headline", "neighbourhood", "details"),
    *("address", "backend", "report", "main"),
)
_MODULE_SYNTAX = re.compile(r"^import .*\n|^export ", re.MULTILINE)


class Page(NamedTuple):
    html: str
    policy: str


def build_page(report: dict[str, Any] | None = None) -> Page:
    """The live page, or with `report` one that holds its data and connects to nothing."""
    library = f"/*\n{_read('vendor/d3.LICENSE')}*/\n{_read('vendor/d3.min.js')}"
    script = "\n".join(_MODULE_SYNTAX.sub("", _read(f"static/{name}.js")) for name in _MODULES)
    style = _read("static/page.css")
    policy = (
        f"default-src 'none'; script-src {_hash(library)} {_hash(script)}; "
        f"style-src {_hash(style)}; worker-src blob:; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
    if report is None:
        policy += "; connect-src 'self'"
    html = Template(_read("static/page.html")).substitute(
        policy=policy,
        style=style,
        library=library,
        worker=_read("static/forces.js"),
        report=json.dumps(report, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
    )
    return Page(html, policy)


def _read(path: str) -> str:
    return files("streamcrit_client.web").joinpath(path).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
