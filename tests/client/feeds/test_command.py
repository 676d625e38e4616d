"""The command's options, and what it prints and runs, without a daemon."""

import json
import shlex
import sys

import pytest

from streamcrit.formats.context import FormatError
from streamcrit_client.cli import main
from streamcrit_client.feeds import commands
from tests.formats.events import observations

LOG = "<166>1 2024-12-31T01:00:00+01:00 r1 bgpd 83 - - %BGP-5-ADJCHANGE: {}\n"


def python(code):
    return [sys.executable, "-Sc", code]


def test_aliases_and_counts(dry_run, tmp_path):
    (tmp_path / "names").write_text("# routers\n10.0.0.2 edge\ncore, R1\n")
    log = LOG.format("neighbor 10.0.0.2 Up") + LOG.format("odd") + "hello\n"
    events, said = dry_run(log, "--aliases", tmp_path / "names")
    assert [(each["u"], each["v"]) for each in observations(events)] == [("core", "edge")]
    assert "line 2: left out" in said and "1 used, 1 skipped, 1 not understood" in said
    assert sum(event.get("rejected", 0) for event in events) == 1
    (tmp_path / "names").write_text("a x\nb x\n")
    assert "line 2: 'x' is already" in dry_run(log, "--aliases", tmp_path / "names", status=1)[1]


@pytest.mark.parametrize(
    "content",
    [
        LOG.format("neighbor 10.0.0.2 Up"),
        '{"lldp": {"interface": {"p0": {"chassis": {"id": "x"}}}}}',
        '{"alerts": [{"status": "firing", "labels": {"node": "a"}}]}',
        '{"nodes": [{"node_id": "a", "clients": 3}], "links": [{"source": "a", "target": 1}]}',
    ],
)
def test_what_a_dry_run_prints_can_be_fed(dry_run, content):
    events = dry_run(content, "--source", "mine")[0]
    assert observations(events) and events[-1]["source"] == "mine"
    assert dry_run("\n".join(map(json.dumps, events)))[0] == events


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give a file"),
        ("f --command true", "takes the place of a file"),
        ("--command 'a | b'", "no shell runs it"),
        ("- --every 1", "--every needs"),
        ("f --format csv --every 1", "--every needs"),
        ("f --follow --every 1", "--every needs"),
        ("--format alertmanager --every 1", "--every needs"),
        ("f --format syslog --listen 127.0.0.1:0", "takes the place of a file"),
        ("--format lldp --listen 127.0.0.1:0", "--listen is for --format alertmanager or syslog"),
        ("- --follow", "needs a log file"),
        ("--format traps", "give a file"),
        ("- --format netbox --site x", "--site needs a URL"),
        ("f --lldpcli true", "takes the place of a file"),
    ],
)
def test_wrong_usage(capsys, arguments, cause):
    with pytest.raises(SystemExit) as ended:
        main(["feed", "--dry-run", *shlex.split(arguments)])
    assert ended.value.code == 2 and cause in capsys.readouterr().err


def test_following_what_is_no_log_is_refused(capsys, tmp_path):
    (tmp_path / "x.jsonl").write_text('{"op": "up", "u": "a", "v": "b"}\n')
    with pytest.raises(SystemExit) as ended:
        main(["feed", "--dry-run", "--follow", str(tmp_path / "x.jsonl")])
    assert ended.value.code == 2 and "is jsonl, not a log" in capsys.readouterr().err


def test_the_outputs_of_commands_are_joined_and_no_shell_sees_them():
    with commands.open_output([commands.split("printf '$HOME;*'"), ["echo", "secret"]]) as source:
        assert b"".join(source.chunks()).split() == [b"$HOME;*", b"secret"]
    assert source.name.startswith("printf:") and "secret" not in source.name


@pytest.mark.parametrize(
    ("command", "seconds", "cause"),
    [
        (["/no/such/program"], 60, "cannot be run: No such file"),
        (python("print('half'); raise SystemExit('one\\ntwo')"), 60, "status 1: two"),
        (python("print('x' * (3 << 20))"), 60, "printed over 1 MiB"),
        (["sleep", "600"], 0.1, "took more than 0.1 s"),
        (["sh", "-c", "exec >&- 2>&-; sleep 600"], 0.1, "took more than 0.1 s"),
    ],
)
def test_a_command_that_fails(monkeypatch, command, seconds, cause):
    monkeypatch.setattr(commands, "MOST_SECONDS", seconds)
    monkeypatch.setattr(commands, "MOST_BYTES", 1 << 20)
    with pytest.raises(FormatError, match=cause), commands.open_output([command]):
        pass
