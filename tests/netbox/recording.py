"""The recorded answers of a real NetBox 4.4, served again."""

import json
import lzma
from urllib.parse import parse_qs, urlsplit

TOKEN = "0123456789abcdef"


def _key(url):
    """Its pages hold 50 entries. Like NetBox, it ignores parameters that it does not know."""
    parts = urlsplit(url)
    query = parse_qs(parts.query)
    return parts.path, *(str(query.get(name)) for name in ("cabled", "kind", "offset"))


def _page(results):
    return {"count": len(results), "next": None, "results": results}


class Recording:
    """`answer` is for `web_server`. A test may change `bodies`, or what `entries` lists."""

    def __init__(self, data):
        with lzma.open(data / "netbox/netbox-4.4.10-api.json.xz") as file:
            replies = json.load(file)
        self.bodies = {_key(url): each["body"] for url, each in replies.items() if "#" not in url}
        self.expected = json.loads((data / "netbox/expected.json").read_text())
        self.broken = None
        # The recording has no lists by id or by role, so `answer` makes those from these.
        lags = {port["lag"]["id"] for port in self.entries("dcim/interfaces") if port["lag"]}
        self.uncabled = {n: {"id": n, "enabled": True, "lag": None, "parent": None} for n in lags}
        self.child_roles = {}

    def entries(self, path):
        pages = (body for key, body in self.bodies.items() if key[0] == f"/api/{path}/")
        return [entry for page in pages for entry in page["results"]]

    def answer(self, request):
        if request.headers["Authorization"] != f"Token {TOKEN}":
            return request.reply({"detail": "Invalid token"}, 403)
        if self.broken and self.broken in request.path:
            return request.reply(status=500)
        query = parse_qs(urlsplit(request.path).query)
        if "id" in query:
            body = _page([self.uncabled[int(n)] for n in query["id"] if int(n) in self.uncabled])
        elif "role" in query:
            slugs = {n for slug in query["role"] for n in (slug, *self.child_roles.get(slug, ()))}
            body = _page([n for n in self.entries("dcim/devices") if n["role"]["slug"] in slugs])
        else:
            body = self.bodies[_key(request.path)]
        if fields := query.get("fields"):
            wanted = fields[0].split(",")
            body = body | {"results": [{n: each[n] for n in wanted} for each in body["results"]]}
        return request.reply(body)
