"""The SNMP feed as a real process, against made-up agents on loopback."""

import json
import subprocess
import threading
import time
from contextlib import closing
from ipaddress import IPv4Address

import pytest

from streamcrit.formats.monitoring.snmp import mib
from streamcrit_client.cli import main
from streamcrit_client.feeds.pollers.snmp import _Polls
from tests.client.command import COMMAND
from tests.support.daemon import until
from tests.support.snmp_agents import (
    COMMUNITY,
    PHONE,
    Agents,
    Switch,
    packed,
)

INSIDE = "127.77.0.0/24"


@pytest.fixture
def agents():
    with Agents() as agents:
        yield agents


@pytest.fixture
def feed(site, tmp_path):
    (path := tmp_path / "snmp.toml").write_text(f'community = "{COMMUNITY}"')
    site.daemon.__enter__()
    return lambda *more: site.feed("--format", "snmp", "--credentials", path, "--every", 0.3, *more)


def sources(site):
    return {row["source"]: row for row in site.ask("sources")["sources"]}


def errors(site):
    return {name: row["error"] for name, row in sources(site).items() if row["error"]}


def silent(site):
    return site.ask("outages").get("unexplained", [])


def rounds_pass(switch, count=3):
    asked = packed(f"{mib.UPTIME}.0")
    until(lambda before=switch.asked[asked]: switch.asked[asked] > before + count)


def test_one_address_gives_the_map_and_it_outlasts_a_restart_in_an_outage(site, agents, feed):
    a, b, c, locked, phone = (Switch(name, n, 6) for n, name in enumerate("abcdp", 1))
    outside = Switch("isp", 9, address="127.78.0.9")
    a.cable(1, b, 1), b.cable(2, c, 1), a.cable(3, locked, 1), a.cable(4, outside, 1)
    a.hear(5, phone, 1, PHONE)
    locked.community = "another"
    first, *_ = map(agents.serve, (a, b, c, locked, phone, outside))
    arguments = first, "--discover", INSIDE, "--no-endpoints", "--root", "a"
    process, links = feed(*arguments), ["a b", "a d", "a isp", "b c"]
    until(lambda: site.working() == links and len(errors(site)) == 2)
    unasked = errors(site)
    assert "a Gi0/3 could not be asked" in unasked[f"snmp from {first}: d"]
    assert "community" in unasked[f"snmp from {first}: d"]
    assert "--discover does not admit 127.78.0.9" in unasked[f"snmp from {first}: isp"]
    assert not outside.asked and not phone.asked
    assert not any(row["rejected"] for row in sources(site).values())

    # The cable to b is cut, and the feed restarts while nothing leads to b and c.
    b.fault = c.fault = lambda *_: None
    a.drop(*(oid for oid in a.values if ".500.1." in oid))
    a.set_port(1, 2)
    until(lambda: site.ask("outages")["outages"])
    process.terminate()
    assert process.wait() == 0
    again = feed(*arguments, "--skip", "I*", "--skip", "d")
    rounds_pass(c)
    until(lambda: [sources(site)[name]["cut_off"] for name in errors(site)] == [True, True])
    [outage] = site.ask("outages")["outages"]
    assert outage["nodes"] == ["b", "c"] and site.working() == links[1:]

    b.fault = None
    a.hear(1, b, 1)
    a.set_port(1, 1)
    until(lambda: site.working() == links and silent(site) == ["c"])

    # The device is retired.
    b.drop(*(oid for oid in b.values if ".500.2." in oid))
    until(lambda: "b c" not in site.working())
    [name] = errors(site)
    site.ask("ingest", events=[{"op": "report", "source": name, "forget": True}])
    until(lambda: "is no longer asked" in again.log())
    assert not errors(site)

    stored = b"".join(p.read_bytes() for p in site.data.rglob("*") if p.is_file())
    assert b"Gi0/1" in stored and COMMUNITY.encode() not in stored
    assert COMMUNITY not in process.log() + again.log() + json.dumps(site.ask("sources"))


def test_bad_devices_are_named_withdraw_nothing_and_harm_no_other(site, agents, feed):
    good, *bad = (Switch(name, n) for n, name in enumerate(("good", "loop", "stall", "agentx"), 1))
    loop, stall, agentx = bad
    plain, binary = Switch("plain", 5), Switch(b"\xb3\xf6\xb0\xe6", 6)
    for number, each in enumerate((good, *bad, binary)):
        each.hear(1, Switch(f"n{number}", 100 + number), 1)
    plain.drop("1.0.8802")
    at = {each: agents.serve(each) for each in (good, *bad, plain, binary)}
    # One device is listed at two addresses.
    process = feed(*at.values(), agents.serve(good, "127.77.0.50"))
    links = ["02:00:00:00:00:06 n4", "agentx n3", "good n0", "loop n1", "n2 stall"]
    until(lambda: site.working() == links and "is the same device as good" in process.log())
    assert f"{at[plain]}: it shows no table of LLDP or CDP" in process.log()
    assert f"{at[binary]}: its name is not text" in process.log()

    column = packed(mib.LLDP_CHASSIS)
    loop.fault = lambda oid, rows: rows[:1] * 2 if oid == column else rows
    stall.fault = lambda oid, rows: None if oid == column else rows
    agentx.drop("1.0.8802")
    good.set_port(1, 2)
    until(lambda: len(errors(site)) == 2)
    assert "its agent loops" in errors(site)[f"snmp:{at[loop]}"]
    assert "stopped answering in the table" in errors(site)[f"snmp:{at[stall]}"]
    assert "no longer shows its LLDP table" in process.log()
    assert site.working() == [each for each in links if each != "good n0"]

    # That its LLDP table is only missing outlasts a restart too.
    process.kill()
    feed(*at.values())
    rounds_pass(agentx, 6)
    assert "agentx n3" in site.working()


def test_a_device_is_followed_to_another_address_and_another_name(site, agents, feed):
    a, b = Switch("a", 1), Switch("b", 2)
    a.cable(1, b, 1)
    b.add_address("127.77.0.99", 2)
    for each, router, far, address in ((a, 1, 2, "10.0.0.2"), (b, 2, 1, "10.0.0.1")):
        each.add_address(f"10.0.0.{router}", 1)
        each.values[f"{mib.ROUTER_ID}.0"] = IPv4Address(f"192.0.2.{router}")
        each.values[f"{mib.OSPF_ROUTER}.{address}.0"] = IPv4Address(f"192.0.2.{far}")
        each.values[f"{mib.OSPF_STATE}.{address}.0"] = 8
    spare = Switch("b", 2)
    spare.values = b.values
    first, _, _ = agents.serve(a), agents.serve(b), agents.serve(spare, "127.77.0.99")
    feed(first, "--discover", INSIDE, "--root", "a")
    until(lambda: site.working() == ["a b"] and len(sources(site)) == 3)
    for alias in ("192.0.2.1", "10.0.0.1", a.chassis.hex(":")):
        assert site.ask("topology", around=[alias], limit=1)["nodes"][0]["node"] == "a"
    b.fault = lambda *_: None
    rounds_pass(spare)
    assert not errors(site) and not silent(site)

    spare.values[f"{mib.LOCAL_NAME}.0"] = "c"
    spare.publish()
    until(lambda: site.working() == ["a c"])
    assert [row["node"] for row in site.ask("topology")["nodes"]] == ["a", "c"]

    a.drop(mib.OSPF_STATE, mib.OSPF_ROUTER)
    until(lambda: not site.working())


def test_a_new_host_name_is_a_rename_unless_another_device_has_it(site, agents, feed):
    a, b, c = (Switch(name, number) for number, name in enumerate("abc", 1))
    a.cable(1, b, 1), b.cable(2, c, 1)
    first, *_ = map(agents.serve, (a, b, c))
    feed(first, "--discover", INSIDE, "--root", "a")
    until(lambda: site.working() == ["a b", "b c"] and len(sources(site)) == 4)
    site.ask("ingest", events=[{"op": "describe", "u": "b", "weight": 7}])

    def call(switch, name):
        switch.values[f"{mib.LOCAL_NAME}.0"] = name
        switch.publish()
        rounds_pass(switch)
        return {row["node"]: row for row in site.ask("topology")["nodes"]}

    nodes = call(b, "new")
    assert nodes.keys() == {"a", "new", "c"} and nodes["new"]["weight"] == 7
    assert site.working() == ["a new", "c new"] and not site.ask("incidents")["incidents"]
    nodes = call(c, "new")
    assert sum(row["served"] for row in nodes.values()) == 3


def test_a_device_is_not_said_to_answer_while_its_poll_times_out(agents, tmp_path):
    (path := tmp_path / "snmp.toml").write_text(f'community = "{COMMUNITY}"')
    options = "--format", "snmp", "--credentials", path, "--every", "0.3", "--dry-run"
    command = [*COMMAND, "feed", *options, agents.serve(switch := Switch("a", 1))]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            answers = (
                (report["t"], each["state"])
                for report in map(json.loads, process.stdout)
                if report.get("evidence") == "answer"
                for each in report["observations"]
            )
            next(t for t, state in answers if state == "up")
            switch.fault, died = lambda *_: None, time.time()
            assert next(state for t, state in answers if t > died) == "down"
        finally:
            process.kill()


def test_devices_beyond_the_limit_of_sources_are_told_of(site, agents, tmp_path):
    (settings := tmp_path / "daemon.toml").write_text("[limits]\nsources = 3\n")
    (path := tmp_path / "snmp.toml").write_text(f'community = "{COMMUNITY}"')
    site.daemon = type(site.daemon)("--config", settings, bind=site.daemon.endpoint)
    site.daemon.__enter__()
    listed = [agents.serve(Switch(f"s{number}", number)) for number in range(1, 6)]
    site.feed("--format", "snmp", "--credentials", path, "--every", 0.3, *listed)
    until(lambda: "limits.sources" in errors(site).get(f"snmp from {listed[0]}", ""))
    assert len(sources(site)) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--credentials", "x"], "needs the address of a device"),
        (["127.0.0.1"], "needs --credentials"),
        (["127.0.0.0/30", "--credentials", "x"], "never scanned"),
        (["word@127.0.0.1", "--credentials", "x"], "'127.0.0.1' is no HOST[:PORT]"),
        (["127.0.0.1", "--credentials", "x", "--discover", "127.0.0.1/8"], "host bits"),
    ],
)
def test_wrong_usage_is_named(arguments, message, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["feed", "--format", "snmp", "--dry-run", *arguments])
    assert ended.value.code == 2 and message in capsys.readouterr().err


def test_a_poller_that_ends_leaves_no_thread():
    before = threading.active_count()
    with closing(_Polls()):
        assert threading.active_count() == before + 1
    assert threading.active_count() == before
