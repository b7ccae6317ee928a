"""A throwaway PostGIS cluster, reachable only through a Unix socket in its own temporary folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest


def _programs():
    """Debian keeps the server's programs off PATH, in a folder for each version."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = shutil.which("initdb") or (found[-1] if found else None)
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    return Path(initdb).resolve().parent


def _run(program, *arguments, text=None, **options):
    # PGSERVICE, PGHOSTADDR and their like could lead to somebody's real server.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    done = subprocess.run(
        [_programs() / program, *map(str, arguments)],
        input=text,
        capture_output=True,
        encoding="utf-8",
        cwd="/",
        env={**environment, "PGCLIENTENCODING": "UTF8"},
        timeout=120,
        check=False,
        **options,
    )
    if done.returncode:
        raise RuntimeError(f"{program} failed: {done.stderr or done.stdout}")
    return done.stdout


@dataclass(frozen=True)
class Server:
    #: The folder of the socket.
    host: str
    port: int = 5432
    user: str = "postgres"
    dbname: str = "postgres"

    @property
    def _where(self):
        return ["-h", self.host, "-p", self.port, "-U", self.user, "-d", self.dbname]

    def dump(self):
        return _run("pg_dump", *self._where)

    def sql(self, text):
        """The rows, one a line with | between the columns. An SQL error raises RuntimeError."""
        return _run("psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *self._where, text=text).removesuffix("\n")


@contextmanager
def server():
    """Yields a running `Server` with the postgis extension, and stops and deletes it afterwards."""
    # PostgreSQL refuses to run as root.
    owner = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="datumfit-pg-") as folder:
        if owner:
            shutil.chown(folder, "postgres", "postgres")
        cluster, data = Server(folder), Path(folder, "data")
        _run("initdb", "-N", "-A", "trust", "-E", "UTF8", "--locale=C", "-U", cluster.user, data, **owner)
        with open(data / "postgresql.conf", "a", encoding="utf-8") as file:
            file.write(
                f"listen_addresses = ''\nunix_socket_directories = '{folder}'\nport = {cluster.port}\n"
                "fsync = off\nshared_buffers = 16MB\ndynamic_shared_memory_type = mmap\njit = off\n"
            )
        try:
            _run("pg_ctl", "start", "-w", "-D", data, "-l", Path(folder, "log"), **owner)
            if not cluster.sql("SELECT name FROM pg_available_extensions WHERE name = 'postgis'"):
                pytest.skip("PostGIS is not installed")
            cluster.sql("CREATE EXTENSION postgis")
            yield cluster
        finally:
            if (data / "postmaster.pid").exists():
                _run("pg_ctl", "stop", "-w", "-m", "immediate", "-D", data, **owner)
