"""Shows that each fault under load fails a run. A server that errs on demand stands in for ours.

The SCIM scenarios also run, at a tiny size, against the binary that ROLEGATE_BIN names.
"""

import contextlib
import functools
import os
import threading
import unittest
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import Mock

import people
from gateways import DENIAL, denies_account, listed
from load import Side
from servers import WORK, Request, Server
from worlds import Engine

from decisions import EVALUATION, writing

Reply = tuple[int, bytes]
FINE = 200, b'{"data":{"done":{"userErrors":[]}}}'
GRAPHQL_ERROR = 200, b'{"data":null,"errors":[{"message":"No."}]}'


@contextlib.contextmanager
def answering(path: str, third: Reply | None) -> Iterator[Server]:
    """Every reply is fine but the third on `path`. With None, that path never answers."""
    seen: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def handle(self) -> None:
            # wrk hangs up in the middle of a request when its time is over.
            with contextlib.suppress(ConnectionError):
                super().handle()

        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["Content-Length"]))
            seen.append(self.path)
            reply = third if self.path == path and (not third or seen.count(path) == 3) else FINE
            if reply:
                self.send_response_only(reply[0])
                self.send_header("Content-Length", str(len(reply[1])))
                self.end_headers()
                self.wfile.write(reply[1])

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.05]).start()
        try:
            yield Server(Mock(pid=os.getpid()), listener.server_port)
        finally:
            listener.shutdown()


def measure(server: Server, path: str, with_writes: bool = False) -> float:
    during = functools.partial(writing, server) if with_writes else contextlib.nullcontext
    side = Side("stand-in", server, [(Request(path, {}), bool)], connections=1, during=during)
    return side.measure(2).rate


class Faults(unittest.TestCase):
    def test_a_sound_run_passes(self) -> None:
        with answering("/graphql", FINE) as server:
            self.assertGreater(measure(server, "/graphql", with_writes=True), 0)

    def test_one_bad_reply_fails_the_run(self) -> None:
        for path, reply in [
            ("/graphql", GRAPHQL_ERROR),
            ("/graphql", (302, b"{}")),
            (f"{EVALUATION}s", (200, b'{"evaluations":[{"context":{"error":{"status":403}}}]}')),
            (EVALUATION, (503, b'"Down."')),
        ]:
            with (
                self.subTest(path=path, reply=reply),
                answering(path, reply) as server,
                self.assertRaisesRegex(RuntimeError, ": 1 requests failed"),
            ):
                measure(server, path)

    def test_a_reply_is_held_to_the_texts_of_its_side(self) -> None:
        for has, lacks, reply in [
            (["done"], [], (200, b'{"data":null}')),
            (["data"], ["secret"], (200, b'{"data":"secret"}')),
        ]:
            with (
                self.subTest(has=has, lacks=lacks),
                answering("/gateway", reply) as server,
                self.assertRaisesRegex(RuntimeError, ": 1 requests failed"),
            ):
                cases = [(Request("/gateway", {}), bool)]
                Side("stand-in", server, cases, connections=1, has=has, lacks=lacks).measure(1)

    def test_a_gateway_must_deny_the_field_and_withhold_it(self) -> None:
        errors = [{"path": ["invoices", 0, "account"], "extensions": {"code": DENIAL}}]
        self.assertTrue(denies_account({"data": listed(account=None), "errors": errors}))
        self.assertFalse(denies_account({"data": listed(), "errors": errors}))
        self.assertFalse(denies_account({"data": listed(account=None)}))

    def test_silence_fails_the_run(self) -> None:
        with (
            answering(EVALUATION, None) as server,
            self.assertRaisesRegex(RuntimeError, "no request was answered"),
        ):
            measure(server, EVALUATION)

    def test_a_dead_writer_fails_the_run(self) -> None:
        with (
            answering("/graphql", GRAPHQL_ERROR) as server,
            self.assertRaisesRegex(RuntimeError, "refused"),
        ):
            measure(server, EVALUATION, with_writes=True)


@unittest.skipUnless("ROLEGATE_BIN" in os.environ, "ROLEGATE_BIN names no binary")
class Scim(unittest.TestCase):
    """The scenarios check their own replies."""

    def setUp(self) -> None:
        WORK.mkdir(parents=True, exist_ok=True)

    def test_a_first_sync_runs(self) -> None:
        self.assertIn("12 users", people.first_sync(Engine("SQLite", None), 12, 3))

    def test_members_are_added(self) -> None:
        self.assertEqual(len(list(people.one_more_member(Engine("SQLite", None), 2, 20, 1))), 2)


if __name__ == "__main__":
    unittest.main()
