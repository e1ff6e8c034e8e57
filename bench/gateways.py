"""The gateway before a canned upstream: against Hive Gateway, Grafbase and a plain proxy."""

import contextlib
import functools
import itertools
import json
import re
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import servers
import worlds
from load import Case, Plan, Result, Side
from servers import WORK, Provider, Request, Server
from worlds import Engine

CALLERS = 1_000
LISTED, SHARED = 20, 100
FOLDERS = 10
# More than a plain proxy forwards on a small machine. A run that uses them up fails.
UNSEEN_A_SECOND = 50_000
HIVE, GRAFBASE, NGINX = "Hive Gateway, one process", "Grafbase, `dev` server", "nginx, plain proxy"
DENIAL = "UNAUTHORIZED_FIELD_OR_TYPE"

# An accountant may read both guarded fields, and a clerk only the amount.
RIGHTS = {"accountant": ["invoice:amount", "invoice:account"], "clerk": ["invoice:amount"]}
INVOICE = """type Invoice {{
  id: ID!
  customer: String!
  paid: Boolean!
  amount: Int {guard}: [["invoice:amount"]])
  account: String {guard}: [["invoice:account"]])
}}
"""
OUR_SCHEMA = """type Query {
  invoices: [Invoice!]!
  shared: [Invoice!]!
    @permission(name: "invoice:read", resourceType: "invoice", resourceField: "id")
}
""" + INVOICE.format(guard="@policy(policies")
THEIR_SCHEMA = """directive @requiresScopes(scopes: [[String!]!]!) on FIELD_DEFINITION
type Query { invoices: [Invoice!]! }
""" + INVOICE.format(guard="@requiresScopes(scopes")

METHOD = f"""
Each request has the RS256 token of one of {CALLERS:,} users. rolegate enforces `@policy` from live
permissions. Hive Gateway and Grafbase enforce `@requiresScopes` from the token's own scopes, which
needs no look-up. nginx checks nothing.
"""


def invoice(number: int) -> dict[str, object]:
    return {
        "id": f"i{number}",
        "customer": f"Customer {number}",
        "paid": number % 3 == 0,
        "amount": 1_000 + number,
        "account": f"NL{number:08}",
    }


def listed(**changes: object) -> dict[str, object]:
    return {"invoices": [invoice(number) | changes for number in range(LISTED)]}


def replies() -> dict[str, object]:
    """For each of the upstream's paths, what a real server would answer to the query sent there."""
    lacking = [{k: v for k, v in invoice(n).items() if k != "account"} for n in range(LISTED)]
    return {
        "/graphql": {"data": listed()},
        "/no-account": {"data": {"invoices": lacking}},
        "/shared": {"data": {"shared": [invoice(number) for number in range(SHARED)]}},
    }


def folders_of(user: int) -> set[int]:
    """Half of them. Everyone has the last, and nobody the first."""
    return {FOLDERS - 1, *(1 + (user + n) % (FOLDERS - 2) for n in range(FOLDERS // 2 - 1))}


def world(engine: Engine) -> str:
    roles = [f"{role},{right}" for role, rights in RIGHTS.items() for right in rights]
    users = (f"{role}{n},{role},{role}{n}" for role in RIGHTS for n in range(CALLERS))
    tree = [f"folder,{n},," for n in range(FOLDERS)]
    tree += [f"invoice,i{n},folder,{n % FOLDERS}" for n in range(SHARED)]
    scoped = (f"accountant{n},reader,folder,{it}" for n in range(CALLERS) for it in folders_of(n))
    database = engine.empty("gateway")
    worlds.run_import(
        database,
        worlds.csv("roles.csv", "role,permission", [*roles, "reader,invoice:read"]),
        worlds.csv("users.csv", "user,role,subject", users),
        worlds.csv("tree.csv", "resource_type,resource_id,parent_type,parent_id", tree),
        worlds.csv("grants.csv", "user,role,resource_type,resource_id", scoped),
    )
    return database


@dataclass(frozen=True)
class Stage:
    """What all the gateways share."""

    upstream: Server
    provider: Provider
    # For each role, the tokens of its holders.
    tokens: dict[str, list[str]]

    def url(self, path: str = "/graphql") -> str:
        return f"http://127.0.0.1:{self.upstream.port}{path}"


@contextlib.contextmanager
def staged() -> Iterator[Stage]:
    """One nginx is both the upstream and the OpenID provider."""
    port, now = servers.free_port(), int(time.time())
    issuer = f"http://127.0.0.1:{port}"
    provider = Provider(issuer, "invoices", f"{issuer}/keys")
    common = {"iss": issuer, "aud": provider.audience, "iat": now, "exp": now + 86_400}
    claims = [
        common | {"sub": f"{role}{n}", "scope": " ".join(rights)}
        for role, rights in RIGHTS.items()
        for n in range(CALLERS)
    ]
    command = [servers.NODE, str(servers.PEERS / "sign.js")]
    signed = json.loads(subprocess.check_output(command, input=json.dumps(claims), text=True))
    in_order = iter(signed["tokens"])
    tokens = {role: list(itertools.islice(in_order, CALLERS)) for role in RIGHTS}
    documents = {
        "/.well-known/openid-configuration": {"issuer": issuer, "jwks_uri": provider.keys_url},
        "/keys": {"keys": [signed["key"]]},
    }
    with servers.canned(port, replies() | documents) as upstream:
        yield Stage(upstream, provider, tokens)


def schema_file(name: str, text: str) -> Path:
    (WORK / name).write_text(text)
    return WORK / name


def query(path: str, token: str, field: str = "invoices", name: str = "Invoices") -> Request:
    text = f"query {name} {{ {field} {{ id customer paid amount account }} }}"
    return Request(path, {"query": text}, token)


def is_data(expected: object) -> Callable[[Any], bool]:
    return lambda reply: "errors" not in reply and reply["data"] == expected


def denies_account(reply: Any, code: str = DENIAL) -> bool:
    """There are errors, all of them about that field, and the reply has no value of it."""
    errors = reply.get("errors", [])
    reasons = {(error["extensions"]["code"], error["path"][-1]) for error in errors}
    return reasons == {(code, "account")} and '"NL' not in json.dumps(reply)


def prove_guard(side: Side, stage: Stage, code: str = DENIAL, status: int = 200) -> None:
    """A clerk is refused the account, and so are an accountant's claims with another signature."""
    sound, clerk = side.cases[0][0], stage.tokens["clerk"][0]
    forged = f"{sound.key.rpartition('.')[0]}.{clerk.rpartition('.')[2]}"
    cases: list[Case] = [
        (replace(sound, key=clerk, status=status), functools.partial(denies_account, code=code)),
        (replace(sound, key=forged, status=401), lambda reply: not reply.get("data")),
    ]
    Side(side.name, side.server, cases).verify()


def allowed(name: str, server: Server, stage: Stage, path: str = "/gateway") -> Side:
    is_whole = is_data(listed())
    cases = [(query(path, token), is_whole) for token in stage.tokens["accountant"]]
    return Side(name, server, cases, has=[f"NL{LISTED - 1:08}"])


def guarded(name: str, server: Server, stage: Stage) -> Side:
    side = allowed(name, server, stage)
    prove_guard(side, stage)
    return side


def denied(name: str, server: Server, stage: Stage) -> Side:
    rest = listed(account=None)
    cases: list[Case] = [
        (query("/gateway", token), lambda reply: denies_account(reply) and reply["data"] == rest)
        for token in stage.tokens["clerk"]
    ]
    return Side(name, server, cases, has=[DENIAL, f"Customer {LISTED - 1}"], lacks=["NL0"])


def filtered(name: str, server: Server, stage: Stage) -> Side:
    def case(user: int, token: str) -> Case:
        folders = folders_of(user)
        visible = [invoice(number) for number in range(SHARED) if number % FOLDERS in folders]
        return query("/gateway", token, "shared"), is_data({"shared": visible})

    cases = list(itertools.starmap(case, enumerate(stage.tokens["accountant"])))
    side = Side(name, server, cases, has=[f"NL{SHARED - 1:08}"])
    return replace(side, lacks=[*side.lacks, f"NL{0:08}"])


def cold(seconds: int, name: str, server: Server, stage: Stage) -> Side:
    """The documents differ in the operation's name, since the canned reply fixes their fields."""
    callers = zip(itertools.count(), itertools.cycle(stage.tokens["accountant"]))
    is_whole = is_data(listed())

    def unseen() -> list[Case]:
        some = itertools.islice(callers, UNSEEN_A_SECOND * seconds)
        return [(query("/gateway", token, name=f"Invoices{n}"), is_whole) for n, token in some]

    return replace(guarded(name, server, stage), unseen=unseen)


@contextlib.contextmanager
def then_idle() -> Iterator[None]:
    """A slow server still works on requests when wrk hangs up, which would cost the next side."""
    yield
    time.sleep(0.5)


def peers(plan: Plan, stage: Stage, stack: contextlib.ExitStack) -> Iterator[Side]:
    guarding = stage.url(), schema_file("scopes.graphql", THEIR_SCHEMA), stage.provider
    if re.search(plan.rows, HIVE):
        side = allowed(HIVE, stack.enter_context(servers.hive(*guarding)), stage, "/graphql")
        prove_guard(side, stage, status=401)
        # V8 goes on optimizing it for thousands of requests.
        yield replace(side, warm_up_seconds=60, during=then_idle)
    if re.search(plan.rows, GRAFBASE):
        server = stack.enter_context(servers.grafbase(*guarding))
        side = allowed(GRAFBASE, server, stage, "/graphql")
        prove_guard(side, stage, code="UNAUTHORIZED")
        yield replace(side, warm_up_seconds=5)
    if re.search(plan.rows, NGINX):
        server = stack.enter_context(servers.plain_proxy(stage.upstream.port))
        yield allowed(NGINX, server, stage, "/graphql")


def ours(plan: Plan, stage: Stage, stack: contextlib.ExitStack, engine: Engine) -> Iterator[Side]:
    """Each row has a server of its own, and so its own upstream path and its own peak memory."""
    rows: dict[str, tuple[str, Callable[[str, Server, Stage], Side]]] = {
        "all allowed": ("/graphql", guarded),
        "one field denied": ("/no-account", denied),
        f"{SHARED} filtered to half": ("/shared", filtered),
        "documents never seen": ("/graphql", functools.partial(cold, plan.seconds)),
    }
    database = functools.cache(lambda: world(engine))
    flags = ["--upstream-schema", str(schema_file("policies.graphql", OUR_SCHEMA))]
    flags += ["--oidc-issuer", stage.provider.issuer, "--oidc-audience", stage.provider.audience]
    flags += ["--rate-limit", "0"]
    for row, (path, make) in rows.items():
        if re.search(plan.rows, name := f"{engine.name}, {row}"):
            server = servers.rolegate(database(), "--upstream", stage.url(path), *flags)
            yield make(name, stack.enter_context(server), stage)


def ratios(rate: float, results: dict[str, Result]) -> Iterable[str]:
    for peer, form in [
        (HIVE, "{:.1f} times Hive Gateway's rate"),
        (GRAFBASE, "{:.1f} times that of Grafbase's `dev` server"),
        (NGINX, "{:.0%} of the plain proxy's"),
    ]:
        if peer in results:
            yield form.format(rate / results[peer].rate)


def against_peers(plan: Plan, engines: list[Engine]) -> None:
    with staged() as stage, contextlib.ExitStack() as stack:
        sides = list(peers(plan, stage, stack))
        for engine in engines:
            sides += ours(plan, stage, stack, engine)
        if not sides:
            raise RuntimeError(f"no row matches {plan.rows}")
        results = plan.compare(f"A query of {LISTED} objects with two guarded fields", sides)
    for engine in engines:
        if not (whole := results.get(first := f"{engine.name}, all allowed")):
            continue
        if shares := "; ".join(ratios(whole.rate, results)):
            print(f"- {first}: {shares}.")
        for name, result in results.items():
            if name.startswith(engine.name) and name != first:
                print(f"- {name}: {result.rate / whole.rate:.0%} of the rate with all allowed.")
    print(METHOD)
