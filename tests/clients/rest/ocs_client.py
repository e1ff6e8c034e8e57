"""Drives the gateway with the OCS vendor's own client, unmodified, on each database."""

import uuid

from adh_sample_library_preview import ADHClient, Role, RoleScope, SdsError, User

from support.gateway import databases


def refusal(action, *arguments):
    """The error that the client raises, as it must."""
    try:
        action(*arguments)
    except SdsError as error:
        return error
    raise AssertionError(f"{action.__name__} was not refused")


def check_roles(roles):
    wanted = Role(name="Opérateur 50% / nuit", description="Nights", role_scope=RoleScope.Tenant)
    role = roles.createRole(wanted)
    assert (role.Name, role.TenantId, role.RoleTypeId) == (wanted.Name, "acme", None)
    assert roles.createRole(wanted).Id == role.Id, "a repeat follows the 302"

    wanted.Description = "Days"
    conflict = refusal(roles.createRole, wanted)
    assert conflict.StatusCode == 409
    assert all([conflict.Error, conflict.Reason, conflict.Resolution, conflict.OperationId])

    kept = Role(id=str(uuid.uuid4()), name="Kept", role_scope=RoleScope.none)
    assert roles.createRole(kept).Id == kept.Id
    listed = roles.getRoles()
    assert [each.Id for each in listed[2:]] == [role.Id, kept.Id]
    assert listed[0].RoleTypeId == roles.TenantAdministratorRoleTypeId
    assert [each.Id for each in roles.getRoles(skip=3, count=1)] == [kept.Id]

    role.Name = "Operator"
    assert roles.updateRole(role).Name == "Operator"
    assert roles.getRoleById(role.Id).toDictionary() == role.toDictionary()

    roles.deleteRole(kept.Id)
    assert refusal(roles.getRoleById, kept.Id).StatusCode == 404
    assert refusal(roles.deleteRole, listed[1].Id).StatusCode == 400
    return listed[1].Id, role.Id


def check_users(client, gateway, member, operator):
    users = client.Users
    wanted = User(
        id=str(uuid.uuid4()),
        contact_given_name="Ada",
        contact_surname="Lovelace",
        contact_email="ada@acme.example",
        identity_provider_id=users.MicrosoftIdentityProviderId,
        role_ids=[member],
    )
    user = users.createUser(wanted)
    assert wanted.toDictionary().items() <= user.toDictionary().items()
    assert refusal(users.createUser, wanted).StatusCode == 409
    assert [each.Id for each in users.getUsers()] == [user.Id]

    gateway.graphql(
        """mutation($id: ID!) { updateRole(id: $id, input: {permissions: [{name: "line:run"}]}) {
            userErrors { message } } }""",
        id=operator,
    )

    def may_run_the_line():
        query = """query($id: ID!) {
            check(input: {tenantId: "acme", actorId: $id, permission: "line:run"}) { allowed } }"""
        return gateway.graphql(query, id=user.Id)["check"]["allowed"]

    assert not may_run_the_line()
    user.RoleIds.append(operator)
    user.ContactEmail = "countess@acme.example"
    users.createOrUpdateUser(user)
    # The client sent back the Email that it had read, so that one follows the contact.
    user.Email = user.ContactEmail
    assert users.getUserById(user.Id).toDictionary() == user.toDictionary()
    assert may_run_the_line()

    client.Roles.deleteRole(operator)
    assert users.getUserById(user.Id).RoleIds == [member]
    assert not may_run_the_line()
    users.deleteUser(user.Id)
    assert refusal(users.getUserById, user.Id).StatusCode == 404


def check_link(client, gateway):
    gateway.create("Role", name="Editor", shared=True, permissions=[{"name": "doc:edit"}])
    link = next(each for each in client.Roles.getRoles() if each.Name == "Editor")
    assert client.Roles.getRoleById(link.Id).toDictionary() == link.toDictionary()
    member = client.Roles.getRoles()[1].Id
    wanted = User(id=str(uuid.uuid4()), contact_email="b@acme.example", role_ids=[member, link.Id])
    user = client.Users.createUser(wanted)
    query = """query($id: ID!) {
        check(input: {tenantId: "acme", actorId: $id, permission: "doc:edit"}) { allowed } }"""
    assert gateway.graphql(query, id=user.Id)["check"]["allowed"]

    link.Name = "Ours"
    assert refusal(client.Roles.updateRole, link).StatusCode == 400
    assert refusal(client.Roles.deleteRole, link.Id).StatusCode == 400


def check(gateway):
    gateway.create("Tenant", name="Acme", externalId="acme")
    client_id = str(uuid.uuid4())
    actor, service = gateway.service(
        tenantId="acme", externalId=client_id, roleIds=["account-administrator"]
    )
    wrong = refusal(ADHClient, "v1", "acme", gateway.url, client_id, "wrong")
    assert "invalid_client" in wrong.value

    client = ADHClient("v1", "acme", gateway.url, client_id, service.key)
    check_users(client, gateway, *check_roles(client.Roles))
    check_link(client, gateway)

    gateway.graphql("mutation($id: ID!) { deleteActor(id: $id) { deletedId } }", id=actor)
    assert refusal(client.Roles.getRoles).StatusCode == 401


for database in databases():
    with database.serve() as server:
        check(server)
    print(f"The OCS client works on {database.kind}.")
