"""Imports, start-up time and idle memory."""

import time
from pathlib import Path

import servers
import worlds
from load import Plan
from worlds import Engine


def start_up(_: Plan, engines: list[Engine]) -> None:
    print("\n### Start-up on 100,000 users\n")
    for engine in engines:
        with servers.rolegate(worlds.one_tenant(engine, 100_000)) as server:
            server.graphql("{ viewer { id } }")
            time.sleep(1)
            ready, idle = server.ready_seconds * 1e3, server.megabytes("VmRSS")
        print(f"- {engine.name}: ready in {ready:.0f} ms, idle at {idle:.0f} MB.")


def measured_import(engine: Engine, what: str, files: list[Path], query: str, count: int) -> float:
    database = engine.empty("imported")
    seconds, megabytes = worlds.run_import(database, *files)
    with servers.rolegate(database) as server:
        found = server.graphql(f'{{ tenant(id: "bench") {{ {query} }} }}')["tenant"]
    if f"'totalCount': {count}}}" not in str(found):
        raise RuntimeError(f"the import of {what} gave {found}")
    print(f"- {engine.name}, {what}: {seconds:.1f} s, {megabytes:.0f} MB.")
    return seconds


def import_grants(engine: Engine, grants: int) -> float:
    """Three grants for each user, none of whom exists yet."""
    rows = (f"u{n // 3},role{(n // 3 + n % 3) % worlds.ROLES}" for n in range(grants))
    files = [worlds.role_file(), worlds.csv("grants.csv", "user,role", rows)]
    users = (grants + 2) // 3
    return measured_import(engine, f"{grants:,} grants", files, "users { totalCount }", users)


def imports(_: Plan, engines: list[Engine]) -> None:
    print("\n### Imports\n")
    largest = 'roles(filter: {name: "largest"}) { nodes { permissions { totalCount } } }'
    for engine in engines:
        rows = (
            f"{'largest' if n < 14_000 else f'role{n % 2_000}'},service{n % 97}.thing{n}.get"
            for n in range(200_000)
        )
        files = [worlds.csv("permissions.csv", "role,permission", rows)]
        measured_import(engine, "200,000 `role,permission` rows", files, largest, 14_000)
        small, large = import_grants(engine, 100_000), import_grants(engine, 1_000_000)
        print(f"- {engine.name}: ten times the grants take {large / small:.1f} times as long.")
