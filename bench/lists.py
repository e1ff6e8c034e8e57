"""Lists: against PostGraphile, deep into a long one, through REST, and who-can."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import servers
import worlds
from load import Case, Plan, Side, milliseconds
from servers import Request, Server
from worlds import Engine

from decisions import USERS, services

PAGE = 50
OURS = """query($after: String) { tenant(id: "bench") { users(first: 50, after: $after) {
    nodes { id name roles { nodes { id name } } } pageInfo { endCursor hasNextPage } } } }"""
THEIRS = """query($after: Cursor) { allUsers(first: 50, after: $after) {
    nodes { rowId name grantsByUserId { nodes { roleByRoleId { rowId name } } } }
    pageInfo { endCursor hasNextPage } } }"""


def our_page(data: Any) -> tuple[Any, list[tuple[str, set[str]]]]:
    page = data["tenant"]["users"]
    roles = [{role["name"] for role in user["roles"]["nodes"]} for user in page["nodes"]]
    return page, list(zip((user["name"] for user in page["nodes"]), roles, strict=True))


def their_page(data: Any) -> tuple[Any, list[tuple[str, set[str]]]]:
    page = data["allUsers"]
    grants = [user["grantsByUserId"]["nodes"] for user in page["nodes"]]
    roles = [{grant["roleByRoleId"]["name"] for grant in of_user} for of_user in grants]
    return page, list(zip((user["name"] for user in page["nodes"]), roles, strict=True))


Reader = Callable[[Any], tuple[Any, list[tuple[str, set[str]]]]]


def is_right_page(read: Reader, reply: Any) -> bool:
    users = read(reply["data"])[1]
    return len(users) == PAGE and all(
        roles == {"Account Member", *(f"role{role}" for role in worlds.roles_of(int(name[1:])))}
        for name, roles in users
    )


def every_page(server: Server, query: str, read: Reader, keys: Iterator[str]) -> list[Case]:
    """A case for each of the list's 2,000 pages, in an order that jumps about."""
    cases: list[Case] = []
    after = None
    for _ in range(USERS // PAGE):
        request = Request("/graphql", {"query": query, "variables": {"after": after}}, next(keys))
        cases.append((request, functools.partial(is_right_page, read)))
        after = read(server.send(request)["data"])[0]["pageInfo"]["endCursor"]
    if len({request.text() for request, _ in cases}) != len(cases):
        raise RuntimeError("the cursors repeat, so some pages would not be measured")
    return [cases[number * 761 % len(cases)] for number in range(len(cases))]


def against_postgraphile(plan: Plan, engines: list[Engine]) -> None:
    with contextlib.ExitStack() as stack:
        sides = []
        for engine in engines:
            server = stack.enter_context(servers.rolegate(worlds.one_tenant(engine, USERS)))
            cases = every_page(server, OURS, our_page, services(server))
            sides.append(Side(engine.name, server, cases))
            if engine.postgres:
                worlds.peer_tables(engine, USERS)
                peer = stack.enter_context(servers.postgraphile(engine.postgres))
                cases = every_page(peer, THEIRS, their_page, itertools.repeat(""))
                sides.append(Side("PostGraphile", peer, cases, warm_up_seconds=10))
        results = plan.compare("A page of 50 out of 100,000 users, with three roles each", sides)
    if theirs := results.pop("PostGraphile", None):
        for name, ours in results.items():
            print(f"- {name}: {ours.rate / theirs.rate:.1f} times PostGraphile's rate.")


def timed(server: Server, query: str, is_right: Callable[[Any], bool], **variables: Any) -> float:
    if not is_right(server.graphql(query, **variables)):
        raise RuntimeError(f"wrong reply to {query}")
    return milliseconds(lambda: server.graphql(query, **variables), 21)


def last_page(_: Plan, engines: list[Engine]) -> None:
    print("\n### The first and the last page of users\n")
    places = {
        "1,000,000 users": lambda engine: worlds.one_tenant(engine, 1_000_000),
        "100,000 between two such tenants": lambda engine: worlds.between_neighbours(engine, USERS),
    }
    for (place, world), engine in itertools.product(places.items(), engines):
        with servers.rolegate(world(engine)) as server:
            query = '{ tenant(id: "bench") { users(last: 51) { pageInfo { startCursor } } } }'
            cursor = server.graphql(query)["tenant"]["users"]["pageInfo"]["startCursor"]
            if not cursor:
                raise RuntimeError("without a cursor, the last page would be the first")
            first, last = (
                timed(server, OURS, lambda d: is_right_page(our_page, {"data": d}), after=after)
                for after in (None, cursor)
            )
        print(f"- {engine.name}, {place}: first page {first:.2f} ms, last {last:.2f} ms.")


def through_rest(plan: Plan, engines: list[Engine]) -> None:
    query = """{ tenant(id: "bench") { id externalId roles(first: 100, offset: 0) { totalCount
        nodes { id externalId name description scope communityId roleTypeId } } } }"""

    def is_full(reply: Any) -> bool:
        roles = reply if isinstance(reply, list) else reply["data"]["tenant"]["roles"]["nodes"]
        return len(roles) == 100

    def fill(database: str) -> None:
        rows = (f"role{role},doc:read" for role in range(98))
        worlds.run_import(database, worlds.csv("roles.csv", "role,permission", rows))

    for engine in engines:
        with servers.rolegate(engine.kept("hundred_roles", fill)) as server:
            keys = list(itertools.islice(services(server), 50))
            doors = {"GraphQL": ("/graphql", {"query": query}), "REST": (OCS_ROLES, None)}
            sides = [
                Side(name, server, [(Request(path, body, key), is_full) for key in keys])
                for name, (path, body) in doors.items()
            ]
            direct, rest = plan.compare(f"A list of 100 roles, {engine.name}", sides).values()
        print(f"- {engine.name}: REST runs at {rest.rate / direct.rate:.0%} of GraphQL's rate.")


OCS_ROLES = "/api/v1/Tenants/bench/Roles"
WHO_CAN = """{ it: tenant(id: "bench") {
    list: actorsWith(permission: "%s", first: 25) { nodes { id name } } } }"""
HOLDERS = """{ it: role(tenantId: "bench", id: "%s") {
    list: holders(effective: true, first: 25) { nodes { id name } } } }"""


def who_can(_: Plan, engines: list[Engine]) -> None:
    queries = {
        "`actorsWith`, in every role": WHO_CAN % "all:use",
        "`actorsWith`, in a tenth of the roles": WHO_CAN % "tenth3:use",
        "`actorsWith`, in one role": WHO_CAN % "own8999:use",
        "`actorsWith`, through 3,000 includes": WHO_CAN % "base:use",
        "effective holders, through 3,000 includes": HOLDERS % "base",
        "effective holders of Account Member": HOLDERS % "account-member",
    }
    print("\n### A page of 25, with 100,000 users and 9,000 roles (ms)\n")
    for engine in engines:
        with servers.rolegate(worlds.many_roles(engine)) as server:
            for name, query in queries.items():
                took = timed(server, query, lambda data: len(data["it"]["list"]["nodes"]) == 25)
                print(f"- {engine.name}, {name}: {took:.1f}")
