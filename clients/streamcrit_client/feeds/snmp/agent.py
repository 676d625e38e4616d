"""Talking to one device's agent, with one request at a time."""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from functools import partial
from ipaddress import ip_address
from typing import TypeVar

from gufo.snmp import NoSuchInstance, SnmpAuthError, SnmpDecodeError, SnmpError
from gufo.snmp.aio import SnmpSession

from streamcrit.formats.monitoring.log_messages import is_address
from streamcrit.formats.monitoring.snmp import mib
from streamcrit.formats.monitoring.snmp.scope import IPAddress, Target
from streamcrit.formats.monitoring.snmp.view import own_name
from streamcrit_client.feeds.snmp.credentials import Credentials

T = TypeVar("T")
Tables = dict[str, mib.Column]

TIMEOUT_SECONDS, TRIES = 2.0, 3
# The most rows of one column, and the longest that all of a device's may take.
MOST_ROWS, DEADLINE_SECONDS = 50_000, 120.0
# Fewer are asked for if an answer is cut off, since gufo-snmp reads only 4 kB of it.
_ROWS_AT_ONCE = (25, 5, 1)

_SILENT = "no answer; it is down or out of reach, or its community or access list is another"
_SILENT_3 = "no answer; it is down or out of reach, or has no version 3"
_REFUSED = "it refuses the user; check the name, both protocols and both passwords, and its view"


class AgentError(OSError):
    """Why a device could not be read. If it `answered` at all, it is alive."""

    def __init__(self, cause: str, *, answered: bool = False) -> None:
        super().__init__(cause)
        self.answered = answered


class Agent:
    def __init__(self, session: SnmpSession, is_v3: bool) -> None:
        self._session, self._is_v3 = session, is_v3
        # Not `asyncio.timeout`: in Python 3.11, an answer that comes with it cancels it.
        self._deadline = time.monotonic() + DEADLINE_SECONDS
        # Whether it has answered at all, and whether it has taken the credentials.
        self.answered = self._is_trusted = False

    async def scalars(self) -> Tables:
        """The first request, which also shows whether the credentials are right."""
        oids = [f"{oid}.0" for oid in mib.SCALARS]
        try:
            if self._is_v3 and not self.answered:
                await _retried(self._session.refresh)
                self.answered = True
            values = await _retried(partial(self._session.get_many, oids))
        except TimeoutError:
            if self._is_trusted:
                raise AgentError("it stopped answering", answered=True) from None
            if self._is_v3 and (self.answered or self._session.get_engine_id()):
                raise AgentError(_REFUSED, answered=True) from None
            raise AgentError(_SILENT_3 if self._is_v3 else _SILENT) from None
        self.answered = self._is_trusted = True
        found = {oid: values.get(f"{oid}.0") for oid in mib.SCALARS}
        if all(value is None for value in found.values()):
            cause = "it answers, but shows not even its name; widen the view of these credentials"
            raise AgentError(cause, answered=True)
        return {oid: {} if value is None else {"0": value} for oid, value in found.items()}

    async def walk(
        self, oid: str, known: Iterable[str] = (), likely: Iterable[str] = ()
    ) -> mib.Column:
        """A whole column. `known` are the rows that it had, and `likely` those of its table.

        gufo-snmp takes an agent's error for the end of a walk. So if some of those rows are
        lacking, the agent is asked whether the last is really gone.
        """
        cause = f"its table {oid} is cut off"
        for at_once in _ROWS_AT_ONCE:
            try:
                column = await self._walk(oid, at_once)
                if await self._is_whole(oid, column, known, likely):
                    return column
            except SnmpDecodeError as error:
                cause = f"its answer in the table {oid} makes no sense: {error}"
            except TimeoutError:
                cause = f"it stopped answering in the table {oid}"
                break
        raise AgentError(cause, answered=True)

    async def _is_whole(
        self, oid: str, column: mib.Column, known: Iterable[str], likely: Iterable[str]
    ) -> bool:
        for rows, must_be_denied in ((known, True), (likely, False)):
            if lacking := mib.lacking(oid, column, rows):
                with suppress(NoSuchInstance):
                    value = await _retried(partial(self._session.get, f"{oid}.{lacking[-1]}"))
                    if value is not None or must_be_denied:
                        return False
        return True

    async def _walk(self, oid: str, at_once: int) -> mib.Column:
        column: dict[str, object] = {}
        rows, start = self._session.getbulk(oid, at_once), len(oid) + 1
        stalled_at, tries = 0, 0
        while True:
            try:
                # After a time-out, this goes on where it was.
                async for name, value in rows:
                    if (index := name[start:]) in column:
                        raise AgentError(f"its agent loops, at {name}", answered=True)
                    if len(column) == MOST_ROWS:
                        cause = f"its table {oid} does not end within {MOST_ROWS} rows"
                        raise AgentError(cause, answered=True)
                    if time.monotonic() > self._deadline:
                        cause = f"its tables did not end within {DEADLINE_SECONDS:g} s"
                        raise AgentError(cause, answered=True)
                    column[index] = value
                return column
            except TimeoutError:
                stalled_at, tries = len(column), tries + 1 if stalled_at == len(column) else 1
                if tries == TRIES:
                    raise


@asynccontextmanager
async def connect(
    target: Target, credentials: Credentials, timeout: float = TIMEOUT_SECONDS
) -> AsyncIterator[Agent]:
    """Whatever goes wrong with the device inside it is raised as `AgentError`."""
    address = await _resolve(target)
    if (login := credentials.login(address)) is None:
        raise AgentError(f"the credentials file has nothing for {address}")
    agent = None
    try:
        session = SnmpSession(
            str(address), target.port, login.community, user=login.user, timeout=timeout
        )
        yield (agent := Agent(session, login.user is not None))
    except AgentError:
        raise
    except SnmpAuthError:
        raise AgentError(_REFUSED, answered=True) from None
    except (SnmpError, ValueError) as error:
        raise AgentError(f"its answer makes no sense: {error}", answered=True) from None
    except OSError as error:
        answered = bool(agent and agent.answered)
        raise AgentError(f"no answer: {error}", answered=answered) from None
    except BaseException as error:
        # A panic in gufo-snmp's Rust is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise AgentError(f"its answer makes no sense: {error}", answered=True) from None


def probe(address: str, credentials: Credentials) -> str:
    """The name of the device at HOST[:PORT], or else that address.

    Raises `ValueError` for a malformed address, and `OSError` if the device cannot be read.
    """
    target = Target.parse(address)

    async def ask() -> str:
        async with connect(target, credentials) as agent:
            return own_name(await agent.scalars())

    try:
        return asyncio.run(ask()) or target.host
    except AgentError as error:
        raise OSError(f"{target}: {error}") from None


async def _resolve(target: Target) -> IPAddress:
    if is_address(target.host):
        return ip_address(target.host)
    try:
        found = await asyncio.get_running_loop().getaddrinfo(*target, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise AgentError(f"its name cannot be looked up: {error}") from None
    # Many agents listen only on IPv4.
    return ip_address(min(found, key=lambda each: each[0])[4][0])


async def _retried(request: Callable[[], Awaitable[T]]) -> T:
    for _ in range(TRIES - 1):
        try:
            return await request()
        except TimeoutError:
            continue
    return await request()
