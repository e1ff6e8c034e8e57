"""Runs scim2-tester, unmodified, on each database, with a key that may only write actors."""

import sys
from collections import Counter

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server

from support.gateway import databases


def check(gateway):
    """Returns the results of all the tester's checks."""
    gateway.create("Tenant", name="Acme", externalId="acme")
    permissions = [{"name": "rolegate:actors:write"}]
    role = gateway.create("Role", tenantId="acme", name="SCIM", permissions=permissions)
    _, service = gateway.service(tenantId="acme", roleIds=[role])
    headers = {"Authorization": f"Bearer {service.key}"}
    with Client(base_url=f"{gateway.url}/scim/v2", headers=headers, trust_env=False) as http:
        return check_server(SyncSCIMClient(http), seed=1)


for database in databases():
    with database.serve() as server:
        results = check(server)
    passing = (Status.SUCCESS, Status.COMPLIANT, Status.ACCEPTABLE)
    if faults := [each for each in results if each.status not in passing]:
        sys.exit("\n".join(f"{each.status.name} {each.title}: {each.reason}" for each in faults))
    # The tester stops early, and reports nothing, if it cannot make sense of the discovery.
    kinds = Counter(each.resource_type for each in results)
    assert kinds["User"] and kinds["Group"], kinds
    print(f"All {len(results)} checks of scim2-tester pass on {database.kind}.")
