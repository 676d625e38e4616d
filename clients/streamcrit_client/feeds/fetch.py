"""The HTTP client of all feeds.

An answer is whole, in time and of bounded size, or else there is a `FormatError`. Credentials go
only to the server that the user named. They appear in no message, and nor does a URL's query.
"""

import base64
import hashlib
import ssl
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self
from urllib.parse import parse_qsl, quote_plus, unquote, urljoin, urlsplit

import urllib3
from urllib3 import exceptions
from urllib3.util import Url, parse_url

from streamcrit import __version__
from streamcrit.formats.context import FormatError, Reading, ReadOptions
from streamcrit.formats.text.decoding import decode
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.formats.text.source import CHUNK_BYTES, Source

MOST_BYTES = 256 << 20
# For a connection to be made, and for a whole answer with its redirects and retries.
CONNECT_SECONDS, TOTAL_SECONDS = 15.0, 120.0
# The pauses before the second attempt and the third.
RETRY_SECONDS = (0.5, 2.0)

_MOST_REDIRECTS = 10
_BUSY = (429, 502, 503, 504)
_EXPLANATION_BYTES = 300
_HEADERS = {"User-Agent": f"streamcrit/{__version__}", "Accept-Encoding": "gzip"}
_PORTS = {"http": 80, "https": 443}


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def public_name(url: str) -> str:
    """The URL without its secrets. URLs that differ in their query keep different names."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "the URL"
    query = parts.query and f"?{hashlib.sha256(parts.query.encode()).hexdigest()[:8]}"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}{query}"


def read_token(path: Path) -> str:
    token = path.read_text("utf-8-sig", errors="replace").strip()
    if not (token and token.isascii() and token.isprintable()):
        raise FormatError(str(path), None, "it must hold the token on one line, and nothing else")
    return token


class _Failure(Exception):
    """If a `pause` is given, another attempt may succeed after so many seconds."""

    def __init__(self, cause: str, pause: float | None = None, explanation: str = "") -> None:
        super().__init__(cause)
        self.pause, self.explanation = pause, explanation


class Server:
    """The server of `url`. Its connections stay open from one request to the next.

    `token` is sent as a bearer token, unless it names its own scheme, as in "Token 0123". Without
    one, the URL's `user:password@` is. `ca_file` takes the place of the system's authorities.
    """

    def __init__(self, url: str, *, token: str | None = None, ca_file: Path | None = None) -> None:
        self.url, self.name = url, public_name(url)
        try:
            self._origin = _parse(url)
        except _Failure as failure:
            raise FormatError(self.name, None, str(failure)) from None
        self._authorization = _basic(self._origin.auth)
        if token:
            self._authorization = token if " " in token else f"Bearer {token}"
        self._secrets = _secrets(self._origin, self._authorization)
        try:
            self._tls = ssl.create_default_context(cafile=ca_file) if ca_file else None
        except ssl.SSLError:
            raise FormatError(str(ca_file), None, "it holds no certificate in PEM form") from None
        except OSError as error:
            raise FormatError(str(ca_file), None, str(error.strerror)) from None
        self._pools: dict[str | None, urllib3.PoolManager] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pools in self._pools.values():
            pools.clear()

    @contextmanager
    def open(self, url: str | None = None, *, api: bool = False) -> Iterator[Source]:
        """The answer for `url`, by default the server's own.

        An `api` is asked for JSON, and its complaints are passed on without our secrets.
        """
        url = url or self.url
        name = public_name(url.partition("?")[0] if api else url)
        headers = _HEADERS | {"Accept": "application/json"} if api else _HEADERS
        deadline = time.monotonic() + TOTAL_SECONDS
        with tempfile.TemporaryFile() as body:
            try:
                _finish_by(deadline, lambda: self._retry(url, headers, body, deadline))
            except _Failure as failure:
                cause = f"{failure}{failure.explanation if api else ''}"
                raise FormatError(name, None, self._censored(cause)) from None
            yield Source(name, body)

    def json(self, url: str) -> Any:
        with self.open(url, api=True) as source:
            reading = Reading(source.name, ReadOptions(encoding="utf-8"))
            stream = JsonStream(decode(source.chunks(), reading), reading)
            if stream.peek() == "<":
                raise reading.error(None, "the answer is a web page, not JSON; is the URL right?")
            value = stream.value()
            stream.end()
            return value

    def _retry(self, url: str, headers: dict[str, str], body: IO[bytes], deadline: float) -> None:
        for pause in RETRY_SECONDS:
            try:
                return self._download(url, headers, body, deadline)
            except _Failure as failure:
                if failure.pause is None:
                    raise
                if time.monotonic() + (pause := max(pause, failure.pause)) >= deadline:
                    raise
            time.sleep(pause)
        return self._download(url, headers, body, deadline)

    def _download(
        self, url: str, headers: dict[str, str], body: IO[bytes], deadline: float
    ) -> None:
        target = _parse(url)
        for _ in range(_MOST_REDIRECTS + 1):
            with self._get(target, headers, deadline) as response:
                if location := response.get_redirect_location():
                    target = _parse(location, target)
                elif 200 <= response.status < 300:
                    return _save(response, body, deadline)
                else:
                    raise self._refusal(target, response)
        raise _Failure(f"it redirects more than {_MOST_REDIRECTS} times")

    @contextmanager
    def _get(
        self, target: Url, headers: dict[str, str], deadline: float
    ) -> Iterator[urllib3.BaseHTTPResponse]:
        if self._authorization and self._is_origin(target):
            headers = headers | {"Authorization": self._authorization}
        if (left := deadline - time.monotonic()) <= 0:
            raise _too_slow()
        try:
            response = self._pools_for(target).request(
                "GET",
                target._replace(auth=None, fragment=None).url,
                headers=headers,
                timeout=urllib3.Timeout(connect=CONNECT_SECONDS, read=left),
                retries=False,
                redirect=False,
                preload_content=False,
            )
            try:
                yield response
            finally:
                response.close()
                response.release_conn()
        except exceptions.HTTPError as error:
            raise (_explained(error) if time.monotonic() < deadline else _too_slow()) from None

    def _is_origin(self, target: Url) -> bool:
        """The same server, or the same on its way from plain HTTP to HTTPS."""
        ends = [(url.scheme, url.port or _PORTS[str(url.scheme)]) for url in (self._origin, target)]
        same = ends[0] == ends[1] or ends == list(_PORTS.items())
        return same and target.host == self._origin.host

    def _pools_for(self, target: Url) -> urllib3.PoolManager:
        proxy = _proxy(target)
        if proxy in self._pools:
            return self._pools[proxy]
        if proxy is None:
            pools = urllib3.PoolManager(ssl_context=self._tls)
        else:
            address = parse_url(proxy if "://" in proxy else f"http://{proxy}")
            login = {"Proxy-Authorization": _basic(address.auth)} if address.auth else {}
            plain = address._replace(auth=None).url
            pools = urllib3.ProxyManager(plain, proxy_headers=login, ssl_context=self._tls)
        return self._pools.setdefault(proxy, pools)

    def _refusal(self, target: Url, response: urllib3.BaseHTTPResponse) -> _Failure:
        cause, explanation, pause = f"the server answered {response.status}", "", None
        if self._authorization and not self._is_origin(target):
            cause += f" at {target.scheme}://{target.netloc}, where the credentials are not sent"
        if "json" in response.headers.get("Content-Type", ""):
            # Enough is read for a secret that begins in the part shown to be censored whole.
            most = _EXPLANATION_BYTES + sum(map(len, self._secrets))
            text = response.read(most, decode_content=True).decode(errors="replace")
            explanation = f": {self._censored(text)[:_EXPLANATION_BYTES].strip()}"
        if response.status in _BUSY:
            pause = 0.0
            with suppress(ValueError):
                pause = float(response.headers.get("Retry-After", ""))
        return _Failure(cause, pause, explanation)

    def _censored(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "*" * len(secret))
        return "".join(each if each.isprintable() else " " for each in text)


def _parse(url: str, base: Url | None = None) -> Url:
    with suppress(ValueError):
        parts = parse_url(urljoin(base.url, url) if base else url)
        if parts.scheme in _PORTS and parts.host:
            return parts
    raise _Failure("it redirects to what is no HTTP URL" if base else "it is no valid URL")


def _basic(login: str | None) -> str:
    return f"Basic {base64.b64encode(unquote(login).encode()).decode()}" if login else ""


def _secrets(url: Url, authorization: str) -> list[str]:
    """What a server might quote. Of the URL's parameters, those long enough to be a key count."""
    found = [authorization.split(" ")[-1], unquote(url.auth or "").partition(":")[2]]
    for name, value in parse_qsl(url.query):
        if name != "query" and len(value) >= 8:
            found += [value, quote_plus(value)]
    return [each for each in found if each]


def _proxy(target: Url) -> str | None:
    """The proxy that the environment names for `target`."""
    local = target.host in ("localhost", "127.0.0.1", "[::1]")
    if local or urllib.request.proxy_bypass(str(target.netloc)):
        return None
    return urllib.request.getproxies().get(str(target.scheme))


def _save(response: urllib3.BaseHTTPResponse, body: IO[bytes], deadline: float) -> None:
    body.seek(0)
    body.truncate()
    # A compressed answer stays so. `Source` unpacks it, and notices if its end is missing.
    while chunk := response.read1(CHUNK_BYTES, decode_content=False):
        body.write(chunk)
        if body.tell() > MOST_BYTES:
            raise _Failure(f"the answer is larger than {MOST_BYTES >> 20} MiB")
        if time.monotonic() > deadline:
            raise _too_slow()


def _finish_by(deadline: float, work: Callable[[], None]) -> None:
    """A socket's time limit starts anew with every byte, so `work` is watched from outside."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            work()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    threading.Thread(target=run, daemon=True).start()
    try:
        outcome.result(deadline - time.monotonic())
    except TimeoutError:
        raise _too_slow() from None


def _too_slow() -> _Failure:
    return _Failure(f"the answer took more than {TOTAL_SECONDS:g} s")


def _explained(error: Exception) -> _Failure:
    """In words of our own, since those of urllib3 may quote the URL."""
    match error:
        case exceptions.ProxyError():
            return _Failure(f"at the proxy: {_explained(error.original_error)}", 0)
        case exceptions.SSLError(args=[ssl.SSLCertVerificationError() as cause]):
            advice = "--ca-file names the authority that signed it"
            return _Failure(f"its certificate is refused: {cause.verify_message} ({advice})")
        case exceptions.SSLError():
            return _Failure(f"TLS failed: {error}", 0)
        case exceptions.NewConnectionError(__cause__=OSError() as cause):
            return _Failure(f"no connection: {cause.strerror or cause}", 0)
        case exceptions.ConnectTimeoutError():
            return _Failure(f"no connection within {CONNECT_SECONDS:g} s", 0)
        case exceptions.ReadTimeoutError():
            return _Failure("the server does not answer in time", 0)
        case exceptions.LocationValueError():
            return _Failure("it, or the proxy's address, is no valid URL")
        case OSError():
            return _Failure(str(error), 0)
    return _Failure("the answer is cut off, or is not HTTP", 0)
