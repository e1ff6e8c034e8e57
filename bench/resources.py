"""One tenant with 1,000,000 resources five deep, and as many grants on them."""

import contextlib
import functools
import itertools
import random
import statistics
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import servers
import worlds
import writes
from load import Case, Plan, Side, milliseconds
from servers import Server
from worlds import Engine

import decisions

TOTAL = 1_000_000
# One drive has 10 areas, 100 projects and 10,000 folders. A second drive is empty.
FOLDERS = 10_000
DOCS = TOTAL - 2 - 10 - 100 - FOLDERS
IN_FOLDER = 99
PAGE = 100


def folder_of(doc: int) -> int:
    """The first folder has only ten."""
    return (doc + IN_FOLDER - 10) // IN_FOLDER


def resources() -> Iterator[str]:
    yield from ["drive,0,,", "drive,1,,"]
    yield from (f"area,{n},drive,0" for n in range(10))
    yield from (f"project,{n},area,{n // 10}" for n in range(100))
    yield from (f"folder,{n},project,{n // 100}" for n in range(FOLDERS))
    yield from (f"doc,{n},folder,{folder_of(n)}" for n in range(DOCS))


SPREAD = range(0, 98 * 10_000, 98)
# For each user, what it is granted and which documents it may so see.
LISTS: dict[str, tuple[str, list[str], range]] = {
    "ten-by-one": ("10, through one grant", ["folder,0"], range(10)),
    "ten-by-ten": ("10, through 10", [f"doc,{n}" for n in SPREAD[::1_000]], SPREAD[::1_000]),
    "many": ("10,000, through 10,000", [f"doc,{n}" for n in SPREAD], SPREAD),
    "all-by-one": ("all, through one grant", ["drive,0"], range(DOCS)),
    "all-by-many": ("all, through 10,000", [f"folder,{n}" for n in range(FOLDERS)], range(DOCS)),
    "wide": ("all, tenant-wide", [","], range(DOCS)),
}


def grants() -> Iterator[str]:
    """Each other user has one folder, and about nine documents."""
    for user, (_, places, _) in LISTS.items():
        yield from (f"{user},viewer,{place}" for place in places)
    yield from (f"u{n},viewer,folder,{n % FOLDERS}" for n in range(decisions.USERS))
    docs = range(TOTAL + 1 - decisions.USERS - sum(len(it[1]) for it in LISTS.values()))
    yield from (f"u{n % decisions.USERS},commenter,doc,{n}" for n in docs)


def world(engine: Engine) -> str:
    def fill(database: str) -> None:
        worlds.import_users(database, decisions.USERS)
        roles = ["viewer,doc:view", "commenter,doc:comment"]
        worlds.run_import(
            database,
            worlds.csv("roles.csv", "role,permission", roles),
            worlds.csv("tree.csv", "resource_type,resource_id,parent_type,parent_id", resources()),
            worlds.csv("grants.csv", "user,role,resource_type,resource_id", grants()),
        )

    return engine.kept("resources", fill)


def question(doc: int, key: str) -> Case:
    """Every other one is about a user who has the document's folder."""
    user = folder_of(doc) + doc % 2 + FOLDERS * (doc // 2 % 10)
    body = {
        "subject": {"type": "user", "id": f"u{user}"},
        "action": {"name": "view"},
        "resource": {"type": "doc", "id": str(doc)},
    }
    return decisions.expect(body, doc % 2 == 0, key)


def decide(plan: Plan, engine: Engine, server: Server) -> None:
    asked, order = (
        decisions.sample(decisions.USERS),
        iter(random.Random(0).sample(range(DOCS), DOCS)),
    )
    key = decisions.service(server)[1]

    def cases(count: int) -> list[Case]:
        return [question(doc, key) for doc in itertools.islice(order, count)]

    with (
        servers.cerbos(decisions.cerbos_policy()) as cerbos,
        servers.rolegate(worlds.one_tenant(engine, decisions.USERS)) as plain,
    ):
        own, warm = decisions.service(plain)[1], cases(decisions.ASKED)
        unseen = functools.partial(cases, (DOCS - decisions.ASKED) // (plan.rounds + 1))
        sides = [
            Side("Cerbos", cerbos, [decisions.for_cerbos(*it) for it in asked], warm_up_seconds=3),
            Side(
                "plain",
                plain,
                [decisions.expect(decisions.evaluation(*it), it[1], own) for it in asked],
            ),
            Side("on a resource", server, warm),
            Side("on resources never seen", server, warm, unseen=unseen),
        ]
        peer, wide, scoped, _ = plan.compare(f"Decisions, {engine.name}", sides).values()
    print(
        f"- {engine.name}: {scoped.rate / wide.rate:.0%} of the plain rate,"
        f" and {scoped.rate / peer.rate:.1f} times Cerbos's."
    )


QUERY = """query($user: ID, $first: Int, $after: String) { tenant(id: "bench") {
    it: resourcesWith(actorId: $user, permission: "doc:view", type: "doc", first: $first,
    after: $after) { nodes { externalId } pageInfo { hasNextPage endCursor } } } }"""


def page(server: Server, user: str, first: int, after: str | None) -> tuple[list[int], Any]:
    found = server.graphql(QUERY, user=user, first=first, after=after)["tenant"]["it"]
    return [int(node["externalId"]) for node in found["nodes"]], found["pageInfo"]


def ends(server: Server, user: str, expected: range) -> Iterable[tuple[str | None, list[int]]]:
    """Checks the whole list, and gives the cursors and the contents of its first and last page."""
    seen: list[int] = []
    after = None
    while (lacking := len(expected) - PAGE - len(seen)) > 0:
        docs, info = page(server, user, min(lacking, 1_000), after)
        if not info["hasNextPage"]:
            raise RuntimeError(f"{user}: the list ends early")
        seen += docs
        after = info["endCursor"]
    last, info = page(server, user, PAGE, after)
    if info["hasNextPage"] or sorted(seen + last) != list(expected):
        raise RuntimeError(f"{user}: the list is wrong")
    return [(None, (seen + last)[:PAGE]), (after, last)]


def expect_page(server: Server, user: str, after: str | None, expected: list[int]) -> None:
    if page(server, user, PAGE, after)[0] != expected:
        raise RuntimeError(f"{user}: a page has changed")


def lists(engine: Engine, database: str) -> None:
    with servers.rolegate(database) as server:
        pages = {user: ends(server, user, expected) for user, (_, _, expected) in LISTS.items()}
    print(
        f"\n| {engine.name}, ms | first, cold | warm | last, cold | warm |\n|---|--:|--:|--:|--:|"
    )
    for user, both in pages.items():
        times = []
        for after, expected in both:
            with servers.rolegate(database) as server:
                page(server, "u1", PAGE, None)
                asking = functools.partial(expect_page, server, user, after, expected)
                times += [milliseconds(asking, 1), milliseconds(asking, 21)]
        print(f"| {LISTS[user][0]} | {' | '.join(f'{time:.1f}' for time in times)} |")


MOVE = """mutation($drive: String!) { putResource(input: {tenantId: "bench", type: "area", id: "3",
    parent: {type: "drive", id: $drive}}) { userErrors { code } } }"""
CHECK = """query($tenant: ID, $user: ID, $doc: String) { check(input: {tenantId: $tenant,
    actorId: $user, permission: "doc:view", resource: {id: $doc}}) { allowed } }"""


def move(server: Server, drive: int) -> float:
    took = milliseconds(lambda: server.graphql(MOVE, drive=str(drive)), 1)
    decision = server.graphql(CHECK, tenant="bench", user="all-by-one", doc="350000")
    if decision["check"]["allowed"] != (drive == 0):
        raise RuntimeError("a move did not hold at once")
    return took


def moves(engine: Engine, server: Server) -> None:
    """Meanwhile another tenant makes users, and asks about each for the first time."""
    tenant, mover = (
        writes.create(server, "Tenant", name="Other"),
        Server(server.process, server.port),
    )

    def neighbour() -> None:
        user = writes.create(server, "User", tenantId=tenant, name="New")
        if server.graphql(CHECK, tenant=tenant, user=user, doc="1")["check"]["allowed"]:
            raise RuntimeError("a new user is allowed")

    with contextlib.closing(mover.connection), ThreadPoolExecutor(1) as pool:
        moving = pool.submit(lambda: [move(mover, drive) for drive in [1, 0] * 50])
        slowest = milliseconds(neighbour, 1)
        while not moving.done():
            slowest = max(slowest, milliseconds(neighbour, 1))
    usual = statistics.median(moving.result())
    print(
        f"\n- {engine.name}: moving 100,000 resources takes {usual:.1f} ms."
        f" Meanwhile another tenant's write and decision take {slowest:.0f} ms at most."
    )


def a_million(plan: Plan, engines: list[Engine]) -> None:
    for engine in engines:
        database = world(engine)
        with servers.rolegate(database) as server:
            decide(plan, engine, server)
            moves(engine, server)
        lists(engine, database)
