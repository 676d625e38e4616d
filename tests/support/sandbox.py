"""Run a systemd unit's command under the unit's restrictions, where no systemd is running.

`command` reads the unit, and gives a command line that runs this file in a mount namespace of its
own. There it imposes the restrictions and executes the unit's command. It needs root.
"""

import ctypes
import errno
import grp
import json
import os
import resource
import shlex
import shutil
import socket
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

PROJECT = Path(__file__).parents[2]
# From the range of DynamicUser. Like those, it has no line in /etc/passwd.
USER = 61999

# A unit that gains a setting in neither list fails its test, until someone has thought about it.
_IMPOSED = """
    ExecStart Environment EnvironmentFile DynamicUser StateDirectory CacheDirectory UMask
    LimitNOFILE RestrictAddressFamilies SystemCallFilter SystemCallErrorNumber NoNewPrivileges
    CapabilityBoundingSet ProtectSystem ProtectHome PrivateTmp SupplementaryGroups
"""
_NOT_IMPOSED = """
    ExecReload KillMode TimeoutStopSec User
    Type Restart RestartSec RestartPreventExitStatus WatchdogSec IPAddressAllow IPAddressDeny
    LockPersonality PrivateDevices PrivateUsers ProtectClock ProtectControlGroups ProtectHostname
    ProtectKernelLogs ProtectKernelModules ProtectKernelTunables ProtectProc RestrictNamespaces
    RestrictRealtime RestrictSUIDSGID SystemCallArchitectures
"""
_ALLOW, _REFUSE = 0x7FFF0000, 0x00050000
_EQUAL = 4
_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
_MOUNT_SETATTR, _AT_FDCWD, _AT_RECURSIVE, _READ_ONLY, _MS_BIND = 442, -100, 0x8000, 1, 0x1000


def obstacle():
    """Why no unit can be run here, or None."""
    if sys.platform != "linux" or os.geteuid():
        return "needs root on Linux"
    if not (shutil.which("systemd-analyze") and shutil.which("unshare")):
        return "needs systemd-analyze and unshare"
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        return "may not make a mount namespace"
    return None


def command(unit, root, instance=""):
    """`root` stands in for / in the unit's own paths: etc/streamcrit, var/lib and var/cache."""
    text = unit.read_text().replace("/opt/streamcrit", sys.prefix)
    places = {
        "/etc/streamcrit": f"{root}/etc/streamcrit",
        "%S": f"{root}/var/lib",
        "%C": f"{root}/var/cache",
    }
    for old, new in (places | {"%i": instance}).items():
        text = text.replace(old, new)
    settings = defaultdict(list)
    for line in text.partition("[Service]")[2].partition("[Install]")[0].splitlines():
        if line and not line.startswith("#"):
            name, _, value = line.partition("=")
            assert name in (_IMPOSED + _NOT_IMPOSED).split(), f"the sandbox does not know {name}"
            settings[name].append(value)
    # This implies a read-only tree, a private /tmp, and no way to gain privileges.
    assert settings["DynamicUser"] == ["yes"]

    lines = [Path(path).read_text().strip() for path in settings["EnvironmentFile"]]
    variables = dict(line.split("=", 1) for line in settings["Environment"] + lines)
    words = []
    for word in shlex.split(*settings["ExecStart"]):
        words += shlex.split(variables[word[1:]]) if word.startswith("$") else [word]
    writable = [root / "var/lib" / name for name in settings["StateDirectory"]]
    writable += [root / "var/cache" / name for name in settings["CacheDirectory"]]
    for folder in writable:
        folder.mkdir(parents=True, exist_ok=True)
        for path in (folder, *folder.rglob("*")):
            os.chown(path, USER, USER)
    root.chmod(0o755)
    plan = {
        "words": words,
        "variables": variables | {"PYTHONPATH": os.environ.get("PYTHONPATH", "")},
        "readable": sorted({sys.base_prefix, sys.prefix, str(PROJECT), str(root)}),
        "writable": list(map(str, writable)),
        "calls": sorted(_allowed_calls(settings["SystemCallFilter"])),
        "settings": {name: " ".join(values) for name, values in settings.items()},
    }
    return ["unshare", "--mount", sys.executable, "-I", __file__, json.dumps(plan)]


def _allowed_calls(filters):
    listing = subprocess.check_output(
        ["systemd-analyze", "syscall-filter"], text=True, stderr=subprocess.DEVNULL
    )
    groups = {}
    for line in listing.splitlines():
        if line.startswith("@"):
            members = groups[line.strip()] = []
        elif line.strip() and not line.strip().startswith("#"):
            members.append(line.strip())

    def expand(names):
        return {c for name in names for c in (expand(groups[name]) if name[0] == "@" else [name])}

    allowed = expand(["@default"])
    for line in filters:
        named = expand(line.lstrip("~").split())
        allowed = allowed - named if line.startswith("~") else allowed | named
    return allowed


def _call(function, *arguments):
    if function(*arguments):
        raise OSError(ctypes.get_errno(), f"{function.__name__}{arguments} failed")


def _restrict_files(libc, readable, writable):
    """Hide the homes and /tmp, but for the installation, and make all else read-only."""

    def set_read_only(path, on, flags=0):
        change = (ctypes.c_uint64 * 4)(_READ_ONLY * on, _READ_ONLY * (not on))
        arguments = (_AT_FDCWD, path.encode(), flags, change, ctypes.c_size_t(32))
        _call(libc.syscall, _MOUNT_SETATTR, *arguments)

    kept = {path: os.open(path, os.O_PATH) for path in readable + writable}
    for path in ("/root", "/home", "/tmp", "/var/tmp"):
        _call(libc.mount, b"none", path.encode(), b"tmpfs", 0, None)
    for path, handle in kept.items():
        Path(path).mkdir(parents=True, exist_ok=True)
        _call(libc.mount, b"/proc/self/fd/%d" % handle, path.encode(), None, _MS_BIND, None)
    set_read_only("/", True, _AT_RECURSIVE)
    for path in ("/tmp", "/var/tmp", *writable):
        set_read_only(path, False)


def _filter_calls(seccomp, default, rules):
    """A rule is an action, a system call, and the value of its first argument or None."""
    seccomp.seccomp_init.restype = ctypes.c_void_p
    program = ctypes.c_void_p(seccomp.seccomp_init(default))
    for action, name, first in rules:
        if (number := seccomp.seccomp_syscall_resolve_name(name.encode())) >= 0:
            # struct scmp_arg_cmp: the argument's place and the comparison, then two values.
            test = (ctypes.c_uint64 * 3)(_EQUAL << 32, first or 0)
            _call(seccomp.seccomp_rule_add_array, program, action, number, first is not None, test)
    _call(seccomp.seccomp_load, program)


def _enter(words, variables, readable, writable, calls, settings):
    libc, seccomp = ctypes.CDLL(None, use_errno=True), ctypes.CDLL("libseccomp.so.2")
    os.umask(0o022)
    _restrict_files(libc, readable, writable)
    os.chdir("/")
    os.umask(int(settings.get("UMask", "0022"), 8))
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    files = min(int(settings.get("LimitNOFILE", 1024)), most)
    resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))
    os.setgroups([grp.getgrnam(n).gr_gid for n in settings.get("SupplementaryGroups", "").split()])
    os.setgid(USER)
    os.setuid(USER)
    families = {getattr(socket, name) for name in settings["RestrictAddressFamilies"].split()}
    barred = set(range(1, 64)) - families
    _filter_calls(seccomp, _ALLOW, [(_REFUSE | errno.EAFNOSUPPORT, "socket", n) for n in barred])
    refusal = _REFUSE | getattr(errno, settings["SystemCallErrorNumber"])
    _filter_calls(seccomp, refusal, [(_ALLOW, name, None) for name in calls])
    os.execve(words[0], words, variables | {"PATH": _PATH, "LANG": "C.UTF-8"})


if __name__ == "__main__":
    _enter(**json.loads(sys.argv[1]))
