"""Each mistake in the file is named with its key."""

import re
from pathlib import Path

import pytest

from streamcrit.formats.catalog import OPTIONS
from streamcrit_client.run import settings
from streamcrit_client.run.keys import Mistake
from tests.client.command import run

EXAMPLE = Path(__file__).parents[3] / "systemd/streamcrit.toml"
DAEMON = '[daemon]\nconnect = "127.0.0.1:1"\n'
FEED, NOTIFY = f"{DAEMON}[[feed]]\n", f"{DAEMON}[[notify]]\n"
HOOK = 'url = "json://127.0.0.1:1/hunter2"\n'


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir("/")

    def read(text):
        (tmp_path / "run.toml").write_text(text)
        return settings.read(tmp_path / "run.toml")

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("roots = [", "run.toml: Invalid value"),
        (f"root = []\n{DAEMON}", "there is no key 'root'; did you mean roots?"),
        (f'roots = "gw"\n{DAEMON}', "roots: it takes a list"),
        (f'roots = [""]\n{DAEMON}', "roots: "),
        (f"{DAEMON}roots = []", "[daemon]: roots must stand above"),
        ("", "[daemon]: give data"),
        ("[daemon]\ndata = 3", "[daemon]: data: it takes text"),
        ('[daemon]\ndata = "d"\nclok = "wall"', "[daemon]: the daemon has no setting 'clok'"),
        ('[daemon]\ndata = "d"\nhistory_days = -1', "[daemon]: history_days: must be"),
        ('[daemon]\ndata = "d"\nbind = "here"', "[daemon]: bind: 'here' is no endpoint"),
        (f'{DAEMON}data = "d"', "so data has no effect"),
        ('[daemon]\nconnect = "a:b"', "[daemon]: connect: 'tcp://a:b' is no endpoint"),
        (f'{DAEMON}[web]\nlisten = "x"', "[web]: listen: 'x' is not HOST:PORT"),
        (f"{DAEMON}[feed]", "write [[feed]]"),
        (f'{FEED}format = "ospf"\n[[feed]]\nformat = "opsf"', "[[feed]] 2: format: 'opsf' is not"),
        (f'{FEED}format = "ospf"\nevery = 0', "[[feed]] 1: every: must be"),
        (f'{FEED}format = "ospf"\nevery = true', "every: it takes text or a number"),
        (f'{FEED}format = "ospf"\nevery = [1, 2]', "every: it takes one value"),
        (f'{FEED}format = "ospf"\nsite = "x"', "site is for format netbox"),
        (f'{FEED}format = "ospf"\ndry_run = true', "there is no key 'dry_run'"),
        (f'{FEED}format = "ospf"\naliases = "none"', "aliases: none: No such file"),
        (f'{FEED}from = "log"\nfollow = "no"', "follow: write true or false"),
        (f'{FEED}from = "-"', "from: there is no standard input"),
        (f'{FEED}format = "syslog"\n[[feed]]\nformat = "syslog"', "2: listen: [[feed]] 1 listens"),
        (NOTIFY, "[[notify]] 1: give either url or url_file"),
        (f'{NOTIFY}url = "nosuch://me:hunter2@host"', "url: Apprise does not take"),
        (f'{NOTIFY}url_file = "json://host/hunter2"', "url_file: it takes the name of a file"),
        (f"{NOTIFY}{HOOK}wait = -1", "wait: must be"),
        (f"{NOTIFY}{HOOK}[[notify]]\n{HOOK}", "[[notify]] 2: url: an earlier"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(Mistake, match=re.escape(message)) as raised:
        read(text)
    assert "hunter2" not in raised.value.message


def test_nothing_starts_after_a_mistake(tmp_path):
    (tmp_path / "run.toml").write_text('[daemon]\ndata = "state"\n[[feed]]\nfrm = "x"')
    ended = run("run", tmp_path / "run.toml")
    assert ended.returncode == 2 and "did you mean from?" in ended.stderr
    assert not (tmp_path / "state").exists()


def test_every_option_of_every_format_is_a_key(read):
    with pytest.raises(Mistake) as raised:
        read(f"{FEED}zzzzzz = 1")
    assert {each.name for each in OPTIONS} < set(re.findall(r"\w+", raised.value.message))


def test_values_reach_the_feed_as_they_are(read, tmp_path):
    (tmp_path / "names").write_text("r1 192.0.2.1")
    text = f'{FEED}from = "-x y.csv"\nheader = false\nskip-bad = true\nroot = ["--a", 7]\n'
    [job] = read(f'{text}aliases = "names"').feeds.values()
    assert (job.path, job.reading.root) == ("-x y.csv", ("--a", "7"))
    assert (job.reading.header, job.reading.skip_bad) == (False, True)
    assert job.reading.rename("192.0.2.1") == "r1"


@pytest.mark.parametrize("uncommented", [False, True])
def test_the_example_is_in_order(read, tmp_path, uncommented):
    (tmp_path / "snmp.toml").write_text('community = "x"')
    (tmp_path / "notify.url").write_text("json://127.0.0.1:1")
    text = EXAMPLE.read_text()
    found = read(re.sub(r"(?m)^#(?=\S)", "", text) if uncommented else text)
    assert (len(found.feeds), len(found.recipients)) == ((4, 1) if uncommented else (1, 0))
