// Makes tenants, resources and callers through our own API, as the root administrator.

export function directory(gateway) {
  let count = 0;

  /** Runs one mutation. Its arguments are given as {name: [type, value]}. */
  async function mutate(field, args, selection = "") {
    const given = Object.entries(args).filter(([, [, value]]) => value !== undefined);
    const declared = given.map(([name, [type]]) => `$${name}: ${type}`);
    const passed = given.map(([name]) => `${name}: $${name}`);
    const query = `mutation(${declared}) { ${field}(${passed}) { ${selection} userErrors { message } } }`;
    return (await gateway.graphql(query, Object.fromEntries(given.map(([name, [, value]]) => [name, value]))))[field];
  }

  async function create(noun, input) {
    const result = noun[0].toLowerCase() + noun.slice(1);
    return (await mutate(`create${noun}`, { input: [`Create${noun}Input!`, input] }, `${result} { id }`))[result].id;
  }

  /** Gives an actor a new role, and returns a function that takes it away. */
  async function grant({ id, tenantId }, permissions, { resource, cascades, withinTenantId } = {}) {
    const entries = permissions.map((entry) => (typeof entry === "string" ? { name: entry } : entry));
    const roleId = await create("Role", { tenantId, name: `Role ${++count}`, permissions: entries, cascades });
    const args = {
      granteeId: ["ID!", id],
      roleId: ["ID!", roleId],
      resource: ["ResourceRef", resource],
      withinTenantId: ["ID", withinTenantId],
    };
    await mutate("grantRole", args);
    return () => mutate("revokeRole", args);
  }

  /** A new service actor with a key. */
  async function service(permissions = [], { tenantId = "acme", externalId } = {}) {
    const id = await create("ServiceActor", { tenantId, name: "Service", externalId });
    const { secret, credential } = await mutate(
      "createCredential",
      { actorId: ["ID!", id] },
      "secret credential { id }",
    );
    return {
      id,
      tenantId,
      credential,
      bearer: secret,
      revokeRole: permissions.length > 0 && (await grant({ id, tenantId }, permissions)),
      revokeKey: () => mutate("revokeCredential", { id: ["ID!", credential.id] }),
      deactivate: () =>
        mutate("updateServiceActor", { id: ["ID!", id], input: ["UpdateServiceActorInput!", { active: false }] }),
    };
  }

  async function user(subject, tenantId = "acme") {
    return { id: await create("User", { tenantId, name: subject, subject }), tenantId };
  }

  const tenant = (externalId, parentId) => create("Tenant", { name: externalId, externalId, parentId });
  const resource = (input) => mutate("putResource", { input: ["PutResourceInput!", { tenantId: "acme", ...input }] });

  return { mutate, tenant, resource, grant, service, user };
}
