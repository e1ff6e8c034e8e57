"""A reader's terminal: one bash in an empty folder, with `rolegate` on its path."""

import contextlib
import json
import os
import re
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from support.gateway import BINARY, ROOT

from .pages import Failure

PORTS = ("8080", "4000", "9000")
PATIENCE = 120
MODULES = ROOT / "tests/clients/node_modules"


def free_ports():
    with contextlib.ExitStack() as stack:
        taken = {
            port: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for port in PORTS
        }
        return {port: str(held.getsockname()[1]) for port, held in taken.items()}


def programs(database, address):
    """The scripts that come first on the path, by name."""
    major = json.loads((MODULES / "graphql/package.json").read_text())["version"].split(".")[0]
    return {
        # These replace the binary's defaults. The shell never has them, so they hide no lost step.
        "rolegate": f"""
            export ROLEGATE_DATABASE={shlex.quote(database.env["ROLEGATE_DATABASE"])}
            export ROLEGATE_LISTEN={address} ROLEGATE_URL=${{ROLEGATE_URL-http://{address}}}
            exec {shlex.quote(os.path.abspath(BINARY))} "$@"
        """,
        # Nothing is fetched: the one package that a page installs is here already.
        "npm": f"""
            [ "$*" = "install --silent --prefix . graphql@{major}" ] ||
                {{ echo "cannot stand in for: npm $*"; exit 1; }}
            mkdir node_modules && ln -s {shlex.quote(str(MODULES / "graphql"))} node_modules/
        """,
        # A version manager's launcher may need the real home folder.
        "python3": f'exec {shlex.quote(sys.executable)} "$@"',
    }


class Shell:
    def __init__(self, home, ports, process):
        self.home, self.ports, self.process = home, ports, process

    def localize(self, text):
        """The text with free ports in place of the page's."""
        return re.sub(rf"\b({'|'.join(PORTS)})\b", lambda port: self.ports[port[0]], text)

    def save(self, name, text):
        (self.home / "work" / name).write_text(text)

    def read(self, name):
        return (self.home / "work" / name).read_text()

    def run(self, commands, must_succeed=True):
        """Returns all that the commands printed. Their variables and jobs stay for the next."""
        (self.home / "step").write_text(commands)
        strictness = "-e" if must_succeed else "+e"
        print(
            f"set {strictness}; . ~/step >~/output 2>&1 </dev/null; echo", file=self.process.stdin
        )
        self.process.stdin.flush()
        in_time, _, _ = select.select([self.process.stdout], [], [], PATIENCE)
        succeeded = in_time and self.process.stdout.readline()
        output = (self.home / "output").read_text()
        if not succeeded:
            cause = "a command failed" if in_time else f"it did not end in {PATIENCE} s"
            logs = [f"{log.name}:\n{log.read_text()}" for log in self.home.glob("work/*.log")]
            raise Failure("\n".join([cause, output, *logs]))
        return output


@contextlib.contextmanager
def new_shell(database):
    with tempfile.TemporaryDirectory() as folder:
        home, ports = Path(folder), free_ports()
        (home / "work").mkdir()
        (home / "bin").mkdir()
        for name, script in programs(database, f"127.0.0.1:{ports['8080']}").items():
            (home / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
            (home / "bin" / name).chmod(0o755)
        env = {"HOME": folder, "PATH": f"{folder}/bin:{os.environ['PATH']}"}
        # Go needs no network for its standard library.
        env |= {"GOPROXY": "off", "GOTOOLCHAIN": "local"}
        with subprocess.Popen(
            ["bash", "-o", "pipefail"],
            cwd=home / "work",
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                # If this program is killed, the shell's input ends, and it takes its jobs along.
                print("trap 'kill -KILL -- -$$' EXIT", file=process.stdin, flush=True)
                yield Shell(home, ports, process)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
