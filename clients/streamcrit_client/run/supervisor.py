"""The life of `streamcrit run`: start, keep the daemon going, reload, stop.

A feed blocks wherever its source makes it, and a thread cannot be ended from outside. But feeds
remember nothing. So a reload replaces this process's image, which ends every thread and frees every
port, and hands the running daemon over to the new one.
"""

import json
import os
import re
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NoReturn

import zmq

from streamcrit.protocol.reports import NOTIFIER
from streamcrit_client.cli.commands import feed
from streamcrit_client.cli.options.target import Target
from streamcrit_client.cli.output.terminal import warn
from streamcrit_client.errors import ClientError
from streamcrit_client.feeds.job import Job
from streamcrit_client.listening.http import Warn
from streamcrit_client.notify.notifier import Notifier
from streamcrit_client.run import chores, settings
from streamcrit_client.run.child import Child
from streamcrit_client.run.keys import Mistake, Table
from streamcrit_client.run.notes import Note
from streamcrit_client.run.parts import Part, Pauses
from streamcrit_client.web.routes import serve

# Names the descriptor of a file with what the last image of this process has handed over.
_HANDOVER = "STREAMCRIT_RUN_HANDOVER"
_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
_TICK_SECONDS = 0.1
_DELIVERY_SECONDS = 20.0
# All threads share ZeroMQ's context, whose default has room for about 100 feeds.
_MOST_SOCKETS = 32_768


class Supervisor:
    def __init__(self, path: Path) -> None:
        """Check the file, and start nothing. Raises `Mistake`."""
        self._stopping = self._reloading = False
        self._child: Child | None = None
        self._notifiers: dict[str, Notifier] = {}
        self._path, self._started_in = path.absolute(), Path.cwd()
        for number in _SIGNALS:
            signal.signal(number, self._on_signal)
        text = self._take_over()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        self._settings = settings.read(self._path, text)
        settings.check_free(self._path, self._settings.listen)

    def run(self) -> NoReturn:
        target = self._settings.target
        if self._settings.daemon and not self._child:
            try:
                self._start_daemon(self._settings.daemon)
            except ClientError:
                if not self._stopping:
                    raise
                self._stop()
        self._start_parts(target._replace(endpoint=self._child.endpoint) if self._child else target)
        pauses, started, due = Pauses(), time.monotonic(), None
        while not self._stopping:
            time.sleep(_TICK_SECONDS)
            if self._reloading:
                self._reloading = False
                self._reload()
            elif due and time.monotonic() > due:
                started, due = time.monotonic(), None
                self._restart_daemon()
            elif self._child and not due and (failure := self._child.failure()):
                pause = pauses.after(time.monotonic() - started)
                self._warn(f"the daemon is started again in {pause:g} s: {failure}")
                due = time.monotonic() + pause
        self._stop()

    def _on_signal(self, number: int, _: object) -> None:
        if number == signal.SIGHUP:
            self._reloading = True
        elif self._stopping:  # A second signal does not wait. The daemon then stops by itself.
            os._exit(1)
        else:
            self._stopping = True

    def _warn(self, message: str) -> None:
        """While the daemon stops, every part would complain of that. A lost log stops nothing."""
        if not self._stopping:
            with suppress(OSError):
                warn(message)

    def _start_daemon(self, table: Table) -> None:
        self._child = Child.start(table, lambda: self._stopping)

    def _restart_daemon(self) -> None:
        """On the port that the parts know, also if the file leaves it open."""
        assert self._child and self._settings.daemon
        with suppress(ClientError, OSError):
            self._start_daemon({**self._settings.daemon, "bind": self._child.bound})

    def _start_parts(self, target: Target) -> None:
        zmq.Context.instance().set(zmq.MAX_SOCKETS, _MOST_SOCKETS)
        chosen, start = self._settings, partial(Part, warn=self._warn)

        def note(name: str) -> Note:
            return Note(chosen.notes / f"{name}.json", self._warn)

        # For clients elsewhere, whose working directory is not ours.
        absolute = re.sub("^ipc://(?![/@])", lambda _: f"ipc://{Path.cwd()}/", target.endpoint)
        print(f"ready on {absolute}", flush=True)
        start("web", partial(self._serve_page, target))
        start("roots", partial(chores.mark_roots, chosen.roots, target, note("roots")))
        feeds = [start(name, partial(_feed, job, target)) for name, job in chosen.feeds.items()]
        for name, recipient in chosen.recipients.items():
            kept = note(f"notify-{recipient.destination.key}")
            self._notifiers[name] = notifier = Notifier(recipient, target, kept)
            start(name, notifier.run)

        def failures() -> chores.Failures:
            causes = [(part.name, "feed", part.failure) for part in feeds]
            causes += [(name, NOTIFIER, each.failure) for name, each in self._notifiers.items()]
            return {name: {"kind": kind, "error": cause} for name, kind, cause in causes if cause}

        start("failures", lambda _: chores.show_failures(failures, target, note("failures")))

    def _serve_page(self, target: Target, warn: Warn) -> None:
        listen = self._settings.listen
        with serve(target.client, listen, warn, self._settings.hosts) as url:
            if not listen.is_loopback:
                warn(f"the page has no login: whoever reaches {listen} can see the network")
            print(f"serving on {url}", flush=True)
            threading.Event().wait()

    def _reload(self) -> None:
        old = self._settings
        try:
            new = settings.read(self._path)
            if new.listen.port != old.listen.port:
                settings.check_free(self._path, new.listen)
            if new.daemon != old.daemon:
                self._replace_daemon(new.daemon)
        except (Mistake, ClientError, OSError) as error:
            self._warn(f"nothing was reloaded: {error}")
        else:
            self._warn(f"reloading {self._path}")
            self._hand_over(new.text)

    def _replace_daemon(self, table: Table | None) -> None:
        """If the new one does not start, `run` finds the old one stopped and starts it again."""
        if self._child:
            self._child.stop()
        if table:
            self._start_daemon(table)
        else:
            self._child = None

    def _hand_over(self, text: str) -> None:
        self._finish_deliveries()
        # Signals wait for the next image's handlers.
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        for number, came in ((signal.SIGTERM, self._stopping), (signal.SIGHUP, self._reloading)):
            if came:
                signal.raise_signal(number)
        child = self._child if self._child and self._child.runs() else None
        with os.fdopen(os.memfd_create("handover"), "w+") as file:
            json.dump(
                {"path": str(self._path), "text": text, "child": child and asdict(child)}, file
            )
            file.seek(0)
            for descriptor in (file.fileno(), *([child.watchdog] if child else [])):
                os.set_inheritable(descriptor, True)
            with suppress(OSError):
                os.chdir(self._started_in)
            environment = os.environ | {_HANDOVER: str(file.fileno())}
            os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)

    def _take_over(self) -> str | None:
        """After a reload, adopt the daemon, and return the text of the file as it was checked."""
        if (descriptor := os.environ.pop(_HANDOVER, None)) is None:
            return None
        with os.fdopen(int(descriptor)) as file:
            handed = json.load(file)
        self._path = Path(handed["path"])
        if handed["child"]:
            self._child = Child(**handed["child"])
            os.set_inheritable(self._child.watchdog, False)
        # The feeds' commands ended with the last image.
        with suppress(ChildProcessError):
            while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG):
                if self._child and ended.si_pid == self._child.pid:
                    os.close(self._child.watchdog)
                    self._child = None
        return str(handed["text"])

    def _finish_deliveries(self) -> None:
        """A message that is cut off on its way would be sent again."""
        deadline = time.monotonic() + _DELIVERY_SECONDS
        for notifier in self._notifiers.values():
            notifier.busy.acquire(timeout=max(deadline - time.monotonic(), 0))

    def _stop(self) -> NoReturn:
        self._finish_deliveries()
        failed = False
        if self._child and self._child.runs():
            self._child.stop()
            failed = self._child.status != 0
        # The feeds' threads may be anywhere, and have nothing to save.
        os._exit(failed)


def _feed(job: Job, target: Target, warn: Warn) -> None:
    feed.send(job, feed.Output(target, warn=warn, shows_progress=False))
