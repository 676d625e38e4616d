"""A URL as a whole source. Its password and query, which may be secrets, appear in no message."""

import base64
import hashlib
import http.client
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from urllib.parse import unquote, urlsplit

from streamcrit import __version__
from streamcrit.formats.context import FormatError
from streamcrit.formats.text.source import CHUNK_BYTES, Source

MOST_BYTES = 256 << 20
_SILENT_SECONDS, _TOTAL_SECONDS = 15, 120


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def public_name(url: str) -> str:
    """The URL without its secrets. URLs that differ in their query keep different names."""
    parts = urlsplit(url)
    query = parts.query and f"?{hashlib.sha256(parts.query.encode()).hexdigest()[:8]}"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}{query}"


@contextmanager
def open_url(url: str) -> Iterator[Source]:
    name = public_name(url)
    with tempfile.TemporaryFile() as body:
        try:
            _download(url, body)
        except urllib.error.HTTPError as error:
            error.close()
            raise FormatError(name, None, f"the server answered {error.code}") from None
        except (http.client.InvalidURL, UnicodeError):
            raise FormatError(name, None, "it is no valid URL") from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise FormatError(name, None, str(getattr(error, "reason", error))) from None
        yield Source(name, body)


def _download(url: str, body: IO[bytes]) -> None:
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    headers = {"User-Agent": f"streamcrit/{__version__}", "Accept-Encoding": "gzip"}
    request = urllib.request.Request(parts._replace(netloc=host).geturl(), headers=headers)
    if login:
        token = base64.b64encode(unquote(login).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {token}")
    local = parts.hostname in ("localhost", "127.0.0.1", "::1")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if local else None))
    deadline = time.monotonic() + _TOTAL_SECONDS
    with opener.open(request, timeout=_SILENT_SECONDS) as response:
        while chunk := response.read1(CHUNK_BYTES):
            body.write(chunk)
            if body.tell() > MOST_BYTES:
                raise ValueError(f"the answer is larger than {MOST_BYTES >> 20} MiB")
            if time.monotonic() > deadline:
                raise ValueError(f"the answer took more than {_TOTAL_SECONDS} s")
        if getattr(response, "length", None):
            raise ValueError("the answer is cut off")
