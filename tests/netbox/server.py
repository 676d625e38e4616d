"""A real NetBox on loopback, with a PostgreSQL and a Redis of its own on Unix sockets.

All of it lives in one folder. The first start installs NetBox from PyPI and runs its migrations,
which takes minutes. Every start begins with a copy of that empty database.
"""

import os
import secrets
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.daemon import until

CONFIGURATION = """\
ALLOWED_HOSTS = ["127.0.0.1"]
DATABASES = {{"default": {{"NAME": "netbox", "USER": "netbox", "HOST": "{folder}/postgres"}}}}
REDIS = {{
    "tasks": {{"URL": "unix://{folder}/redis.sock?db=0"}},
    "caching": {{"URL": "unix://{folder}/redis.sock?db=1"}},
}}
SECRET_KEY = "{secret}"
API_TOKEN_PEPPERS = {{1: "{secret}"}}
MAX_PAGE_SIZE = 10
ISOLATED_DEPLOYMENT = True
CENSUS_REPORTING_ENABLED = False
"""
PYTHONS = Path(__file__).parents[2] / ".ci/pythons"
# PostgreSQL does not run as root.
OWNER = "postgres" if os.geteuid() == 0 else None


@contextmanager
def netbox(folder):
    """Run NetBox from `folder`, and give its URL."""
    _install(folder)
    with ExitStack() as stack:
        stack.enter_context(_postgres(folder))
        redis = "redis-server", "--port", 0, "--unixsocket", folder / "redis.sock", "--save", ""
        stack.enter_context(_running(folder, *redis))
        until((folder / "redis.sock").exists)
        _sql(folder, "drop database if exists netbox")
        if (folder / "migrated").exists():
            _sql(folder, "create database netbox template migrated")
        else:
            _sql(folder, "create database netbox")
            manage(folder, "migrate", "--no-input")
            _sql(folder, "create database migrated template netbox")
            (folder / "migrated").touch()
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        web = folder / "venv/bin/gunicorn", "--bind", f"fd://{listener.fileno()}", "--timeout", 600
        stack.enter_context(_running(folder, *web, "netbox.wsgi", pass_fds=[listener.fileno()]))
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


def manage(folder, *arguments):
    """What one of NetBox's management commands prints."""
    command = folder / "venv/bin/netbox", *arguments
    return subprocess.check_output(command, env=_environment(folder), cwd=folder, text=True)


def _install(folder):
    if not (folder / "venv/bin/netbox").exists():
        pythons = subprocess.check_output([PYTHONS, "12"], text=True).splitlines()
        assert pythons, "NetBox needs Python 3.12 or later, on PATH or in pyenv"
        subprocess.run([pythons[0], "-m", "venv", folder / "venv"], check=True)
        subprocess.run([folder / "venv/bin/pip", "install", "--quiet", "netbox"], check=True)
    (folder / "conf").mkdir(exist_ok=True)
    settings = CONFIGURATION.format(folder=folder, secret=secrets.token_hex(32))
    (folder / "conf/configuration.py").write_text(settings)


def _sql(folder, statement):
    command = "psql", "-qX", "-h", folder / "postgres", "-U", "netbox", "-c", statement, "postgres"
    subprocess.run(command, check=True)


@contextmanager
def _postgres(folder):
    programs = Path(subprocess.check_output(["pg_config", "--bindir"], text=True).strip())
    data = folder / "postgres"
    if not data.exists():
        data.mkdir()
        if OWNER:
            shutil.chown(data, OWNER)
        create = programs / "initdb", "-U", "netbox", "-E", "UTF8", "--locale", "C.UTF-8", data
        subprocess.run(create, user=OWNER, cwd=data, check=True, capture_output=True)
    server = programs / "postgres", "-D", data, "-k", data, "-h", "", "-F"
    with _running(folder, *server, user=OWNER):
        ready = programs / "pg_isready", "--quiet", "-h", data, "-U", "netbox", "-d", "postgres"
        until(lambda: subprocess.run(ready).returncode == 0)
        yield


@contextmanager
def _running(folder, *command, **options):
    with (folder / f"{Path(command[0]).name}.log").open("w") as log:
        words, env = list(map(str, command)), _environment(folder)
        process = subprocess.Popen(words, env=env, cwd=folder, stdout=log, stderr=log, **options)
    try:
        yield
    finally:
        process.terminate()
        process.wait()


def _environment(folder):
    return os.environ | {"NETBOX_ROOT": str(folder), "PYTHONPATH": ""}
