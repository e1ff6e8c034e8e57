"""Decisions: against Cerbos, under writes, at scale, and through each door."""

import contextlib
import functools
import itertools
import json
import random
import threading
import time
import urllib.parse
import urllib.request
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import servers
import worlds
from load import Case, Plan, Side, milliseconds
from servers import Request, Server
from worlds import Engine

EVALUATION = "/access/v1/evaluation"
USERS = 100_000
ASKED = 5_000
WRITES_A_SECOND = 50


def asked_user(number: int, users: int) -> int:
    step = users // ASKED
    return number * step + number % step


def sample(users: int) -> list[tuple[int, bool]]:
    """Different users from all over the world, of whom every other one is allowed."""
    return [(asked_user(number, users), number % 2 == 0) for number in range(ASKED)]


def evaluation(user: int, allowed: bool) -> dict[str, Any]:
    return {
        "subject": {"type": "user", "id": f"u{user}"},
        "action": {"name": worlds.question(user, allowed)},
        "resource": {"type": "doc", "id": "1"},
    }


def expect(body: dict[str, Any], allowed: bool, key: str = servers.KEY) -> Case:
    return Request(EVALUATION, body, key), lambda reply: reply["decision"] is allowed


def service(server: Server) -> tuple[str, str]:
    """The id and key of a new administrator of the tenant `bench`."""
    actor = server.graphql("""mutation { made: createServiceActor(input: {tenantId: "bench",
        name: "Benchmark", roleIds: ["account-administrator"]}) { serviceActor { id } } }""")
    actor_id = actor["made"]["serviceActor"]["id"]
    query = "mutation($id: ID!) { made: createCredential(actorId: $id) { secret } }"
    return actor_id, server.graphql(query, id=actor_id)["made"]["secret"]


def services(server: Server) -> Iterator[str]:
    """Enough keys that the default rate limit, which is for each actor, is not what is measured."""
    return itertools.cycle([service(server)[1] for _ in range(50)])


def cerbos_policy() -> dict[str, Any]:
    numbers = range(worlds.PERMISSIONS_IN_ROLE)
    rules = [
        {
            "actions": [worlds.action(role, number) for number in numbers],
            "effect": "EFFECT_ALLOW",
            "roles": [f"role{role}"],
        }
        for role in range(worlds.ROLES)
    ]
    policy = {"version": "default", "resource": "doc", "rules": rules}
    return {"apiVersion": "api.cerbos.dev/v1", "resourcePolicy": policy}


def for_cerbos(user: int, allowed: bool) -> Case:
    """Cerbos stores no users, so the caller has to tell it the roles."""
    body = evaluation(user, allowed)
    body["subject"]["properties"] = {"cerbos.roles": [f"role{r}" for r in worlds.roles_of(user)]}
    return Request(EVALUATION, body), lambda reply: reply.get("decision", False) is allowed


GRANT_OR_REVOKE = """mutation($user: ID!) {
    %sRole(tenantId: "bench", granteeId: $user, roleId: "spare") { userErrors { code } } }"""


def add_spare_role(server: Server) -> None:
    server.graphql("""mutation { putRole(id: "spare", input: {tenantId: "bench", name: "spare",
        permissions: [{name: "spare:use"}]}) { userErrors { code } } }""")


def write(server: Server, turn: int) -> None:
    """Grants and revokes in turn, for the very users that are being asked about."""
    user = asked_user(turn // 2 % ASKED, USERS)
    server.graphql(GRANT_OR_REVOKE % ("revoke" if turn % 2 else "grant"), user=f"u{user}")


@contextlib.contextmanager
def writing(server: Server) -> Iterator[None]:
    writer, stop, started = Server(server.process, server.port), threading.Event(), time.time()
    turns = 0

    def run() -> None:
        nonlocal turns
        while not stop.wait(started + turns / WRITES_A_SECOND - time.time()):
            write(writer, turns)
            turns += 1

    with contextlib.closing(writer.connection), ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        try:
            yield
            achieved = turns / (time.time() - started)
        finally:
            stop.set()
        running.result()
        if turns % 2:
            write(writer, turns)
    if achieved < WRITES_A_SECOND * 0.9:
        print(f"Only {achieved:.0f} writes a second got through.")


def against_cerbos(plan: Plan, engines: list[Engine]) -> None:
    asked = sample(USERS)
    with contextlib.ExitStack() as stack:
        cerbos = stack.enter_context(servers.cerbos(cerbos_policy()))
        bare = stack.enter_context(servers.bare_handler())
        theirs = [for_cerbos(*case) for case in asked]
        many = [
            Side("Cerbos", cerbos, theirs, warm_up_seconds=3),
            Side("bare axum handler", bare, [expect(evaluation(*case), True) for case in asked]),
        ]
        one = [Side("Cerbos", cerbos, theirs, connections=1)]
        for engine in engines:
            server = stack.enter_context(servers.rolegate(worlds.one_tenant(engine, USERS)))
            add_spare_role(server)
            key = service(server)[1]
            ours = [expect(evaluation(user, allowed), allowed, key) for user, allowed in asked]
            busy = f"{engine.name}, {WRITES_A_SECOND} writes a second"
            many.append(Side(engine.name, server, ours))
            many.append(Side(busy, server, ours, during=functools.partial(writing, server)))
            one.append(Side(engine.name, server, ours, connections=1))
        loaded = plan.compare("AuthZEN evaluation, 64 connections", many)
        single = plan.compare("AuthZEN evaluation, one connection", one)
    peer = loaded["Cerbos"]
    for name in (engine.name for engine in engines):
        our, busy = loaded[name], f"{name}, {WRITES_A_SECOND} writes a second"
        print(
            f"- {name}: {our.rate / peer.rate:.1f} times Cerbos's rate,"
            f" {our.p99_ms / peer.p99_ms:.0%} of its p99,"
            f" {our.megabytes / peer.megabytes:.0%} of its memory;"
            f" {our.rate / loaded['bare axum handler'].rate:.0%} of the bare handler;"
            f" {single[name].rate / single['Cerbos'].rate:.1f} times Cerbos on one connection;"
            f" {loaded[busy].rate / our.rate:.0%} of the quiet rate under writes."
        )


def at_scale(plan: Plan, engines: list[Engine]) -> None:
    def case(user: int, allowed: bool) -> Case:
        return expect(
            evaluation(user, allowed) | {"context": {"tenant": f"t{user // 100}"}}, allowed
        )

    for engine in engines:
        with contextlib.ExitStack() as stack:
            sides = []
            for tenants in (1_000, 10_000):
                server = stack.enter_context(servers.rolegate(worlds.many_tenants(engine, tenants)))
                name = f"{tenants * 100:,} users in {tenants:,} tenants"
                sides.append(Side(name, server, [case(*asked) for asked in sample(tenants * 100)]))
            small, large = plan.compare(f"Evaluation at scale, {engine.name}", sides).values()
        print(f"- {engine.name}: {large.rate / small.rate:.0%} of the rate of the smaller world.")


def when_cold(plan: Plan, engines: list[Engine]) -> None:
    users = 1_000_000

    def cases(asked: Iterable[int]) -> list[Case]:
        context = {"context": {"tenant": "bench"}}
        return [expect(evaluation(u, u % 2 == 0) | context, u % 2 == 0) for u in asked]

    def next_of(order: Iterator[int]) -> list[Case]:
        return cases(itertools.islice(order, (users - ASKED) // (plan.rounds + 1)))

    for engine in engines:
        order = iter(random.Random(0).sample(range(users), users))
        warm = cases(itertools.islice(order, ASKED))
        with servers.rolegate(worlds.one_tenant(engine, users)) as server:
            sides = [
                Side(f"the same {ASKED:,} users", server, warm),
                Side("users never seen", server, warm, unseen=functools.partial(next_of, order)),
            ]
            hot, cold = plan.compare(f"Among {users:,} users, {engine.name}", sides).values()
        print(f"- {engine.name}: {cold.rate / hot.rate:.0%} of the warm rate.")


def batch_case(asked: list[tuple[int, bool]], key: str) -> Case:
    body = {"evaluations": [evaluation(*case) for case in asked]}
    expected = [{"decision": allowed} for _, allowed in asked]
    return Request(f"{EVALUATION}s", body, key), lambda reply: reply["evaluations"] == expected


def check_case(user: int, allowed: bool, key: str) -> Case:
    sent = {"actorId": f"u{user}", "permission": f"doc:{worlds.question(user, allowed)}"}
    query = "query($input: CheckInput!) { check(input: $input) { allowed } }"
    request = Request("/graphql", {"query": query, "variables": {"input": sent}}, key)
    return request, lambda reply: reply["data"]["check"]["allowed"] is allowed


def access_token(server: Server, client_id: str, secret: str) -> str:
    form = {"grant_type": "client_credentials", "client_id": client_id, "client_secret": secret}
    url = f"http://127.0.0.1:{server.port}/identity/connect/token"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, urllib.parse.urlencode(form).encode()) as reply:
        return str(json.load(reply)["access_token"])


def first_decisions(server: Server, key: str) -> float:
    cases = (expect(evaluation(user, allowed), allowed, key) for user, allowed in sample(USERS))
    return milliseconds(lambda: Side("cold", server, [next(cases)]).verify(), 200)


def other_doors(plan: Plan, engines: list[Engine]) -> None:
    asked = sample(USERS)
    for engine in engines:
        with servers.rolegate(worlds.one_tenant(engine, USERS)) as server:
            (actor, key), keys = service(server), services(server)
            cold_ms = first_decisions(server, key)
            batches = [batch_case(asked[n : n + 100], key) for n in range(0, ASKED, 100)]
            sides = [
                Side("one evaluation", server, [expect(evaluation(*c), c[1], key) for c in asked]),
                Side("batch of 100 evaluations", server, batches),
                Side("GraphQL `check`", server, [check_case(*c, next(keys)) for c in asked]),
            ]
            for form, credential in [("key", key), ("JWT", access_token(server, actor, key))]:
                request = Request("/forward-auth/bench/doc:read", key=credential)
                sides.append(Side(f"forward-auth, {form}", server, [(request, is_empty)]))
            plan.compare(f"Other doors, {engine.name}", sides)
            add_spare_role(server)
            started = time.perf_counter()
            for turn in range(1_000):
                write(server, turn)
            rate = 1_000 / (time.perf_counter() - started)
        print(
            f"- {engine.name}: a first decision about a user takes {cold_ms:.2f} ms;"
            f" one client writes {rate:,.0f} grants and revocations a second."
        )


def is_empty(reply: object) -> bool:
    return reply is None
