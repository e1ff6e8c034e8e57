"""Shared roles: among 10 tenants and among 10,000, and a decision through a link."""

import contextlib
import functools
import itertools
import json
import statistics
import time
from collections.abc import Callable

import servers
import worlds
import writes
from load import Case, Plan, Side
from servers import WORK, Server
from worlds import Engine

import decisions

SHARED = 20
SIZES = (10, 10_000)
ASKED_TENANTS = 1_000
EDIT = """mutation($name: String!) { updateRole(id: "shared0", input: {
    permissions: [{name: "doc:linked"}, {name: $name}]}) { userErrors { code } } }"""


def customer(number: int) -> dict[str, object]:
    """With a role of its own, which `ada` holds. `ben` is to hold a link."""
    tenant, role, ada, ben = (
        worlds.object_id(prefix, (number + 1) * 10 + offset)
        for offset, prefix in enumerate(["tnt", "rol", "usr", "usr"])
    )
    return {
        "id": tenant,
        "parentId": worlds.object_id("tnt", 0),
        "name": f"t{number}",
        "externalId": f"t{number}",
        "roles": [{"id": role, "name": "Own", "permissions": [{"name": "doc:own"}]}],
        "actors": [
            {"id": ada, "name": "Ada", "externalId": "ada", "grants": [{"roleId": role}]},
            {"id": ben, "name": "Ben", "externalId": "ben"},
        ],
    }


def fill(database: str, tenants: int) -> None:
    top = {"id": worlds.object_id("tnt", 0), "name": "Root"}
    export = {"format": "rolegate-export", "version": 1, "root": True}
    path = WORK / "customers.json"
    path.write_text(json.dumps(export | {"tenants": [top, *map(customer, range(tenants))]}))
    with servers.rolegate(database) as server:
        root = server.graphql("{ tenant { id } }")["tenant"]["id"]
    worlds.run_import(database, path, tenant=root)


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def share(server: Server, number: int) -> float:
    """Every other one includes the one before it."""
    name, includes = f"shared{number}", [f"shared{number - 1}"] * (number % 2)
    fields = {"name": name, "externalId": name, "shared": True, "includeIds": includes}
    permissions = [{"name": "doc:linked"}]
    return seconds(lambda: writes.create(server, "Role", permissions=permissions, **fields))


def question(tenant: object, user: str, action: str, allowed: bool) -> Case:
    body = decisions.evaluation(0, True) | {"context": {"tenant": tenant}}
    body["subject"]["id"], body["action"]["name"] = user, action
    return decisions.expect(body, allowed)


def grant_link(server: Server, tenant: str) -> None:
    query = """mutation($id: ID) {
        grantRole(tenantId: $id, granteeId: "ben", roleId: "shared0") { userErrors { code } } }"""
    server.graphql(query, id=tenant)


def side_by_side(both: list[Server], action: Callable[[Server, int], object]) -> str:
    """The median milliseconds on each server, which take turns, and their ratio."""
    rounds = [[seconds(functools.partial(action, it, n)) for it in both] for n in range(101)]
    small, large = (statistics.median(times) * 1e3 for times in zip(*rounds, strict=True))
    return f"{small:.1f} ms and {large:.1f} ms, {large / small:.2f} times as long"


def shared_roles(plan: Plan, engines: list[Engine]) -> None:
    for engine in engines:
        with contextlib.ExitStack() as stack:
            both = []
            for size in SIZES:
                database = engine.empty(f"sharing{size}")
                fill(database, size)
                both.append(stack.enter_context(servers.rolegate(database)))
            sharing = [[share(server, n) for n in range(SHARED)] for server in both][-1]
            asked = [f"t{n * 10}" for n in range(ASKED_TENANTS)]
            for server, tenant in [(both[0], "t0"), *zip(itertools.repeat(both[1]), asked)]:
                grant_link(server, tenant)

            edits = side_by_side(both, lambda it, n: it.graphql(EDIT, name=f"doc:edit{n}"))
            creations = side_by_side(both, lambda it, _: writes.create(it, "Tenant", name="New"))
            for server in both:
                edited = [question("t0", "ben", f"edit{n}", n == 100) for n in (99, 100)]
                Side("after the edits", server, edited).verify()
                query = "{ tenants(last: 1) { nodes { roles(first: 0) { totalCount } } } }"
                if (
                    server.graphql(query)["tenants"]["nodes"][0]["roles"]["totalCount"]
                    != SHARED + 2
                ):
                    raise RuntimeError("a new tenant lacks links")

            sides = [
                Side(
                    name,
                    both[1],
                    [
                        question(tenant, user, action, action == held)
                        for tenant in asked
                        for action in ("own", "linked")
                    ],
                )
                for name, user, held in [("an own role", "ada", "own"), ("a link", "ben", "linked")]
            ]
            plain, linked = plan.compare(
                f"A decision through a link, {engine.name}", sides
            ).values()
        print(
            f"- {engine.name}: through a link, {linked.rate / plain.rate:.0%} of the plain rate."
            f" With {SIZES[0]} and {SIZES[1]:,} tenants and {SHARED} shared roles, editing"
            f" permissions takes {edits}; creating a tenant {creations}. Sharing a role with"
            f" {SIZES[1]:,} takes {statistics.median(sharing):.2f} s,"
            f" and {max(sharing):.2f} s at most."
        )
