"""A PostgreSQL cluster that a check may stop, restart and reconfigure."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from gateway import ROOT


class Cluster:
    def __init__(self, folder):
        self.folder, self.data = folder, folder / "data"
        self.url = self.control("start")

    def control(self, action):
        command = [ROOT / ".ci/postgres", action, self.folder]
        return subprocess.check_output(command, text=True).strip()

    def execute(self, statement):
        subprocess.run(["psql", "-Xq", self.url, "-c", statement], check=True)

    def put(self, name, text):
        """Writes a file that only the cluster's owner can read."""
        path, owner = self.data / name, self.data.stat()
        path.write_text(text)
        path.chmod(0o600)
        os.chown(path, owner.st_uid, owner.st_gid)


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
