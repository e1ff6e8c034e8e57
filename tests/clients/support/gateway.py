"""Starts the real binary on loopback, on a new database, for the checks in this folder."""

import contextlib
import http.client
import json
import os
import secrets
import signal
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

ROOT = Path(__file__).resolve().parents[3]
BINARY = os.environ.get("ROLEGATE_BIN", str(ROOT / "target/debug/rolegate"))
SHARED = ROOT.parent / "shared"


def databases():
    """A new SQLite database, then a new PostgreSQL one if ROLEGATE_TEST_POSTGRES is set."""
    with tempfile.TemporaryDirectory() as folder:
        yield Database(f"{folder}/rolegate.db")
    if server := os.environ.get("ROLEGATE_TEST_POSTGRES"):
        schema = f"check_{secrets.token_hex(8)}"
        subprocess.run(["psql", "-q", server, "-c", f"CREATE SCHEMA {schema}"], check=True)
        yield Database(f"{server}?options=-csearch_path%3D{schema}")


class Database:
    def __init__(self, url):
        self.kind = "PostgreSQL" if url.startswith("postgres") else "SQLite"
        self.key = f"sk_int_{secrets.token_hex(32)}"
        self.env = {
            "PATH": os.environ["PATH"],
            "ROLEGATE_DATABASE": url,
            "ROLEGATE_BOOTSTRAP_KEY": self.key,
            "ROLEGATE_LISTEN": "127.0.0.1:0",
            "ROLEGATE_LOG_LEVEL": "warn",
        }

    def run(self, *arguments):
        """Runs a command that must succeed, and returns what it printed."""
        command = [BINARY, *map(str, arguments)]
        return subprocess.run(command, env=self.env, check=True, stdout=subprocess.PIPE).stdout

    @contextlib.contextmanager
    def serve(self, *flags, binary=BINARY):
        command = [binary, "serve", *flags]
        with subprocess.Popen(command, env=self.env, stdout=subprocess.PIPE, text=True) as process:
            try:
                line = process.stdout.readline()
                assert line.startswith("rolegate is listening on "), "the gateway did not start"
                yield Gateway(line.split()[-1], self.key, process)
                # A check may kill it, but it must not have ended by itself.
                assert process.poll() in (None, 0, -signal.SIGKILL), "the gateway crashed"
            finally:
                process.kill()


class Gateway:
    def __init__(self, url, key, process=None):
        self.url, self.key, self.process = url, key, process

    def request(self, method, path, body=None, headers=None):
        """Returns the status, the headers and the body, which is parsed if it is JSON."""
        sent = {"Authorization": f"Bearer {self.key}", "Content-Type": "application/json"}
        sent = {name: value for name, value in (sent | (headers or {})).items() if value}
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=60)
        with contextlib.closing(connection):
            connection.request(method, path, None if body is None else json.dumps(body), sent)
            reply = connection.getresponse()
            text = reply.read().decode()
        is_json = text and "json" in reply.headers.get("Content-Type", "")
        return reply.status, reply.headers, json.loads(text) if is_json else text

    def graphql(self, query, **variables):
        """The data of an operation that must succeed."""
        _, _, reply = self.request("POST", "/graphql", {"query": query, "variables": variables})
        assert "errors" not in reply, reply["errors"]
        for payload in reply["data"].values():
            assert not (payload or {}).get("userErrors"), payload
        return reply["data"]

    def create(self, noun, **fields):
        """Runs a create mutation, and returns the new id."""
        result = noun[0].lower() + noun[1:]
        query = f"""mutation($input: Create{noun}Input!) {{
            made: create{noun}(input: $input) {{ {result} {{ id }} userErrors {{ message }} }} }}"""
        return self.graphql(query, input=fields)["made"][result]["id"]

    def service(self, **fields):
        """A new service actor, as its id and a gateway that calls with its key."""
        actor = self.create("ServiceActor", name="Service", **fields)
        query = "mutation($id: ID!) { made: createCredential(actorId: $id) { secret } }"
        return actor, Gateway(self.url, self.graphql(query, id=actor)["made"]["secret"])
