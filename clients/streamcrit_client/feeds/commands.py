"""The output of programs as a whole source. They run without a shell, and within limits.

Their arguments, which may be secrets, appear in no message.
"""

import hashlib
import os
import select
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from streamcrit.formats.context import FormatError
from streamcrit.formats.text.source import CHUNK_BYTES, Source

Command = Sequence[str]

MOST_BYTES = 256 << 20
MOST_SECONDS = 60
# So much of the end of what a program wrote is searched for the reason why it failed.
_REASON_BYTES = 300


def split(text: str) -> list[str]:
    """A program and its arguments, quoted as for a shell. Raises ValueError."""
    if not (words := shlex.split(text)):
        raise ValueError("it names no program")
    if signs := {"|", "||", "&&", ";", ">", "<"}.intersection(text.split(), words):
        raise ValueError(f"no shell runs it, so {min(signs)} has no meaning; put it in a script")
    return words


def public_name(commands: Sequence[Command]) -> str:
    """The first program's name. Commands that differ in their arguments keep different names."""
    whole = "\n".join(map(shlex.join, commands)).encode(errors="replace")
    return f"{Path(commands[0][0]).name}:{hashlib.sha256(whole).hexdigest()[:8]}"


@contextmanager
def open_output(commands: Sequence[Command]) -> Iterator[Source]:
    """What the commands print, one after the other. Raises `FormatError` if any of them fails."""
    with tempfile.TemporaryFile() as output:
        for command in commands:
            _run(command, output)
        yield Source(public_name(commands), output)


@contextmanager
def running(command: Command, errors: int) -> Iterator["subprocess.Popen[bytes]"]:
    """A program whose output is a pipe. At the end it is killed, with all that it has started."""
    with _guard() as guard:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                bufsize=0,
                start_new_session=True,
            )
        except OSError as error:
            raise FormatError(command[0], None, f"it cannot be run: {error.strerror}") from None
        with process:
            try:
                guard.write(b"%d\n" % process.pid)
                yield process
            finally:
                if process.returncode is None:
                    with suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _guard() -> Iterator[IO[bytes]]:
    """A pipe that takes a process group's id. If we die first, even by SIGKILL, so does the group.

    Linux's own signal for a parent's death would miss grandchildren, and setuid programs.
    """
    with subprocess.Popen(
        ["/bin/sh", "-c", 'read group && ! read never && kill -s KILL -- "-$group"'],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
    ) as guard:
        assert guard.stdin
        try:
            yield guard.stdin
        finally:
            guard.kill()


def _run(command: Command, output: IO[bytes]) -> None:
    deadline = time.monotonic() + MOST_SECONDS
    with running(command, subprocess.PIPE) as process:
        assert process.stdout and process.stderr
        tails = {process.stderr: b"", process.stdout: b""}
        pipes = list(tails)
        while pipes and (left := deadline - time.monotonic()) > 0:
            ready = select.select(pipes, [], [], min(left, 0.1))[0]
            # What it leaves running, such as a shared SSH connection, may hold a pipe open.
            if not ready and process.stdout not in pipes and process.poll() is not None:
                break
            for pipe in ready:
                if not (chunk := pipe.read(CHUNK_BYTES)):
                    pipes.remove(pipe)
                tails[pipe] = (tails[pipe] + chunk)[-_REASON_BYTES:]
                if pipe is process.stdout:
                    output.write(chunk)
            if output.tell() > MOST_BYTES:
                raise FormatError(command[0], None, f"it printed over {MOST_BYTES >> 20} MiB")
        if process.stdout not in pipes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
        if (status := process.returncode) is None:
            raise FormatError(command[0], None, f"it took more than {MOST_SECONDS} s")
    if status:
        said = next((tail for tail in tails.values() if tail.strip()), b"it gave no reason")
        reason = said.decode(errors="replace").strip().splitlines() or [""]
        raise FormatError(command[0], None, f"it ended with status {status}: {reason[-1]}")
    output.write(b"\n")
