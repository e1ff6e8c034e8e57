"""Imports HP Labs' access data, and checks the answers over HTTP against the published pairs."""

import csv
import itertools

from support.gateway import SHARED, databases

PAIRS = {"healthcare": 1_486, "americas_small": 105_205}

PERMISSIONS = """query($tenant: ID!, $after: String) { tenant(id: $tenant) {
    users(first: 200, after: $after) {
        pageInfo { hasNextPage endCursor }
        nodes { externalId permissions(first: 1000) { pageInfo { hasNextPage } nodes { name } } }
    } } }"""


def published(name):
    with open(SHARED / "data/hp" / name / "expected.csv", newline="") as file:
        pairs = {(row["user"], row["permission"]) for row in csv.DictReader(file)}
    assert len(pairs) == PAIRS[name], f"{name} has {len(pairs)} pairs"
    return pairs


def listed(gateway, tenant):
    """Every user's permissions, apart from the gateway's own, which all members hold."""
    after = None
    while True:
        users = gateway.graphql(PERMISSIONS, tenant=tenant, after=after)["tenant"]["users"]
        for user in users["nodes"]:
            assert not user["permissions"]["pageInfo"]["hasNextPage"]
            names = (entry["name"] for entry in user["permissions"]["nodes"])
            yield from ((user["externalId"], n) for n in names if not n.startswith("rolegate:"))
        if not users["pageInfo"]["hasNextPage"]:
            return
        after = users["pageInfo"]["endCursor"]


def allowed(gateway, tenant, pairs):
    query = "query($input: CheckInput!) { check(input: $input) { allowed } }"
    for user, permission in pairs:
        asked = {"tenantId": tenant, "actorId": user, "permission": permission}
        if gateway.graphql(query, input=asked)["check"]["allowed"]:
            yield user, permission


def compare(what, found, expected):
    extra, missing = sorted(found - expected), sorted(expected - found)
    assert not extra and not missing, f"{what}: extra {extra[:5]}, missing {missing[:5]}"
    print(f"{what}: {len(found)} pairs, as published")


def main():
    for database in databases():
        for name in PAIRS:
            folder = SHARED / "data/hp" / name
            files = folder / "grants.csv", folder / "roles.csv"
            database.run("import", "--tenant", name, "--create", *files)
        with database.serve() as gateway:
            for name in PAIRS:
                found = set(listed(gateway, name))
                compare(f"{database.kind}, permissions in {name}", found, published(name))
            expected = published("healthcare")
            users, permissions = (set(side) for side in zip(*expected, strict=True))
            every = list(itertools.product(users, permissions))
            assert len(every) == 2_116
            found = set(allowed(gateway, "healthcare", every))
            compare(f"{database.kind}, {len(every)} checks in healthcare", found, expected)


if __name__ == "__main__":
    main()
