"""Further costly requests of one tenant, measured as in `neighbours`."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator

import neighbours
import writes
from load import Plan, raw
from neighbours import HOLDERS, key_for, send
from servers import ROOT, Request, Server
from worlds import Engine

import decisions

FLOOD_CONNECTIONS = 500
RUNAWAY = "subject.attributes.list.all(a, subject.attributes.list.all(b, a + b > -%d))"


def flood(server: Server, requests: list[Request]) -> str:
    """Keeps many connections busy for three seconds."""
    send(server, requests[0])
    with tempfile.NamedTemporaryFile() as file:
        file.writelines(raw(request) + b"\0" for request in requests)
        file.flush()
        command = ["wrk", "-t1", f"-c{FLOOD_CONNECTIONS}", "-d3s", "--timeout=20s", "-s"]
        command += [f"{ROOT}/bench/load.lua", f"http://127.0.0.1:{server.port}"]
        output = subprocess.check_output([*command, "--", file.name, "status"], text=True)
    return "some refused" if json.loads(output.splitlines()[-1])["errors"] else "answered"


def loads(server: Server, _: Engine) -> Iterator[tuple[str, Callable[[], str]]]:
    admin = key_for(server, roleIds=["account-administrator"])

    def asking(query: str, times: int = 1, **variables: object) -> Callable[[], str]:
        request = Request("/graphql", {"query": query, "variables": variables}, admin)
        return lambda: send(server, request, times)

    def changing(call: str, declared: str = "", **variables: object) -> Callable[[], str]:
        query = f"mutation {declared} {{ {call} {{ userErrors {{ code message }} }} }}"
        return asking(query, 1, **variables)

    def create(noun: str, **fields: object) -> str:
        return writes.create(server, noun, tenantId="bench", **fields)

    def evaluation(user: str) -> dict[str, object]:
        return decisions.evaluation(0, True) | {"subject": {"type": "user", "id": user}}

    def about(*users: str) -> Callable[[], str]:
        requests = [Request(decisions.EVALUATION, evaluation(user), admin) for user in users]
        return lambda: flood(server, requests)

    many = f"{FLOOD_CONNECTIONS} connections ask about"
    entries = [{"name": "doc:*", "condition": RUNAWAY % (n + 1)} for n in range(5)]
    slow = create("Role", name="slow", permissions=entries)
    attributes = {"list": [1] * 300}
    create("User", name="Slow", externalId="slow", attributes=attributes, roleIds=[slow])
    yield f"{many} a user whose conditions run out of steps", about("slow")
    yield f"{many} users who do not exist", about(*(f"nobody{n}" for n in range(100_000)))

    roles = [create("Role", name=f"tiny{n}") for n in range(5_000)]
    create("User", name="Laden", externalId="laden", roleIds=roles)
    yield f"{many} a user with 5,000 roles", about("laden")
    turns = [{}, {"subject": {"type": "user", "id": "u7"}}] * 500
    batch = Request(f"{decisions.EVALUATION}s", evaluation("laden") | {"evaluations": turns}, admin)
    yield "16 batches of 1,000 about that user", lambda: send(server, batch, 16)

    checks = " ".join(f"a{n}: check(input: $it) {{ allowed }}" for n in range(1_200))
    question = {"permission": "a:b", "context": {"list": [1] * 30_000}}
    query = f"query($it: CheckInput!) {{ {checks} }}"
    yield "a 60 kB variable under 1,200 aliases, four at once", asking(query, 4, it=question)

    count = 'a%d: users(filter: {search: "nobody%d"}) { totalCount }'
    searches = " ".join(count % (n, n) for n in range(25))
    yield "16 requests of 25 fruitless searches", asking(f"{{ tenant {{ {searches} }} }}", 16)

    creations = " ".join(f"a{n}: createUser(input: $it) {{ ...errors }}" for n in range(1_000))
    query = f"""mutation($it: CreateUserInput!) {{ {creations} }}
        fragment errors on UserPayload {{ userErrors {{ code }} }}"""
    yield "four requests of 1,000 mutations", asking(query, 4, it={"name": "New"})

    largest = [{"name": f"{'long' * 15}:{n}"} for n in range(20_000)]
    yield (
        "creating a role with 20,000 permissions",
        changing(
            'createRole(input: {name: "Largest", permissions: $it})',
            "($it: [PermissionInput!])",
            it=largest,
        ),
    )
    log = "{ tenant { auditEvents(first: 1000) { nodes { before after } } } }"
    yield "16 pages of 1,000 audit events", asking(log, 16)

    group = create("Group", name="Everyone", roleIds=[slow])
    joining = f'updateGroup(id: "{group}", input: {{addMemberIds: $it}})'
    parts = ([f"u{n}" for n in range(at, at + 10_000)] for at in range(0, HOLDERS, 10_000))
    joinings = [changing(joining, "($it: [ID!])", it=part) for part in parts]
    yield (
        "adding 10,000 members to a group, ten times",
        lambda: " or ".join(sorted({join() for join in joinings})),
    )
    yield f"deleting that group of {HOLDERS:,}", changing(f'deleteGroup(id: "{group}")')


def noisy(plan: Plan, engines: list[Engine]) -> None:
    neighbours.noisy(plan, engines, loads)
