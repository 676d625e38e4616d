"""The credentials file, and what one poll asks of an agent and makes of its faults."""

import asyncio
from ipaddress import ip_address

import pytest

from streamcrit.formats.context import FormatError
from streamcrit.formats.monitoring.snmp import mib
from streamcrit.formats.monitoring.snmp.scope import Target
from streamcrit_client.feeds.snmp import agent, reader
from streamcrit_client.feeds.snmp.credentials import credentials_from, read_credentials
from tests.support.snmp_agents import COMMUNITY, Agents, Switch, binding, encoded, packed

CREDENTIALS = credentials_from({"community": COMMUNITY})
NEIGHBOURS = 40
TOO_BIG, GENERAL_ERROR = 1, 5


@pytest.fixture
def switch():
    switch = Switch("a", 1, NEIGHBOURS)
    for port in range(1, NEIGHBOURS + 1):
        switch.hear(port, Switch(f"n{port}", 100 + port), 1)
    with Agents() as agents:
        switch.at = Target.parse(agents.serve(switch))
        own = reader.Reader(CREDENTIALS, 0.5)
        switch.poll = lambda: asyncio.run(own.poll([switch.at], switch.at))
        yield switch


def test_the_longest_prefix_gives_the_credentials(tmp_path):
    (path := tmp_path / "snmp.toml").write_text(
        '["192.0.2.0/24"]\ncommunity = "wide"\n["192.0.2.8/29"]\nuser = "narrow"\n'
        'auth = "SHA-256"\nauth_password = "hunter2222"'
    )
    found = read_credentials(path)
    assert found.login(ip_address("192.0.2.1")).community == "wide"
    assert found.login(ip_address("192.0.2.9")).user.name == "narrow"
    assert found.login(ip_address("2001:db8::1")) is None
    assert "wide" not in repr(found)
    with pytest.raises(OSError, match=r"has nothing for 127\.0\.0\.1"):
        agent.probe("127.0.0.1", found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give either community"),
        ("hunter2", "not TOML"),
        ("\ncommunity = hunter2\n", "line 2: it is not TOML"),
        ('community = ["hunter2"]', "community must be text"),
        ('comunity = "hunter2"', "no key 'comunity'"),
        ('user = "u"\nauth = "sha"', "auth needs auth_password"),
        ('user = "u"\nauth = "hunter2"\nauth_password = "sha"', "auth must be one of"),
        ('user = "u"\nprivacy = "aes"\nprivacy_password = "hunter2"', "privacy needs auth"),
        ('[core]\ncommunity = "hunter2"', "'core' is no prefix"),
        ('["192.0.2.0/24"]\nuser = "u"\ncommunity = "hunter2"', "for 192.0.2.0/24: give either"),
    ],
)
def test_a_mistake_in_the_file_is_named_without_its_secret(tmp_path, text, message):
    (path := tmp_path / "snmp.toml").write_text(text)
    with pytest.raises(FormatError, match=message) as raised:
        read_credentials(path)
    assert "hunter2" not in str(raised.value)


def test_a_probe_gives_the_name(switch):
    assert agent.probe(str(switch.at), CREDENTIALS) == "a"


def test_tables_are_read_again_only_after_a_change(switch):
    def reads():
        assert switch.poll().view
        return switch.asked[packed(mib.IF_NAME)]

    assert (reads(), reads()) == (1, 1)
    # Some agents give every row a new time mark.
    switch.values = {oid.replace(".500.", ".900."): v for oid, v in switch.values.items()}
    switch.publish()
    assert reads() == 1
    switch.set_port(3, 2)
    assert (reads(), reads()) == (2, 2)
    switch.drop(*(oid for oid in switch.values if ".900.40." in oid))
    assert reads() == 3 and len(switch.poll().view.neighbours) == NEIGHBOURS - 1
    switch.values[f"{mib.UPTIME}.0"] = 5
    switch.publish()
    assert (reads(), reads()) == (4, 4)


@pytest.mark.parametrize("status", [TOO_BIG, GENERAL_ERROR])
@pytest.mark.parametrize("column", [mib.LLDP_CHASSIS, mib.LLDP_NAME, mib.IF_STATUS])
@pytest.mark.parametrize("is_known", [False, True])
def test_an_error_in_a_walk_is_not_taken_for_its_end(switch, status, column, is_known):
    if is_known:
        switch.poll()
        switch.set_port(1, 2)
    start = packed(column)

    def fail_after_the_first_answer(oid, rows):
        return status if oid.startswith(start) and oid != start and len(rows) > 1 else rows

    switch.fault = fail_after_the_first_answer
    view = switch.poll().view
    assert len(view.states) == NEIGHBOURS
    assert {each.name for each in view.neighbours} == {f"n{n + 1}" for n in range(NEIGHBOURS)}


def test_a_table_that_only_gives_errors_is_cut_off(switch):
    switch.poll()
    switch.fault = lambda oid, rows: GENERAL_ERROR if packed(mib.LLDP_CHASSIS) in oid else rows
    assert "is cut off" in switch.poll().error


def test_long_answers_and_lost_ones_are_asked_for_again(switch):
    switch.values |= {oid: "x" * 255 for oid in switch.values if oid.startswith(mib.IF_DESCR)}
    switch.publish()
    losses = [1]
    second = packed(f"{mib.IF_STATUS}.1025")
    switch.fault = lambda oid, rows: None if oid == second and losses and losses.pop() else rows
    assert len(switch.poll().view.states) == NEIGHBOURS and not losses


@pytest.mark.parametrize(
    ("rows", "seconds", "message"),
    [(100, 60, "does not end within 100 rows"), (10**9, 0.2, "did not end within 0.2 s")],
)
def test_an_agent_that_never_ends_is_left(switch, monkeypatch, rows, seconds, message):
    monkeypatch.setattr(agent, "MOST_ROWS", rows)
    monkeypatch.setattr(agent, "DEADLINE_SECONDS", seconds)
    numbers = iter(range(10**9))

    def endless(oid, found):
        row = binding(packed(f"{mib.IF_STATUS}.{next(numbers)}"), encoded(1))
        return [row] if oid.startswith(packed(mib.IF_STATUS)) else found

    switch.fault = endless
    outcome = switch.poll()
    assert message in outcome.error and outcome.answered


def test_an_answer_that_is_no_snmp_is_named(switch):
    switch.fault = lambda *_: [b"\x30\x05abc"]
    assert "makes no sense" in switch.poll().error
