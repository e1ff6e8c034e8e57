"""Each file of ../shared/inputs gives the result that the README there calls right."""

import subprocess

from support.gateway import BINARY, SHARED, databases

FOLDER = SHARED / "inputs"
ADA, BEN, CY, DEE, ELI = (f"{name}@example.com" for name in ("ada", "ben", "cy", "dee", "eli"))
READ, APPROVE, RUN = "invoice:read", "invoice:approve", "payroll:run"

# For each file, every pair of a user and a permission that is in force afterwards.
GRANTS = {
    "database-dump.csv": {ADA: {READ}, BEN: set(), CY: set()},
    "account-flags.csv": {ADA: {READ}, BEN: set(), CY: set()},
    "status-words.csv": {ADA: {READ}, BEN: set(), CY: set(), DEE: set(), ELI: set()},
    "people-with-role-and-group.csv": {ADA: {RUN}, BEN: {READ}},
    "null-cells.csv": {"ada": {READ, APPROVE}, "ben": {READ}, "NULL": set()},
    "user-id-header.csv": {"U-101": {READ}, "U-102": {READ, APPROVE}},
    "email-header.csv": {ADA: {READ}, BEN: {READ, APPROVE}},
    "username-roles.csv": {"ada": {READ}, "ben": {READ, RUN}},
    "casbin-policy.csv": {"ada": {"report:read", "report:write"}, "ben": {"report:read"}},
    "keycloak-realm.json": {"ada": {READ}, "ben": set()},
    "grants.xlsx": {ADA: {READ}, BEN: {READ, APPROVE}},
    "day-first.csv": {ADA: {READ}, BEN: {READ, APPROVE}},
}
ROLES = {
    "roles.csv": {"Clerk": {READ}, "Approver": {READ, APPROVE}, "Payroll Admin": {RUN}},
    "allowed-false.csv": {"Intern": {READ}},
    "role-name-header.csv": {"Cashier": {"till:open", "sale:create"}},
    "matrix.csv": {"Cashier": {"till:open"}, "Supervisor": {"till:open", "sale:refund"}},
    "look-alike-roles.csv": {
        "Payroll Admin": {
            f"payroll:{verb}" for verb in ("run", "read", "export", "close", "reopen")
        }
    },
}
GROUPS = {
    "people-with-role-and-group.csv": {"Finance": ({ADA, BEN}, 0)},
    "group-members.csv": {"finance@example.com": ({ADA, BEN}, 0)},
    "keycloak-realm.json": {"Finance": ({"ada"}, 1)},
}
INACTIVE = {"keycloak-users.json": {"ben"}, "keycloak-realm.json": {"ben"}}
NOTES = {
    "inner-star.csv": [f"{name} is no wildcard" for name in ("*:read", "*:export", "ledger/*")],
    "keycloak-users.json": ["Read as Keycloak users"],
}
REFUSALS = {
    "assignment-columns.csv": [":5: The effective_from", "is in the future"],
    "scoped-grants.csv": [":2: The scope_type", ":3: The scope_type"],
    "azure-role.json": [":1: This looks like an Azure role"],
    "okta-users.json": [":2: This looks like an Okta user", "does not know"],
    "letter-case.csv": [':3: "Ben@Example.com" and "ben@example.com"'],
    "several-groups.csv": [':2: The group "Finance, Audit" looks like a list'],
}
PERMISSIONS = {READ, APPROVE, RUN, "report:read", "report:write"}

TENANT = """query($id: ID!) { tenant(id: $id) {
    users { nodes { externalId active grants { nodes { expiresAt } } } }
    roles { nodes { name permissions { nodes { name } } } }
    groups { nodes { name grants { totalCount } members { nodes { externalId } } } } } }"""
CHECK = "query($input: CheckInput!) { check(input: $input) { allowed } }"


def values(connection, field):
    return {node[field] for node in connection["nodes"]}


def allowed(gateway, tenant, user):
    def may(permission):
        question = {"tenantId": tenant, "actorId": user, "permission": permission}
        return gateway.graphql(CHECK, input=question)["check"]["allowed"]

    return set(filter(may, PERMISSIONS))


def check_result(gateway, name, tenant):
    for user, expected in GRANTS.get(name, {}).items():
        assert allowed(gateway, name, user) == expected, (name, user)
    roles = {role["name"]: values(role["permissions"], "name") for role in tenant["roles"]["nodes"]}
    assert ROLES.get(name, {}).items() <= roles.items(), (name, roles)
    groups = {
        group["name"]: (values(group["members"], "externalId"), group["grants"]["totalCount"])
        for group in tenant["groups"]["nodes"]
    }
    assert groups == GROUPS.get(name, {}), (name, groups)
    users = {user["externalId"]: user for user in tenant["users"]["nodes"]}
    assert not any(users[user]["active"] for user in INACTIVE.get(name, ())), name
    if name == "look-alike-roles.csv":
        assert sum("Payroll" in role for role in roles) == 1, roles
    if name == "day-first.csv":
        assert "2099-04-03T00:00:00Z" in values(users[BEN]["grants"], "expiresAt")


def check_file(database, gateway, name):
    files = dict.fromkeys(["roles.csv", name])
    command = [BINARY, "import", "--tenant", name, "--create", *files]
    ran = subprocess.run(
        command, env=database.env, cwd=FOLDER, capture_output=True, text=True, check=False
    )
    for part in NOTES.get(name, []) + REFUSALS.get(name, []):
        assert part in ran.stdout + ran.stderr, (name, part, ran.stdout, ran.stderr)
    assert ran.returncode == (name in REFUSALS), (name, ran.stderr)
    tenant = gateway.graphql(TENANT, id=name)["tenant"]
    if name in REFUSALS:
        assert tenant is None, f"{name} was refused, and wrote"
    else:
        check_result(gateway, name, tenant)


names = {path.name for path in FOLDER.iterdir()} - {"README.md"}
expected = {*GRANTS, *ROLES, *GROUPS, *INACTIVE, *NOTES, *REFUSALS}
assert names == expected, f"files and results differ: {names ^ expected}"
for database in databases():
    with database.serve() as gateway:
        for name in sorted(names):
            check_file(database, gateway, name)
    print(f"{database.kind}: {len(names)} files give their right results")
