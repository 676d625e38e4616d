"""One poll of one device. It reads what changes often, and the rest seldom or after a change."""

import math
import random
import time
from collections.abc import Sequence
from typing import NamedTuple

from streamcrit.formats.monitoring.snmp import mib
from streamcrit.formats.monitoring.snmp.scope import Target
from streamcrit.formats.monitoring.snmp.view import View, protocols, read_view
from streamcrit_client.feeds.snmp.agent import Agent, AgentError, Tables, connect
from streamcrit_client.feeds.snmp.credentials import Credentials

# About how often all is read though nothing seems to have changed.
TABLES_SECONDS = 600.0


class Outcome(NamedTuple):
    """A view or an error. `t` is when the poll began, and `target` where it ended."""

    t: float
    target: Target
    view: View | None
    error: str
    answered: bool


class Reader:
    def __init__(self, credentials: Credentials, timeout: float) -> None:
        self._credentials, self._timeout = credentials, timeout
        self._view: View | None = None
        self._tables: Tables = {}
        self._uptime = 0
        self._due = self._last_read = -math.inf

    async def poll(self, targets: Sequence[Target], home: Target) -> Outcome:
        """Try each address until one answers. Only at `home` may that be another device now."""
        t, errors = time.time(), []
        for target in targets:
            try:
                async with connect(target, self._credentials, self._timeout) as agent:
                    view = await self._read(agent, target == home)
                return Outcome(t, target, view, "", answered=True)
            except AgentError as error:
                if error.answered:
                    return Outcome(t, target, None, str(error), answered=True)
                errors.append(str(error))
        return Outcome(t, targets[0], None, errors[0], answered=False)

    async def _read(self, agent: Agent, at_home: bool) -> View:
        scalars, view, now = await agent.scalars(), self._view, time.monotonic()
        if view and not at_home and not self._is_same_device(scalars):
            raise AgentError("another device answers at that address")
        # An agent that never says plainly that a row is gone is believed in the end.
        known = self._tables if now - self._last_read < TABLES_SECONDS else {}
        # A device may number its ports anew at a restart.
        is_due = now >= self._due or _uptime(scalars) < self._uptime
        tables, running = dict(scalars), protocols(scalars) | protocols(self._tables)
        listings = [row[1] for name, row in mib.PROTOCOLS.items() if is_due or name in running]
        for column in (mib.IF_STATUS, *listings):
            tables[column] = await agent.walk(column, known.get(column, ()))
        if view is None or is_due or _signs(tables) != _signs(self._tables):
            await _read_rest(agent, tables, known)
            # LLDP and OSPF are often served by programs of their own, which may have ended.
            if protocols(await agent.scalars()) != protocols(scalars):
                raise AgentError("some of its tables came or went as they were read", answered=True)
            view = self._view = read_view(tables)
            self._tables, self._due = tables, now + TABLES_SECONDS * random.uniform(0.5, 1.5)
        self._uptime, self._last_read = _uptime(scalars), now
        return view

    def _is_same_device(self, scalars: Tables) -> bool:
        return all(
            len({mib.scalar(each, oid) for each in (scalars, self._tables)} - {None}) < 2
            for oid in (mib.SYS_NAME, mib.LOCAL_CHASSIS)
        )


async def _read_rest(agent: Agent, tables: Tables, known: Tables) -> None:
    wanted = list(mib.DEVICE_COLUMNS)
    for _, listing, more in mib.PROTOCOLS.values():
        wanted += more if tables.get(listing) else ()
    for column in wanted:
        listing = mib.LISTING_OF.get(column, "")
        tables[column] = await agent.walk(column, known.get(column, ()), tables.get(listing, ()))
        if listing and mib.lacking(listing, tables[listing], tables[column]):
            tables[listing] = await agent.walk(listing, tables[listing], tables[column])


def _signs(tables: Tables) -> list[mib.Column]:
    """What is read at each poll, but for what changes by itself."""
    plain = (*mib.SCALARS, mib.IF_STATUS, mib.CDP_DEVICE, mib.OSPF_STATE)
    neighbours = mib.untimed(tables.get(mib.LLDP_CHASSIS, {}))
    return [neighbours, *(tables.get(oid, {}) for oid in plain if oid != mib.UPTIME)]


def _uptime(scalars: Tables) -> int:
    return ticks if isinstance(ticks := mib.scalar(scalars, mib.UPTIME), int) else 0
