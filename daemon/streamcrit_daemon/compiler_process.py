"""A child process that compiles kernels into numba's cache, from which the daemon loads them.

In the daemon itself the compiler would take the interpreter from ingest. The child lives as long
as its standard input is open, so it ends with the daemon, however that ends.
"""

import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any


class CompilerProcess:
    """One thread at a time may use it. Failures are `OSError`."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the daemon.
        )

    def compile(self, function: Any, signature: tuple[Any, ...]) -> None:
        assert self._child.stdin and self._child.stdout
        # The types are packed apart, so that the child's reader imports nothing.
        job = f"{function.__module__}:{function.__name__}", pickle.dumps(signature)
        pickle.dump(job, self._child.stdin)
        self._child.stdin.flush()
        try:
            failure = pickle.load(self._child.stdout)
        except (EOFError, pickle.UnpicklingError):
            self._child.kill()
            failure = f"it ended with status {self._child.wait()}"
        if failure:
            raise OSError(failure)

    def close(self) -> None:
        self._child.kill()
        with suppress(OSError):
            self._child.communicate()


def _serve() -> None:
    # systemd signals all of a unit's processes, and the last checkpoint may need a kernel.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    jobs: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()

    def read() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=read, daemon=True).start()
    from streamcrit.kernels.jit import load_numba

    load_numba()
    while True:
        name, signature = jobs.get()
        failure = None
        try:
            pkgutil.resolve_name(name).compile(pickle.loads(signature))
        except Exception as error:
            failure = str(error) or repr(error)
        pickle.dump(failure, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
