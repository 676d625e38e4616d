"""The `streamcrit` command as a process."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "streamcrit_client.cli"]


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=500, **options)


def reply_to(*arguments):
    ended = run(*arguments, "--json")
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)
