"""Sends seeded, generated requests to every REST route, and holds the replies to openapi.json."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from support.gateway import ROOT, databases
from support.ledger import sql

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
EXAMPLES = sys.argv[1] if len(sys.argv) > 1 else 20
REVISION = "SELECT revision FROM head"
TENANT = "tnt_acme"
OCS_IDS = {
    "role": "0a1b2c3d-0000-4000-8000-00000000000a",
    "user": "0a1b2c3d-0000-4000-8000-00000000000b",
}
OTHER_IDS = {"role": "rol_agent", "user": "usr_ada"}


def fill(gateway):
    """Things for the paths to name, since random ids would never get past a 404."""
    gateway.create("Tenant", name="Acme", externalId=TENANT, catalogs=["OCS", "TULIP"])
    skills = [{"name": "Search", "externalId": "skl_search"}]
    repository = gateway.create("Repository", tenantId=TENANT, name="Main", skills=skills)
    for ids in (OCS_IDS, OTHER_IDS):
        role, user = ids["role"], ids["user"]
        gateway.create("Role", tenantId=TENANT, name=role, externalId=role, repositoryId=repository)
        gateway.create("User", tenantId=TENANT, name=user, externalId=user, roleIds=[role])
    return gateway.service(tenantId=TENANT, roleIds=["account-administrator"])[1]


def configuration():
    """Points each route at the things that `fill` made."""
    lines = []
    for path, operations in json.loads((ROOT / "openapi.json").read_text())["paths"].items():
        for operation in operations.values():
            ids = OCS_IDS if operation["tags"] == ["OCS"] else OTHER_IDS
            ids = {"tenant": TENANT} | ids
            fixed = [f'"path.{name}" = "{id}"' for name, id in ids.items() if f"{{{name}}}" in path]
            lines += [
                "[[operations]]",
                f'include-operation-id = "{operation["operationId"]}"',
                f"parameters = {{ {', '.join(fixed)} }}",
            ]
    return "\n".join(lines)


def fuzz(gateway, seed, selection):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "schemathesis.toml").write_text(configuration())
        options = {
            "--url": gateway.url,
            "--header": f"Authorization: Bearer {gateway.key}",
            "--checks": ",".join(CHECKS),
            "--phases": "coverage,fuzzing",
            "--mode": "all",
            "--seed": seed,
            "--max-examples": EXAMPLES,
            # Followed, the 302 of a repeated create would look like a 200.
            "--max-redirects": 0,
            "--generation-database": "none",
        }
        flags = [f"{name}={value}" for name, value in options.items()]
        command = ["schemathesis", "run", str(ROOT / "openapi.json"), selection, *flags]
        subprocess.run(command, cwd=folder, check=True, timeout=900)


for seed, database in enumerate(databases(), start=1):
    print(f"schemathesis on {database.kind}", flush=True)
    with database.serve() as server:
        administrator = fill(server)
        # Deletions go last, or they would leave the other routes nothing to work on.
        for selection in ("--exclude-method=DELETE", "--include-method=DELETE"):
            before = sql(database, REVISION)
            fuzz(administrator, seed, selection)
            # Refusals conform too, so a run in which every request got 401 or 404 would pass.
            assert sql(database, REVISION) > before, f"no request with {selection} changed anything"
