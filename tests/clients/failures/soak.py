"""Mixed load at a fixed rate on each database at once. Arguments: [SECONDS]

It fails on any reply but the expected one, and if memory in the last quarter of the run is a
tenth above that in the second quarter.
"""

import collections
import contextlib
import itertools
import json
import random
import re
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from websockets.sync.client import connect

from support.gateway import Gateway, databases
from support.ledger import repeating

SECONDS = int(sys.argv[1]) if sys.argv[1:] else 600
CLIENTS, REQUESTS_A_SECOND, USERS = 4, 100, 200
PAGE = "{ tenant { users(first: 20) { nodes { name roles { nodes { name } } } } } }"
EVENTS = "subscription { auditEvents { cursor node { action } } }"
GRANT = """mutation($user: ID!, $roles: [ID!]!) {
    setRoles(granteeId: $user, roleIds: $roles) { userErrors { message } } }"""


def pick_request(tenant, users, role):
    """The method, path, body and expected status of one request."""
    user, unseen = random.choice(users), f"x{random.getrandbits(64)}"
    question = {
        "subject": {"type": "user", "id": user},
        "action": {"name": "read"},
        "resource": {"type": "invoice", "id": unseen},
    }
    grant = {"query": GRANT, "variables": {"user": user, "roles": random.choice([[], [role]])}}
    weighted = [
        (60, ("POST", "/access/v1/evaluation", question, 200)),
        (15, ("GET", f"/forward-auth/-/invoice:read/{unseen}", None, 200)),
        (5, ("POST", "/access/v1/evaluations", question | {"evaluations": [{}] * 20}, 200)),
        (5, ("POST", "/graphql", {"query": PAGE}, 200)),
        (5, ("POST", "/graphql", {"query": f"{{ {unseen}: viewer {{ id }} }}"}, 200)),
        (2, ("GET", f"/api/v1/Tenants/{tenant}/Users?count=10", None, 200)),
        (2, ("GET", "/api/users/v1/roles", None, 200)),
        (1, ("PATCH", f"/roles/{role}", {"description": unseen}, 200)),
        (4, ("POST", "/graphql", grant, 200)),
        (3, ("POST", "/graphql", {"wrong": unseen}, 400)),
        (3, ("GET", f"/{unseen}", None, 404)),
    ]
    weights, requests = zip(*weighted, strict=True)
    return random.choices(requests, weights)[0]


def client(gateway, world, statuses):
    connection = HTTPConnection(urlsplit(gateway.url).netloc, timeout=60)
    headers = {"Authorization": f"Bearer {gateway.key}", "Content-Type": "application/json"}
    turns = itertools.count(time.monotonic(), CLIENTS / REQUESTS_A_SECOND)

    def step():
        time.sleep(max(0, next(turns) - time.monotonic()))
        method, path, body, expected = pick_request(*world)
        connection.request(method, path, body and json.dumps(body), headers)
        reply = connection.getresponse()
        text = reply.read()
        assert reply.status == expected, (path, reply.status, text)
        assert expected != 200 or b'"message"' not in text, text
        statuses.append(reply.status)

    return step


def subscriber(gateway, statuses):
    """Each step opens a socket, follows a few events, and leaves with the subscription running."""
    url = f"{gateway.url.replace('http', 'ws')}/graphql"
    sign_in = {"type": "connection_init", "payload": {"Authorization": f"Bearer {gateway.key}"}}
    follow = {"id": "1", "type": "subscribe", "payload": {"query": EVENTS}}

    def step():
        with connect(url, subprotocols=["graphql-transport-ws"], proxy=None) as socket:
            socket.send(json.dumps(sign_in))
            assert json.loads(socket.recv(60))["type"] == "connection_ack"
            socket.send(json.dumps(follow))
            # The writers stop first when the run ends.
            with contextlib.suppress(TimeoutError):
                for _ in range(3):
                    assert json.loads(socket.recv(5))["payload"]["data"]["auditEvents"]["cursor"]
                    statuses.append("event")

    return step


def megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024


def soak(database):
    flags = ["--log-level", "warn", "--metrics-listen", "127.0.0.1:0", "--audit-retention", "1m"]
    with database.serve(*flags) as gateway:
        role = gateway.create("Role", name="Reader", permissions=[{"name": "invoice:read"}])
        users = [gateway.create("User", name=f"User {number}") for number in range(USERS)]
        stranger, statuses, memory = Gateway(gateway.url, "sk_int_wrong"), [], []
        world = gateway.graphql("{ tenant { id } }")["tenant"]["id"], users, role
        clients = [client(gateway, world, statuses) for _ in range(CLIENTS)]
        with repeating(*clients, subscriber(gateway, statuses)):
            for _ in range(SECONDS):
                time.sleep(1)
                assert stranger.request("GET", "/graphql")[0] == 401
                memory.append(megabytes(gateway.process))
    size = SECONDS // 4
    quarters = [round(statistics.median(memory[n * size :][:size]), 1) for n in range(4)]
    print(f"{database.kind}: {dict(collections.Counter(statuses))}, MB by quarter {quarters}")
    assert "event" in statuses[len(statuses) * 3 // 4 :], "no event arrived in the last quarter"
    assert quarters[3] <= 1.1 * quarters[1], "memory grew"


# A generator removes its SQLite folder when it moves on, so SQLite gets one that stays put.
with ThreadPoolExecutor() as pool:
    for_sqlite = databases()
    both = [next(for_sqlite), *itertools.islice(databases(), 1, None)]
    list(pool.map(soak, both))
