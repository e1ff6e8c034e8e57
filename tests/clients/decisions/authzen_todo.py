"""Replays the AuthZEN working group's Todo interop set, in a world made through GraphQL."""

import json
import re

from support.gateway import SHARED, databases

PUBLISHED_REQUESTS = 43
IS_OWNER = "resource.properties.ownerID == subject.email"
# For each role, those that it includes, and its permissions with their conditions.
ROLES = {
    "viewer": ([], {"user:can_read_user": None, "todo:can_read_todos": None}),
    "editor": (
        ["viewer"],
        {
            "todo:can_create_todo": None,
            "todo:can_update_todo": IS_OWNER,
            "todo:can_delete_todo": IS_OWNER,
        },
    ),
    "admin": (["editor"], {"todo:can_delete_todo": None}),
    "evil_genius": (["editor"], {"todo:can_update_todo": None}),
}


def read_cases():
    """Each case as its endpoint, its request and the whole reply expected."""
    published = json.loads((SHARED / "data/authzen/todo.json").read_text())
    return [
        (endpoint, case["request"], {field: case["expected"]})
        for endpoint, field in (("evaluation", "decision"), ("evaluations", "evaluations"))
        for case in published[endpoint]
    ]


def read_people(cases):
    """The data's README gives only the start of each subject id; the requests have the rest."""
    subjects = {request["subject"]["id"] for _, request, _ in cases}
    readme = (SHARED / "data/README.md").read_text()
    for prefix, email, roles in re.findall(r"\| `(\w+)` \| (\S+@\S+) \| (.+) \|", readme):
        [subject] = (subject for subject in subjects if subject.startswith(prefix))
        yield subject, email, roles.split(", ")


def build_world(root, people):
    """Returns a caller that may ask for decisions in the new tenant, as an application would."""
    tenant = root.create("Tenant", name="Todo")
    role_ids = {}
    for role, (includes, conditions) in ROLES.items():
        permissions = [{"name": name, "condition": when} for name, when in conditions.items()]
        included = [role_ids[name] for name in includes]
        role_ids[role] = root.create(
            "Role", tenantId=tenant, name=role, includeIds=included, permissions=permissions
        )
    for subject, email, roles in people:
        held = [role_ids[name] for name in roles]
        root.create("User", tenantId=tenant, name=email, email=email, subject=subject, roleIds=held)
    may_ask = [{"name": "rolegate:check"}]
    asker = root.create("Role", tenantId=tenant, name="Asker", permissions=may_ask)
    _, application = root.service(tenantId=tenant, roleIds=[asker])
    return application


def main():
    cases = read_cases()
    assert len(cases) == PUBLISHED_REQUESTS, len(cases)
    for database in databases():
        with database.serve() as root:
            application = build_world(root, read_people(cases))
            for endpoint, request, expected in cases:
                status, _, reply = application.request("POST", f"/access/v1/{endpoint}", request)
                assert (status, reply) == (200, expected), (request, status, reply)
        print(f"{database.kind}: {len(cases)} requests got their expected replies")


if __name__ == "__main__":
    main()
