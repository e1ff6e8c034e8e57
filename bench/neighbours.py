"""What one tenant's costliest requests do to another's decisions and revocations."""

import contextlib
import itertools
import json
import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import servers
import worlds
import writes
from load import Plan
from servers import Request, Server
from worlds import Engine

import decisions

HOLDERS = 100_000
VICTIMS = 20_000
LARGE = 14_000
# The refusals that keep a tenant within its bounds. Any other failure ends the run.
BOUNDS = ("over the", "gave 429", "gave 503")


def fill(database: str) -> None:
    worlds.import_users(database, VICTIMS, "victim")
    roles = itertools.chain(
        (f"large{role},p{role}:{n}," for role in range(3) for n in range(LARGE)),
        (f"small{n},s{n}:use," for n in range(1_000)),
        ["common,common:use,subject.id != ''", "granter,rolegate:grants:write,"],
    )
    grants = itertools.chain(
        (f"u{user},large{role}" for user in range(1_000) for role in range(3)),
        (f"u{user},common" for user in range(HOLDERS)),
    )
    role_file = worlds.csv("roles.csv", "role,permission,condition", roles)
    worlds.run_import(database, role_file, worlds.csv("grants.csv", "user,role", grants))


def key_for(server: Server, **fields: object) -> str:
    actor = writes.create(server, "ServiceActor", tenantId="bench", name="Noisy", **fields)
    query = "mutation($id: ID!) { made: createCredential(actorId: $id) { secret } }"
    return str(server.graphql(query, id=actor)["made"]["secret"])


def send(server: Server, request: Request, times: int = 1) -> str:
    """Sends copies at once, and says how they ended."""

    def once(_: int) -> str:
        own = Server(server.process, server.port)
        try:
            reply = own.send(request)
            failure = reply.get("errors") or '"code"' in str(reply.get("data")).replace("'", '"')
            text = json.dumps(reply)[:500] if failure else ""
        except RuntimeError as error:
            text = str(error)
        finally:
            own.connection.close()
        if text and not any(bound in text for bound in BOUNDS):
            raise RuntimeError(text)
        return "refused" if text else "answered"

    with ThreadPoolExecutor(times) as pool:
        return " or ".join(sorted(set(pool.map(once, range(times)))))


def frame(message: dict[str, Any]) -> bytes:
    """A WebSocket text frame, with a mask of zeros."""
    text = json.dumps(message).encode()
    length = bytes([0x80 | len(text)]) if len(text) < 126 else b"\xfe" + len(text).to_bytes(2)
    return b"\x81" + length + bytes(4) + text


def subscribe(server: Server, key: str) -> str:
    opening = (
        "GET /graphql HTTP/1.1\r\nHost: bench\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        f"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {'A' * 22}==\r\n"
        f"Sec-WebSocket-Protocol: graphql-transport-ws\r\nAuthorization: Bearer {key}\r\n\r\n"
    )
    payload = {"query": "subscription { auditEvents { cursor } }"}
    with contextlib.ExitStack() as stack:
        peers = []
        for _ in range(100):
            peer = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))
            peer.sendall(opening.encode())
            peer.recv(4096)
            peer.sendall(frame({"type": "connection_init"}))
            if b"connection_ack" not in peer.recv(4096):
                raise RuntimeError("a socket was not let in")
            for number in range(100):
                peer.sendall(frame({"type": "subscribe", "id": str(number), "payload": payload}))
            peers.append(peer)
            # Slowly enough to stay within the rate limit, so that all of them begin.
            time.sleep(0.11)
        time.sleep(3)
        for peer in peers:
            peer.setblocking(False)
            with contextlib.suppress(BlockingIOError):
                if b"errors" in peer.recv(65_536):
                    return "some refused"
    return "answered"


def loads(server: Server, engine: Engine) -> Iterator[tuple[str, Callable[[], str]]]:
    def asking(query: str, key: str, times: int = 1) -> Callable[[], str]:
        return lambda: send(server, Request("/graphql", {"query": query}, key), times)

    member = key_for(server, attributes={"list": [1] * 30_000})
    admin = key_for(server, roleIds=["account-administrator"])
    aliases = " ".join(f"a{n}: attributes" for n in range(2_000))
    yield "60 kB of attributes under 2,000 aliases", asking(f"{{ viewer {{ {aliases} }} }}", member)

    subject = {"type": "user", "id": "x" * 2_000_000}
    batch = decisions.evaluation(0, True) | {"subject": subject, "evaluations": [{}] * 1_000}
    request = Request(f"{decisions.EVALUATION}s", batch, admin)
    yield "three batches of 1,000 with a 2 MB subject", lambda: send(server, request, 3)

    page = "{ tenant { users(first: 1000) { nodes { permissions(first: 1) { totalCount } } } } }"
    yield "the permissions of 1,000 users with 42,000 each", asking(page, admin)

    def ids(search: str) -> list[str]:
        query = """query($search: String) { tenant(id: "bench") {
            roles(first: 1000, filter: {search: $search}) { nodes { id } } } }"""
        return [n["id"] for n in server.graphql(query, search=search)["tenant"]["roles"]["nodes"]]

    granter = key_for(server, roleIds=ids("small") + ids("large0") + ids("granter"))
    including = {"tenantId": "bench", "includeIds": ids("large0")}
    roles = [writes.create(server, "Role", name=f"wide{n}", **including) for n in range(150)]
    giving = f'setRoles(granteeId: "u5000", roleIds: {json.dumps(roles)})'
    yield (
        "giving 150 roles that include one of 14,000",
        asking(f"mutation {{ {giving} {{ userErrors {{ code }} }} }}", granter),
    )

    who = '{ tenant { actorsWith(permission: "common:use") { totalCount } } }'
    yield "16 slow `actorsWith` at once", asking(who, admin, 16)
    yield "100 sockets with 100 subscriptions each", lambda: subscribe(server, admin)

    for name, call in [
        ("a role", f'deleteRole(id: "{ids("common")[0]}", force: true)'),
        ("a tenant", 'deleteTenant(id: "bench")'),
    ]:
        deletion = f"mutation {{ {call} {{ userErrors {{ code }} }} }}"
        yield f"deleting {name} with {HOLDERS:,} users", asking(deletion, servers.KEY)

    def importing() -> str:
        worlds.run_import(engine.url("neighbours"), worlds.role_file(), users, tenant="imported")
        return "answered"

    if engine.postgres:
        users = worlds.csv("grants.csv", "user,role", (f"u{n},role0" for n in range(500_000)))
        yield "an import of 500,000 users", importing


def suffer(server: Server, key: str, user: int, role: str) -> tuple[float, float]:
    """The seconds of a first decision about a user, and of revoking a role of that user."""
    ask, is_yes = decisions.expect(decisions.evaluation(user, True), True, key)
    revoke, is_done = writes.mutation(f'revokeRole(granteeId: "u{user}", roleId: "{role}")', key)
    seconds = []
    for request, is_right in [(ask, is_yes), (revoke, is_done)]:
        started = time.perf_counter()
        if not is_right(reply := server.send(request)):
            raise RuntimeError(f"wrong reply to {request.text()}: {reply}")
        seconds.append(time.perf_counter() - started)
    return seconds[0], seconds[1]


Loads = Callable[[Server, Engine], Iterator[tuple[str, Callable[[], str]]]]


def noisy(_: Plan, engines: list[Engine], loads: Loads = loads) -> None:
    for engine in engines:
        database = engine.empty("neighbours")
        fill(database)
        print(f"\n### A noisy neighbour, {engine.name}\n")
        print("| One tenant's | It is | Slowest decision, ms | Slowest revocation, ms | Peak MB |")
        print("|---|---|--:|--:|--:|")
        with servers.rolegate(database) as server, ThreadPoolExecutor(1) as pool:
            query = '{ tenant(id: "victim") { id roles { nodes { id name } } } }'
            victim = server.graphql(query)["tenant"]
            roles = {role["name"]: role["id"] for role in victim["roles"]["nodes"]}
            key, users = writes.administrator(server, victim["id"]), iter(range(VICTIMS))
            for name, load in loads(server, engine):
                running, times = pool.submit(load), list[tuple[float, float]]()
                while not times or not running.done():
                    user = next(users)
                    times.append(
                        suffer(server, key, user, roles[f"role{worlds.roles_of(user)[0]}"])
                    )
                    time.sleep(0.02)
                slowest = " | ".join(f"{max(kind) * 1e3:,.0f}" for kind in zip(*times, strict=True))
                print(f"| {name} | {running.result()} | {slowest} | {server.megabytes():.0f} |")
