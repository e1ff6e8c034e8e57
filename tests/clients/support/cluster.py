"""A PostgreSQL cluster that a check may stop, restart and reconfigure."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from support.gateway import BINARY, ROOT, Database


class Cluster:
    def __init__(self, folder):
        self.folder, self.data = folder, folder / "data"
        self.url = self.control("start")

    def control(self, action):
        command = [ROOT / ".ci/postgres", action, self.folder]
        return subprocess.check_output(command, text=True).strip()

    def execute(self, statement):
        subprocess.run(["psql", "-Xq", self.url, "-c", statement], check=True)

    def fresh(self, name: str) -> Database:
        self.execute(f"CREATE DATABASE {name}")
        return Database(f"{self.url.rpartition('/')[0]}/{name}")

    def put(self, name, text):
        """Writes a file that only the cluster's owner can read."""
        path, owner = self.data / name, self.data.stat()
        path.write_text(text)
        path.chmod(0o600)
        os.chown(path, owner.st_uid, owner.st_gid)


def psql(url: str, statement: str) -> str:
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", url, "-c", statement]
    return subprocess.check_output(command, text=True).strip()


@contextlib.contextmanager
def holding(url: str, lock: str) -> Iterator[None]:
    """Keeps the locks that a statement takes."""
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdin.write(f"BEGIN; {lock}; SELECT 1;\n".encode())
        client.stdin.flush()
        assert client.stdout.readline(), "psql did not get the lock"
        yield


def refusal(database: Database, *arguments: str) -> str:
    """The line with which a command fails."""
    command = [BINARY, *arguments]
    run = subprocess.run(
        command, check=False, env=database.env, capture_output=True, text=True, timeout=60
    )
    assert run.returncode == 1, run
    return run.stderr


@contextlib.contextmanager
def own_cluster():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        cluster = Cluster(Path(folder) / "postgres")
        try:
            yield cluster
        finally:
            if (cluster.data / "postmaster.pid").exists():
                cluster.control("stop")
