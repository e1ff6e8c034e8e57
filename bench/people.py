"""People: a directory's first sync, one more member of a large group, and their own tokens."""

import contextlib
import json
import re
import statistics
import subprocess
import time
import urllib.parse
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import servers
import worlds
from load import Case, Plan, Side, milliseconds
from servers import Request, Server
from worlds import Engine
from writes import create

from decisions import is_empty

SYNCED_USERS, SYNCED_GROUPS = 10_000, 500
SMALL_GROUP, LARGE_GROUP = 50, 50_000
ADDITIONS = 30
PEOPLE, TEAMS, TEAMS_EACH = 1_000, 20, 5
# More than a small machine verifies in the second that a run takes. A run that uses them up fails.
UNSEEN_TOKENS = 55_000
AUDIENCE = "people"

SYNC, MEMBER = "first sync", "one more member"
DEFAULT, TENANTS = "default provider", "tenant's provider"
CLAIMS = "tenant's provider, `createUsers` and `groupsClaim`"

CORE = "urn:ietf:params:scim:schemas:core:2.0"
ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
PATCH = "urn:ietf:params:scim:api:messages:2.0:PatchOp"
WITHOUT_MEMBERS = "excludedAttributes=members"


def require(fact: object, otherwise: str) -> None:
    if not fact:
        raise RuntimeError(otherwise)


@dataclass(frozen=True)
class ScimRequest(Request):
    verb: str = "GET"

    def headers(self) -> dict[str, str]:
        return super().headers() | {"Content-Type": "application/scim+json; charset=utf-8"}

    def method(self) -> str:
        return self.verb


class Directory:
    """A customer's directory, which calls as Entra does with a key of the tenant `bench`."""

    def __init__(self, server: Server) -> None:
        self.server = server
        rights = [{"name": "rolegate:actors:write"}]
        role = create(server, "Role", tenantId="bench", name="Directory", permissions=rights)
        self.id = create(server, "ServiceActor", tenantId="bench", name="SCIM", roleIds=[role])
        query = "mutation($id: ID!) { made: createCredential(actorId: $id) { secret } }"
        self.key = server.graphql(query, id=self.id)["made"]["secret"]

    def call(self, verb: str, path: str, body: object = None) -> Any:
        status = 201 if verb == "POST" else 200
        return self.server.send(ScimRequest(f"/scim/v2/{path}", body, self.key, status, verb))

    def add(self, listing: str, name: str, resource: dict[str, object]) -> str:
        """Looks for a resource by the attribute `name`, finds none, and creates it."""
        query = urllib.parse.urlencode({"filter": f'{name} eq "{resource[name]}"'})
        query += f"&{WITHOUT_MEMBERS}" if listing == "Groups" else ""
        found = self.call("GET", f"{listing}?{query}")
        require(found["totalResults"] == 0, f"{resource[name]} exists already: {found}")
        made = self.call("POST", listing, resource)
        require(made[name] == resource[name], f"wrong reply for {resource[name]}: {made}")
        return str(made["id"])

    def change(self, group: str, operation: str, members: Sequence[str], query: str = "") -> Any:
        values = [{"value": member} for member in members]
        operations = [{"op": operation, "path": "members", "value": values}]
        body = {"schemas": [PATCH], "Operations": operations}
        reply = self.call("PATCH", f"Groups/{group}{query}", body)
        require(reply["id"] == group, f"the reply is not about {group}")
        return reply


def scim_user(number: int) -> dict[str, object]:
    email = f"person{number}@example.com"
    return {
        "schemas": [f"{CORE}:User", ENTERPRISE],
        "externalId": str(uuid.uuid5(uuid.NAMESPACE_OID, email)),
        "userName": email,
        "active": True,
        "displayName": f"Person {number}",
        "emails": [{"primary": True, "type": "work", "value": email}],
        "meta": {"resourceType": "User"},
        "name": {"formatted": f"Person {number}", "familyName": str(number), "givenName": "Person"},
        ENTERPRISE: {"department": "Sales"},
    }


def scim_group(number: int) -> dict[str, object]:
    name = f"Group {number}"
    return {
        "schemas": [f"{CORE}:Group"],
        "externalId": str(uuid.uuid5(uuid.NAMESPACE_OID, name)),
        "displayName": name,
        "meta": {"resourceType": "Group"},
    }


def group_sizes(server: Server) -> dict[str, int]:
    """By name. A query has a limited cost, hence the pages."""
    query = """query($after: String) { tenant(id: "bench") { groups(first: 50, after: $after) {
        nodes { name members(first: 1) { totalCount } } pageInfo { hasNextPage endCursor } } } }"""
    sizes: dict[str, int] = {}
    after = None
    while True:
        page = server.graphql(query, after=after)["tenant"]["groups"]
        sizes |= {node["name"]: node["members"]["totalCount"] for node in page["nodes"]}
        if not page["pageInfo"]["hasNextPage"]:
            return sizes
        after = page["pageInfo"]["endCursor"]


def first_sync(engine: Engine, users: int, groups: int) -> str:
    """Each user is in two groups."""
    with servers.rolegate(engine.empty("people"), "--rate-limit", "0") as server:
        create(server, "Tenant", name="bench", externalId="bench")
        directory, socket, started = Directory(server), server.connection.sock, time.perf_counter()
        ids = [directory.add("Users", "userName", scim_user(number)) for number in range(users)]
        for_users, sizes = time.perf_counter() - started, {}
        for number in range(groups):
            members = ids[number::groups] + ids[(number + 1) % groups :: groups]
            group = directory.add("Groups", "displayName", scim_group(number))
            directory.change(group, "Add", members)
            sizes[f"Group {number}"] = len(members)
        seconds = time.perf_counter() - started
        require(server.connection.sock is socket, "the sync needed a second connection")
        require(group_sizes(server) == sizes, "the groups do not have the members that were sent")
    return (
        f"{users:,} users and {groups:,} groups take {seconds:.1f} s,"
        f" of which the users take {for_users:.1f} s"
    )


def one_more_member(engine: Engine, small: int, large: int, times: int) -> Iterator[str]:
    """The groups take turns. Each newcomer leaves again, untimed, so that the sizes stay."""
    sizes, database = {"small": small, "large": large}, engine.empty("people")
    members = (f"u{user},{name}" for name, size in sizes.items() for user in range(size))
    worlds.load(
        database,
        worlds.role_file(),
        worlds.csv("members.csv", "user,group", members),
        worlds.csv("grants.csv", "group,role", (f"{name},role0" for name in sizes)),
    )
    if engine.postgres:
        engine.psql("ANALYZE")
    listing = '{ tenant(id: "bench") { groups { nodes { id name } } } }'
    hand_over = """mutation($id: ID!, $to: ID) {
        updateGroup(id: $id, input: {managedById: $to}) { userErrors { message } } }"""
    groups_of = """query($id: ID!) { node(id: $id) { ... on User { groups { nodes { id } } } } }"""
    with servers.rolegate(database, "--rate-limit", "0") as server:
        directory = Directory(server)
        ids = {it["name"]: it["id"] for it in server.graphql(listing)["tenant"]["groups"]["nodes"]}
        for group in ids.values():
            server.graphql(hand_over, id=group, to=directory.id)

        def join(group: str, query: str) -> float:
            user = create(server, "User", tenantId="bench", name="Newcomer")
            time_ms = milliseconds(lambda: directory.change(group, "Add", [user], query), 1)
            joined = server.graphql(groups_of, id=user)["node"]["groups"]["nodes"]
            require(joined == [{"id": group}], f"{user} is not in {group}")
            directory.change(group, "Remove", [user], f"?{WITHOUT_MEMBERS}")
            return time_ms

        for how, query in [("as Entra asks", ""), (f"`{WITHOUT_MEMBERS}`", f"?{WITHOUT_MEMBERS}")]:
            turns = [[join(ids[name], query) for name in sizes] for _ in range(times)]
            few, many = map(statistics.median, zip(*turns, strict=True))
            yield f"{how} | {few:.2f} | {many:.2f} | {many / few:.1f}"
        require(group_sizes(server) == sizes, "the groups have changed in size")


def teams_of(person: int) -> list[int]:
    return [(person + number) % TEAMS for number in range(TEAMS_EACH)]


@contextlib.contextmanager
def issuing(count: int) -> Iterator[tuple[str, list[str]]]:
    """An issuer, and tokens for each person in turn. Each is newer than that person's last."""
    port, now = servers.free_port(), int(time.time())
    issuer = f"http://127.0.0.1:{port}"
    claims = [
        {
            "iss": issuer,
            "aud": AUDIENCE,
            "sub": f"p{number % PEOPLE}",
            "iat": now - (count - 1) // PEOPLE + number // PEOPLE,
            "exp": now + 86_400,
            "name": f"Person {number % PEOPLE}",
            "groups": [f"team{team}" for team in teams_of(number % PEOPLE)],
        }
        for number in range(count)
    ]
    command = [servers.NODE, str(servers.PEERS / "sign.js")]
    signed = json.loads(subprocess.check_output(command, input=json.dumps(claims), text=True))
    documents: dict[str, object] = {
        "/.well-known/openid-configuration": {"issuer": issuer, "jwks_uri": f"{issuer}/keys"},
        "/keys": {"keys": [signed["key"]]},
    }
    with servers.canned(port, documents):
        yield issuer, signed["tokens"]


def populate(server: Server, row: str, issuer: str) -> None:
    """With `CLAIMS`, the users and their memberships are left to the first sign-ins."""
    create(server, "Tenant", name="bench", externalId="bench")
    provider = {}
    if row != DEFAULT:
        settings = {"tenantId": "bench", "name": "Own", "issuer": issuer, "audience": AUDIENCE}
        extras = {"createUsers": True, "groupsClaim": "groups"} if row == CLAIMS else {}
        query = """mutation($input: IdentityProviderInput!) { made: createIdentityProvider(
            input: $input) { it: identityProvider { id } userErrors { message } } }"""
        provider["providerId"] = server.graphql(query, input=settings | extras)["made"]["it"]["id"]
    users = [
        create(server, "User", tenantId="bench", name=f"Person {n}", subject=f"p{n}", **provider)
        for n in range(0 if row == CLAIMS else PEOPLE)
    ]
    for team in range(TEAMS):
        name, rights = f"team{team}", [{"name": f"team{team}:use"}]
        role = create(server, "Role", tenantId="bench", name=name, permissions=rights)
        members = [user for person, user in enumerate(users) if team in teams_of(person)]
        group = {"tenantId": "bench", "name": name, "externalId": name, "roleIds": [role]}
        if row == CLAIMS:
            create(server, "Group", managedById=provider["providerId"], **group)
        else:
            create(server, "Group", memberIds=members, **group)


def decision(number: int, token: str) -> Case:
    team = teams_of(number % PEOPLE)[0]
    return Request(f"/forward-auth/bench/team{team}:use", key=token), is_empty


def denial(person: int, token: str) -> Case:
    """The token is that person's, who lacks the permission of a team that they are not in."""
    team = (teams_of(person)[-1] + 1) % TEAMS
    query = f'{{ viewer {{ name }} check(input: {{permission: "team{team}:use"}}) {{ allowed }} }}'
    expected = {"viewer": {"name": f"Person {person}"}, "check": {"allowed": False}}
    return Request("/graphql", {"query": query}, token), lambda reply: reply == {"data": expected}


def with_tokens(
    plan: Plan, engine: Engine, rows: list[str], issuer: str, tokens: list[str]
) -> None:
    """Each run has a new server, to which the same tokens are unseen again."""
    cases = [decision(number, token) for number, token in enumerate(tokens)]
    known, unseen = cases[:PEOPLE], cases[PEOPLE:]
    denied = [denial(person, token) for person, token in enumerate(tokens[:TEAMS])]

    def started(row: str) -> contextlib.AbstractContextManager[Server]:
        flags = ["--oidc-issuer", issuer, "--oidc-audience", AUDIENCE] if row == DEFAULT else []
        return servers.rolegate(databases[row], "--rate-limit", "0", *flags)

    def rates(row: str) -> tuple[float, float]:
        with started(row) as server:
            Side(row, server, [*known, *denied]).verify()
            warm = Side(row, server, known)
            cold = replace(warm, unseen=lambda: unseen)
            return warm.measure(plan.seconds).rate, cold.measure(1).rate

    databases = {row: engine.empty(f"people{number}") for number, row in enumerate(rows)}
    for row in rows:
        with started(row) as server:
            populate(server, row, issuer)
            Side(row, server, known).verify()
    rounds = [[rates(row) for row in rows] for _ in range(plan.rounds)]
    print(f"\n### Forward-auth with people's tokens, {engine.name}\n")
    print(f"| req/s | the same {PEOPLE:,} tokens | tokens never seen |\n|---|--:|--:|")
    for row, results in zip(rows, zip(*rounds, strict=True), strict=True):
        warm, cold = map(statistics.median, zip(*results, strict=True))
        print(f"| {row} | {warm:,.0f} | {cold:,.0f} |")


def arrive(plan: Plan, engines: list[Engine]) -> None:
    chosen = [it for it in (SYNC, MEMBER, DEFAULT, TENANTS, CLAIMS) if re.search(plan.rows, it)]
    require(chosen, f"no row matches {plan.rows}")
    if SYNC in chosen:
        print("\n### A first SCIM sync on one connection\n")
        for engine in engines:
            print(f"- {engine.name}: {first_sync(engine, SYNCED_USERS, SYNCED_GROUPS)}.")
    if MEMBER in chosen:
        print("\n### One more member by SCIM\n")
        print(f"| ms | group of {SMALL_GROUP} | of {LARGE_GROUP:,} | ratio |\n|---|--:|--:|--:|")
        for engine in engines:
            for line in one_more_member(engine, SMALL_GROUP, LARGE_GROUP, ADDITIONS):
                print(f"| {engine.name}, {line} |")
    if rows := [row for row in chosen if row not in (SYNC, MEMBER)]:
        with issuing(PEOPLE + UNSEEN_TOKENS) as (issuer, tokens):
            for engine in engines:
                with_tokens(plan, engine, rows, issuer, tokens)
