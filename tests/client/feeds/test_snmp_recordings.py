"""Real devices' recordings from the package snmpsim-data, served on loopback by snmpsim.

They hold real addresses, so nothing is discovered from them.
"""

import asyncio
import bz2
import os
import re
import socket
import sys
import tempfile
import zlib
from collections import Counter, defaultdict
from importlib.metadata import version
from pathlib import Path

import pytest

from streamcrit.formats.context import Reading, ReadOptions
from streamcrit.formats.monitoring.snmp.directory import ADJACENCIES, NEIGHBOURS, Directory
from streamcrit.formats.monitoring.snmp.scope import Target
from streamcrit.protocol.reports import check_report
from streamcrit_client.feeds.snmp.credentials import credentials_from
from streamcrit_client.feeds.snmp.reader import Reader
from tests.support.daemon import until

pytest.importorskip("snmpsim")
DATA = Path(pytest.importorskip("snmpsim_data").__file__).with_name("data")
LLDP, CDP, OSPF = "1.0.8802.1.1.2.1.4.1.1", "1.3.6.1.4.1.9.9.23.1.2.1.1", "1.3.6.1.2.1.14.10.1"
# The groups that a poll could touch. To index all of the rest would take minutes.
SERVED = re.compile(
    rb"^1\.(?:0\.8802\.1\.1\.2\.1|3\.6\.1\.4\.1\.9\.9\.23|3\.6\.1\.2\.1\."
    rb"(?:1|2\.2\.1\.[1-9]|4\.20|4\.34|14\.1|14\.10|17\.1|31\.1\.1\.1\.[12]))\..*\n",
    re.MULTILINE,
)


def column(recording, oid):
    found = re.findall(rf"^{re.escape(oid)}\.([\d.]+)\|(\w+)\|(.*)", recording, re.MULTILINE)
    return {
        index: bytes.fromhex(text) if tag.endswith("x") else text.rstrip("\r").encode("latin-1")
        for index, tag, text in found
    }


def plain(value):
    return value.decode("latin-1").strip("\0 ")


def counted(recording):
    """The neighbours on each port, as their ids and names, straight from the recording.

    A port goes by its number, which on all of these devices is its ifIndex.
    """
    ports = defaultdict(list)
    names = column(recording, f"{LLDP}.9")
    for index, chassis in column(recording, f"{LLDP}.5").items():
        ports[index.split(".")[1]].append({chassis, names.get(index, b"").rstrip(b"\0")})
    by_lldp = {port: set().union(*heard) for port, heard in ports.items()}
    for index, device in column(recording, f"{CDP}.6").items():
        port, own = index.split(".")[0], {device, device.partition(b"(")[0]}
        if not own & by_lldp.get(port, set()) - {b""}:
            ports[port].append(own)
    return ports


@pytest.fixture
def recordings(cache):
    """Those with neighbours, by name. To unpack all takes a minute, so pytest keeps them."""
    key = f"snmpsim/{version('snmpsim-data')}-{zlib.crc32(SERVED.pattern)}"
    if (found := cache.get(key, None)) is None:
        found = {}
        for path in sorted(DATA.rglob("*.snmprec.bz2")):
            whole = b"\n" + bz2.decompress(path.read_bytes())
            if f"\n{LLDP}.5.".encode() in whole or f"\n{CDP}.6.".encode() in whole:
                found[path.name.partition(".")[0]] = b"".join(SERVED.findall(whole)).decode(
                    "latin-1"
                )
        cache.set(key, found)
    return found


def test_each_recording_gives_the_links_that_are_in_it(recordings, start):
    with tempfile.TemporaryDirectory() as place, socket.socket(type=socket.SOCK_DGRAM) as free:
        (folder := Path(place)).chmod(0o777)
        for name, recording in recordings.items():
            (folder / f"{name}.snmprec").write_text(recording, "latin-1")
        free.bind(("127.0.0.1", 0))
        at = Target(*free.getsockname())
        free.close()
        options = [f"--data-dir={folder}", f"--cache-dir={folder}", f"--agent-udpv4-endpoint={at}"]
        if os.geteuid() == 0:
            options += ["--process-user=root", "--process-group=root"]
        server = start(Path(sys.executable).with_name("snmpsim-command-responder"), *options)

        def poll(name):
            return asyncio.run(Reader(credentials_from({"community": name}), 10).poll([at], at))

        until(lambda: server.poll() is not None or poll(min(recordings)).answered)
        assert len(recordings) >= 15 and server.poll() is None, server.log()
        for name, recording in recordings.items():
            outcome = poll(name)
            assert outcome.view, (name, outcome.error)
            check(name, recording, outcome.view)


def check(name, recording, view):
    parts = Directory({view: name}, Reading(name, ReadOptions())).observations(view)
    seen = [each for part in parts.values() for each in part]
    assert not check_report({"op": "report", "source": name, "observations": seen}).fault
    expected = counted(recording)
    found = Counter(each["u_port"] for each in parts[NEIGHBOURS])
    descriptions, names = (column(recording, f"1.3.6.1.2.1.{e}") for e in ("2.2.1.2", "31.1.1.1.1"))
    ports = {number: plain(port) for number, port in (descriptions | names).items()}
    assert found == {ports.get(port, port): len(heard) for port, heard in expected.items()}, name
    assert len({each["id"] for each in parts[NEIGHBOURS]}) == found.total(), name
    assert len(parts[ADJACENCIES]) == len(column(recording, f"{OSPF}.3")), name
    # Each has a name or an id that it was recorded with.
    ids = {each for heard in expected.values() for own in heard for each in own}
    spellings = {e.hex(":") for e in ids} | {plain(e).split("(")[0] for e in ids}
    assert {each["v"].split("(")[0] for each in parts[NEIGHBOURS]} <= spellings, name
