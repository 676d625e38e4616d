"""Real processes for the tests of the page, and plain HTTP to them."""

import http.client
import json
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

COMMAND = [sys.executable, "-m", "streamcrit_client.cli"]
MARKUP = "<img src=x onerror=alert(1)>"
ODD_NAMES = [MARKUP, '</script><!-- "$x" \\', "two\nlines\x1b[2J"]
# A ring, with a tail from c through d to e.
LINKS = [("a", "b"), ("b", "c"), ("c", "a"), ("d", "e"), ("c", "d")]


def ups(links):
    return [{"op": "up", "u": u, "v": v} for u, v in links]


@contextmanager
def web(endpoint):
    """Yield a `streamcrit web` process and its URL."""
    command = [*COMMAND, "web", "--connect", endpoint, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child, child.stdout.readline().removeprefix("serving on ").strip()
        finally:
            child.terminate()


def fetch(url, path, body=None, **headers):
    """The status, text and headers of a GET, or of a POST of `body`."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    try:
        if body is not None:
            headers.setdefault("Content-Type", "application/json")
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers
    finally:
        connection.close()


def what_if(url, nodes):
    return fetch(url, "/api/impact", json.dumps({"nodes": nodes}))
