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


class Recording:
    """`answer` is for `web_server`. A test may change `bodies`, or what `entries` lists."""

    def __init__(self, data):
        with lzma.open(data / "netbox/netbox-4.4.10-api.json.xz") as file:
            replies = json.load(file)
        self.bodies = {_key(url): each["body"] for url, each in replies.items() if "#" not in url}
        self.expected = json.loads((data / "netbox/expected.json").read_text())
        self.broken = None

    def entries(self, path):
        pages = (body for key, body in self.bodies.items() if key[0] == f"/api/{path}/")
        return [entry for page in pages for entry in page["results"]]

    def answer(self, request):
        if request.headers["Authorization"] != f"Token {TOKEN}":
            return request.reply({"detail": "Invalid token"}, 403)
        if self.broken and self.broken in request.path:
            return request.reply(status=500)
        body = self.bodies[_key(request.path)]
        if fields := parse_qs(urlsplit(request.path).query).get("fields"):
            wanted = fields[0].split(",")
            body = body | {"results": [{n: each[n] for n in wanted} for each in body["results"]]}
        return request.reply(body)
