"""`streamcrit init`, against an SNMP agent on loopback."""

import tomllib

import pytest
from click.testing import CliRunner

from streamcrit_client.cli.commands import init
from tests.client.command import run
from tests.client.run.instance import Instance
from tests.support.daemon import until
from tests.support.snmp_agents import COMMUNITY, Agents, Switch


@pytest.fixture
def address():
    switch = Switch("core", 1, 2)
    switch.hear(1, Switch("edge", 2), 1)
    with Agents() as agents:
        yield agents.serve(switch)


def test_its_files_lead_to_a_map_and_are_never_replaced(tmp_path, address):
    ended = run("init", cwd=tmp_path, input=f"{address}\n\n{COMMUNITY}\n")
    assert "core answers" in ended.stdout, ended.stderr
    settings, secrets = tmp_path / "streamcrit.toml", tmp_path / "snmp.toml"
    assert secrets.stat().st_mode & 0o777 == 0o600
    assert COMMUNITY not in ended.stdout + settings.read_text()

    text = settings.read_text().replace(":5572", ":0")
    text = text.replace("[daemon]", '[daemon]\nbind = "ipc://socket"')
    with Instance(tmp_path, text) as one:
        until(lambda: one.client.status()["served"] == 2)
        assert one.nodes()["core"]["root"]
        secrets.write_text(f'comunity = "{COMMUNITY}"')
        assert not one.reload(text) and "[[feed]] 1: credentials: snmp.toml" in one.log
        assert COMMUNITY not in one.log

    again = run("init", address, cwd=tmp_path, input=COMMUNITY)
    assert again.returncode == 1 and "streamcrit.toml exists already" in again.stderr
    assert settings.read_text() == text


def test_credentials_that_do_not_work_write_nothing(tmp_path, address):
    (tmp_path / "mine").write_text('["192.0.2.0/24"]\ncommunity = "elsewhere"')
    ended = run("init", address, "--credentials", "mine", cwd=tmp_path)
    assert ended.returncode == 1 and "has nothing for 127." in ended.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]


def test_a_version_3_user_and_odd_names_are_written_as_they_are(tmp_path, monkeypatch):
    odd = 'a"\\ \x7f{é}😀'
    monkeypatch.setattr(init, "probe", lambda *_: odd)
    answers = f"\nnoc\nsha256\n{odd}\naes\nsecond secret\n"
    arguments = ["192.0.2.1", "--discover", "192.0.2.0/24", "--folder", str(tmp_path / "new")]
    assert CliRunner().invoke(init.init, arguments, input=answers).exit_code == 0
    settings, secrets = (
        tomllib.loads((tmp_path / f"new/{name}.toml").read_text())
        for name in ("streamcrit", "snmp")
    )
    assert (settings["roots"], settings["feed"][0]["discover"]) == ([odd], ["192.0.2.0/24"])
    assert list(secrets.values()) == ["noc", "sha256", odd, "aes", "second secret"]
