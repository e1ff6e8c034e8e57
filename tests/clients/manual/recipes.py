"""What the recipes promise and do not show. It runs in the shell that has followed their page."""

import contextlib
import json
import os
import shlex
import socket
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from support.gateway import ROOT

from .pages import Failure

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).absolute()
CLIENTS = {
    "Node": "node check.mjs",
    "Python": "python3 check.py",
    "Go": "./check",
    "Rust": shlex.quote(str(TARGET / "debug/examples/check")),
}
ALLOWED = "acme alice edit document brief"
DENIED = "acme bob edit document brief"
# Each is a status, a body, and the seconds before them. None is a clear yes in good time.
BAD_REPLIES = {
    "failing": (500, b'{"decision":true}', 0),
    "garbled": (200, b"<html>true</html>", 0),
    "mistyped": (200, b'{"decision":"true"}', 0),
    "late": (200, b'{"decision":true}', 10),
}


class BadServer(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        status, body, delay = BAD_REPLIES[self.path.split("/")[1]]
        threading.Event().wait(delay)
        with contextlib.suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def faults():
    """For each way in which asking can fail, the variable that brings it about."""
    with ThreadingHTTPServer(("127.0.0.1", 0), BadServer) as server, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"ROLEGATE_URL=http://127.0.0.1:{server.server_port}"
        try:
            yield {
                "a wrong key": "ROLEGATE_KEY=sk_int_wrong",
                "a server that is down": f"ROLEGATE_URL=http://127.0.0.1:{deaf.getsockname()[1]}",
                **{f"a {name} reply": f"{url}/{name}" for name in BAD_REPLIES},
            }
        finally:
            server.shutdown()


def expect(shell, case, variable, question, answer):
    """Asks all the clients at once, so that they wait out a time-out together."""
    asking = "".join(
        f"{variable} {command} {question} >{name}.out 2>{name}.err &\n"
        for name, command in CLIENTS.items()
    )
    shell.run(f"({asking} wait)")
    for name in CLIENTS:
        if (printed := shell.read(f"{name}.out")) != f"{answer}\n":
            raise Failure(f"for {case}, {name} printed {printed!r} {shell.read(f'{name}.err')}")


def check_clients(shell):
    expect(shell, "a yes", "ROLEGATE_KEY=$CHECK_KEY", ALLOWED, "true")
    expect(shell, "a no", "", DENIED, "false")
    expect(shell, "another tenant", "", ALLOWED.replace("acme", "globex"), "false")
    with faults() as variables:
        for case, variable in variables.items():
            expect(shell, case, variable, ALLOWED, "false")


def check_buttons_and_list_without_a_credential(shell):
    script = """
        import { allowedActions } from "./buttons.mjs";
        import { visibleIds } from "./list.mjs";
        const session = { url: process.env.ROLEGATE_URL, token: "wrong", tenant: "acme" };
        console.log(await allowedActions(session, "document", "brief", ["read"]));
        console.log(await visibleIds("acme", "alice", "read", "document").catch(String));
    """
    printed = shell.run(f"ROLEGATE_KEY=wrong node --input-type=module -e {shlex.quote(script)}")
    if printed != "[]\nError: rolegate: status 401\n":
        raise Failure(f"without a credential, the buttons and the list are:\n{printed}")


def check_support_ends_in_an_hour(shell):
    reply = shell.run("""gql '{ user(id: "sam") { scopedGrants { nodes { expiresAt } } } }'""")
    [grant] = json.loads(reply)["data"]["user"]["scopedGrants"]["nodes"]
    end = grant["expiresAt"]
    left = end and datetime.fromisoformat(end) - datetime.now(UTC)
    if not (left and timedelta(minutes=55) < left <= timedelta(hours=1)):
        raise Failure(f"support's access ends at {end}")


def check(shell):
    check_support_ends_in_an_hour(shell)
    check_buttons_and_list_without_a_credential(shell)
    check_clients(shell)
