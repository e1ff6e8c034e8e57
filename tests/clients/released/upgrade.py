"""Upgrades beside a running replica of an earlier version, which must give no stale answer.

That version has to be built first, so this is no part of .ci/run:

    tests/clients/python released.upgrade PATH_OF_THE_EARLIER_BINARY
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

from support.gateway import Gateway, databases

ROUNDS = 15
GRANT = """mutation($user: ID!, $role: ID!) {
    it: %sRole(granteeId: $user, roleId: $role) { userErrors { code } } }"""
CHECK = "query($input: CheckInput!) { check(input: $input) { allowed } }"


def may(replica, tenant, user):
    question = {"tenantId": tenant, "actorId": user, "permission": "pay"}
    return replica.graphql(CHECK, input=question)["check"]["allowed"]


def toggle(replicas, tenant, number):
    permissions = [{"name": "pay"}]
    role = replicas[0].create("Role", tenantId=tenant, name=f"R{number}", permissions=permissions)
    user = replicas[1].create("User", tenantId=tenant, name="U")
    for turn in range(2 * ROUNDS):
        is_granted = turn % 2 == 0
        writer = replicas[(turn // 2 + number) % 2]
        query = GRANT % ("grant" if is_granted else "revoke")
        body = {"query": query, "variables": {"user": user, "role": role}}
        # The earlier version may lose a deadlock, and then says that it has failed.
        while "errors" in (reply := writer.request("POST", "/graphql", body)[2]):
            assert writer is replicas[0], reply
        assert reply["data"]["it"]["userErrors"] == [], reply
        assert [may(replica, tenant, user) for replica in replicas] == [is_granted] * 2


def check_a_revoked_key(old, new):
    actor, service = new.service()
    at_old = Gateway(old.url, service.key)
    assert at_old.graphql("{ viewer { id } }")["viewer"]["id"] == actor
    query = """query($id: ID!) {
        node(id: $id) { ... on ServiceActor { credentials { nodes { id } } } } }"""
    key = new.graphql(query, id=actor)["node"]["credentials"]["nodes"][0]["id"]
    new.graphql("mutation($id: ID!) { revokeCredential(id: $id) { userErrors { code } } }", id=key)
    assert at_old.request("POST", "/graphql", {"query": "{ viewer { id } }"})[0] == 401


def check_a_large_import(database, old, tenant):
    for expires, is_granted in [("never", True), ("2020-01-01", False)]:
        with tempfile.NamedTemporaryFile("w") as file:
            file.write("user,role,expires\n")
            file.writelines(f"u{n},R0,{expires}\n" for n in range(3_000))
            file.flush()
            database.run("import", "--tenant", tenant, file.name)
        assert may(old, tenant, "u2999") is is_granted


for database in databases():
    with database.serve(binary=sys.argv[1]) as old:
        parent = old.create("Tenant", name="Parent")
        tenants = [parent, *(old.create("Tenant", name=n, parentId=parent) for n in "AB")]
        with database.serve() as new, ThreadPoolExecutor(9) as pool:
            runs = [pool.submit(toggle, [old, new], t, n) for t in tenants for n in range(3)]
            for run in runs:
                run.result()
            check_a_revoked_key(old, new)
            check_a_large_import(database, old, tenants[1])
    print(f"{database.kind}: the earlier replica gave no stale answer")
