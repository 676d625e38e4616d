"""Messages from a real `streamcrit run`, to a real mail server and a webhook."""

import email
import email.policy
import json
import socket
import time
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller

from streamcrit_client import Client
from streamcrit_client.cli.options.target import Target
from streamcrit_client.errors import ClientError
from streamcrit_client.notify import notifier, silences
from streamcrit_client.notify.destination import Destination
from streamcrit_client.notify.wording import Item
from streamcrit_client.run.notes import Note
from tests.client.command import run
from tests.client.run.instance import BASE, Instance
from tests.support.daemon import Daemon, free_endpoint, until
from tests.support.web_server import web_server

SECRET = "hunter2secret"
ODD = "<b>x</b>\nBcc: *all* @everyone"


@contextmanager
def mail_server():
    mails = []

    class Keep:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    port = int(free_endpoint().rpartition(":")[2])
    server = Controller(Keep(), "127.0.0.1", port, server_hostname="localhost")
    server.start()
    try:
        yield f"mailto://127.0.0.1:{port}?from=sc@example.net&to=noc@example.net", mails
    finally:
        server.stop()


@pytest.fixture
def hook():
    """It keeps what it `got`, while its `status` is 200."""

    def answer(request):
        message = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        status = server.status
        if status == 200:
            server.got.append(message)
        request.reply(SECRET.encode(), status)

    with web_server(answer) as server:
        server.got, server.status = [], 200
        server.apprise = f"{server.url.replace('http', 'json')}/{SECRET}"
        yield server


def link(client, op, u, v, **more):
    client.ingest([{"op": op, "u": u, "v": v, **more}])


def test_an_outage_is_told_once_to_each_across_refusals_and_restarts(tmp_path, hook):
    (tmp_path / "hook.url").write_text(f"{hook.apprise}\n")
    hook.status = 503
    with mail_server() as (url, mails):
        text = f'roots = ["gw"]{BASE}[[notify]]\nurl = "{url}"\nwait = 0\n'
        text += '[[notify]]\nurl_file = "hook.url"\nwait = 0\n'
        with Instance(tmp_path, text) as one:
            link(one.client, "up", "gw", "other")
            link(one.client, "up", "gw", ODD)
            until(lambda: one.client.status()["roots"])
            link(one.client, "down", "gw", ODD)
            until(lambda: "notify 1 (mailto): sent" in one.log)
            shown = until(lambda: one.errors().get("notify 2 (json)"))
            assert "could not be delivered" in shown and "503" in shown and shown in one.log
            assert "doubts" not in one.client.outages()
            assert one.reload(text)
        hook.status = 200
        with Instance(tmp_path) as one:
            until(lambda: hook.got and not one.errors())
            link(one.client, "up", "gw", ODD)
            until(lambda: len(hook.got) > 1 and len(mails) > 1)
            assert one.stop() == 0

    name = "<b>x</b>\\nBcc: *all* @\u200beveryone"
    titles = [f"Outage: {name}; cause: link {name} -- gw", f"Outage over: {name}"]
    assert [mail["Subject"] for mail in mails] == [each["title"] for each in hook.got] == titles
    assert [each["type"] for each in hook.got] == ["failure", "success"]
    assert f"1 node\nWho: {name}\nSince: 2" in hook.got[0]["message"]
    assert "Bcc" not in mails[0] and mails[0].get_content_type() == "text/plain"
    kept = b"".join(path.read_bytes() for path in (tmp_path / "state").rglob("*.*"))
    assert SECRET not in one.log and SECRET.encode() not in kept


def test_the_test_message_says_where_it_failed(tmp_path, hook):
    closed = free_endpoint().replace("tcp://", f"json://me:{SECRET}@")
    tables = "".join(f'[[notify]]\nurl = "{url}"\n' for url in (closed, hook.apprise))
    (tmp_path / "run.toml").write_text(f'[daemon]\nconnect = "127.0.0.1:1"\n{tables}')
    ended = run("run", tmp_path / "run.toml", "--test-message")
    assert (ended.returncode, ended.stdout) == (1, "notify 2 (json): sent\n")
    assert "notify 1 (json): not delivered" in ended.stderr and SECRET not in ended.stderr
    assert socket.gethostname() in hook.got[0]["message"]


def test_markup_in_a_name_is_escaped_for_a_service_that_reads_it(hook):
    for markup in ("html", "markdown"):
        Destination(f"{hook.apprise}?format={markup}").send(Item("info", "", "<i>[a](b)"))
    html, markdown = (each["message"] for each in hook.got)
    assert "&lt;i&gt;" in html and "\\[a\\]" in markdown
    hook.status = 404
    with pytest.raises(ClientError, match="404"):
        Destination(hook.apprise).send(Item("info", "", "text"))


def test_silences_lost_backups_renames_and_outages_that_nobody_watched(tmp_path, hook, monkeypatch):
    class Paused(Exception):
        pass

    def pause(_):
        raise Paused

    def look(times=1):
        """The titles that a notifier sends in its first looks, with what the last one knew."""
        recipient = notifier.Recipient(Destination(hook.apprise), 0, backups=True)
        one = notifier.Notifier(recipient, target, Note(tmp_path / "note.json", pytest.fail))
        hook.got.clear()
        for _ in range(times):
            with pytest.raises(Paused):
                one.run(print, pause)
        return [each["title"] for each in hook.got]

    monkeypatch.setattr(silences, "LEAST_SECONDS", dict.fromkeys(silences.LEAST_SECONDS, 0))
    monkeypatch.setattr(notifier, "_GAP_SECONDS", 0)
    with Daemon() as daemon, Client(daemon.endpoint) as client:
        target = Target(daemon.endpoint)
        assert look() == ["No root is known"]
        client.ingest([{"op": "describe", "u": "a", "root": True}])
        for u, v in ("ab", "bc", "ac", "cd"):
            link(client, "up", u, v)
        assert look(2) == ["A root is known"]
        link(client, "down", "a", "b")
        assert look() == ["No backup left: b, c"]
        link(client, "down", "c", "d")
        time.sleep(0.01)
        link(client, "up", "c", "d")
        assert look() == ["Outage while nobody watched, now over: d"]
        assert look() == []
        link(client, "down", "c", "d")
        assert look() == ["Outage: d; cause: link c -- d"]
        client.ingest([{"op": "rename", "u": "d", "to": "b2"}])
        assert look() == []
        link(client, "up", "c", "b2")
        assert look() == ["Outage over: b2"]
        client.ingest([{"op": "report", "source": "ospf", "every": 5, "error": "no vtysh"}])
        assert look() == ["All feeds have gone silent"]
        assert "ospf: no vtysh" in hook.got[0]["message"]
    assert look() == ["The daemon does not answer"]
