"""Writes: 32 clients in 32 tenants, beside pgbench's transaction of three inserts."""

import re
import statistics
import subprocess

import servers
from load import Case, Plan, Side
from servers import Request, Server
from worlds import Engine

TENANTS = 32
USERS_IN_TURN = 8
TABLES = """DROP SCHEMA IF EXISTS inserts CASCADE; CREATE SCHEMA inserts; SET search_path = inserts;
    CREATE TABLE things (id uuid PRIMARY KEY, name text NOT NULL);
    CREATE TABLE links (id uuid PRIMARY KEY, name text NOT NULL);
    CREATE TABLE events (id uuid PRIMARY KEY, name text NOT NULL);"""
INSERT = "INSERT INTO inserts.{} VALUES (gen_random_uuid(), 'a name');\n"
EVENTS = "{ tenant { auditEvents(filter: {includeDescendants: true}) { totalCount } } }"


def pgbench(engine: Engine, plan: Plan) -> float:
    engine.psql(TABLES)
    script = "BEGIN;\n" + "".join(map(INSERT.format, ["things", "links", "events"])) + "COMMIT;\n"
    command = ["pgbench", "-n", "-Mprepared", f"-c{TENANTS}", f"-T{plan.seconds}", "-f-"]

    def rate() -> float:
        output = subprocess.check_output([*command, str(engine.postgres)], input=script, text=True)
        return float(re.findall(r"tps = ([\d.]+)", output)[0])

    return statistics.median(rate() for _ in range(plan.rounds))


def create(server: Server, noun: str, **fields: object) -> str:
    query = f"""mutation($input: Create{noun}Input!) {{ made: create{noun}(input: $input) {{
        it: {noun[0].lower()}{noun[1:]} {{ id }} userErrors {{ message }} }} }}"""
    return str(server.graphql(query, input=fields)["made"]["it"]["id"])


def administrator(server: Server, tenant: str) -> str:
    roles = ["account-administrator"]
    actor = create(server, "ServiceActor", tenantId=tenant, name="Writer", roleIds=roles)
    query = "mutation($id: ID!) { made: createCredential(actorId: $id) { secret } }"
    return str(server.graphql(query, id=actor)["made"]["secret"])


def mutation(call: str, key: str) -> Case:
    request = Request(
        "/graphql", {"query": f"mutation {{ it: {call} {{ userErrors {{ code }} }} }}"}, key
    )
    return request, lambda reply: reply == {"data": {"it": {"userErrors": []}}}


def sides(server: Server) -> list[Side]:
    creations, grants = [], []
    for number in range(TENANTS):
        tenant = create(server, "Tenant", name=f"t{number}")
        key = administrator(server, tenant)
        role = create(server, "Role", tenantId=tenant, name="R", permissions=[{"name": "a:b"}])
        users = [create(server, "User", tenantId=tenant, name="U") for _ in range(USERS_IN_TURN)]
        creations.append(mutation('createUser(input: {name: "New"})', key))
        grants.append([(f'Role(granteeId: "{user}", roleId: "{role}")', key) for user in users])
    in_turn = [grant for across in zip(*grants, strict=True) for grant in across]
    toggles = [mutation(verb + call, key) for verb in ("grant", "revoke") for call, key in in_turn]

    def events() -> int:
        return int(server.graphql(EVENTS)["tenant"]["auditEvents"]["totalCount"])

    return [
        Side("creating users", server, creations, connections=TENANTS, effects=events),
        Side("granting and revoking", server, toggles, connections=TENANTS, effects=events),
    ]


def side_by_side(plan: Plan, engines: list[Engine]) -> None:
    for engine in engines:
        with servers.rolegate(engine.empty("writes")) as server:
            results = plan.compare(f"Writes in {TENANTS} tenants, {engine.name}", sides(server))
        if engine.postgres:
            peer = pgbench(engine, plan)
            shares = (f"{name} {result.rate / peer:.0%}" for name, result in results.items())
            print(f"- pgbench commits {peer:,.0f} transactions a second: {', '.join(shares)}.")
