"""Opens as many signed-in sockets as a tenant gets, and then as many as a server takes."""

import base64
import contextlib
import json
import resource
import socket
from urllib.parse import urlsplit

from support.gateway import Database, Gateway, databases
from support.ledger import wait_until

SOCKETS = 10_000
SHARE = 5_715
OVER_SHARE = 1013
FILES = SOCKETS + 500


def open_socket(gateway: Gateway, stack: contextlib.ExitStack) -> int:
    """The status of the upgrade, or the close code. The socket stays open until `stack` closes."""
    address = urlsplit(gateway.url)
    connection = socket.create_connection((address.hostname, address.port), timeout=60)
    stack.enter_context(connection).sendall(
        f"GET /graphql HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {gateway.key}\r\n"
        "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
        f"Sec-WebSocket-Key: {base64.b64encode(bytes(16)).decode()}\r\n"
        "Sec-WebSocket-Protocol: graphql-transport-ws\r\n\r\n".encode()
    )
    status = int(connection.recv(4096).split()[1])
    if status == 101:
        init = json.dumps({"type": "connection_init"}).encode()
        # One text frame, whose mask of zeros leaves the text as it is.
        connection.sendall(bytes([0x81, 0x80 + len(init), 0, 0, 0, 0]) + init)
        answer = connection.recv(4096)
        if b"connection_ack" not in answer:
            connection.close()
            return int.from_bytes(answer[2:4])
    return status


def fill(database: Database) -> None:
    flags = ["--log-level", "off", "--rate-limit", "0", "--idle-timeout", "1h"]
    with database.serve(*flags) as gateway, contextlib.ExitStack() as stack:
        assert all(open_socket(gateway, stack) == 101 for _ in range(SHARE))
        assert open_socket(gateway, stack) == OVER_SHARE
        left = SOCKETS - SHARE
        while left:
            _, tenant = gateway.service(tenantId=gateway.create("Tenant", name=f"T{left}"))
            share = max(1, left // 2)
            assert all(open_socket(tenant, stack) == 101 for _ in range(share))
            left -= share
        assert open_socket(gateway, stack) == 503
        gateway.graphql("{ viewer { id } }")
        stack.close()
        wait_until(lambda: open_socket(gateway, stack) == 101)
    print(f"{database.kind}: {SOCKETS} sockets were taken, and the next got 503")


resource.setrlimit(resource.RLIMIT_NOFILE, (FILES, FILES))
for database in databases():
    fill(database)
