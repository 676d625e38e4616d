"""The threads of `streamcrit run`. Each is started again when it fails, and harms no other."""

import threading
import time
from collections.abc import Callable

from streamcrit_client.cli import explain
from streamcrit_client.listening.http import Warn

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0
# A part that has run for this long has recovered.
_STEADY_SECONDS = 10.0


class Pauses:
    """Between the attempts at something: longer each time, until it has worked for a while."""

    def __init__(self) -> None:
        self._next = _FIRST_PAUSE

    def after(self, seconds_worked: float) -> float:
        pause = _FIRST_PAUSE if seconds_worked > _LONGEST_PAUSE else self._next
        self._next = min(2 * pause, _LONGEST_PAUSE)
        return pause


class Part:
    """Calls `work` until it returns, with a function that logs under the part's name."""

    def __init__(self, name: str, work: Callable[[Warn], object], warn: Warn) -> None:
        self.name = name
        self._work = work
        self._warn: Warn = lambda message: warn(f"{name}: {message}")
        self._failure: str | None = None
        self._running_since: float | None = None
        self.thread = threading.Thread(target=self._keep_going, name=name, daemon=True)
        self.thread.start()

    @property
    def failure(self) -> str | None:
        """Why it last failed, until it has recovered."""
        since = self._running_since
        return None if since and time.monotonic() - since > _STEADY_SECONDS else self._failure

    def _keep_going(self) -> None:
        pauses = Pauses()
        while True:
            started = self._running_since = time.monotonic()
            try:
                self._work(self._warn)
            except Exception as error:
                if (cause := explain(error)[1]) != self.failure:
                    self._warn(f"it failed, and is started again until it works: {cause}")
                self._failure, self._running_since = cause, None
                time.sleep(pauses.after(time.monotonic() - started))
            else:
                self._failure = None
                return
