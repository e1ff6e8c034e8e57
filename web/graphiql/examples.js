// The tabs that GraphiQL opens with. They run on the data of `rolegate serve --demo`.

export const EXAMPLES = [
  `# Paste your key above, then press Ctrl-Enter.
# These tabs use the data of
# \`rolegate serve --demo\`.

query Why {
  check(input: {
    tenantId: "acme"
    actorId: "alice"
    permission: "invoice:read"
  }) {
    allowed
    reason
    path {
      ... on Group { name }
      ... on Role { name }
    }
    permission { name }
  }
}
`,
  `# Pass endCursor as $after for the next page.

query Roles($after: String) {
  tenant(id: "acme") {
    roles(
      first: 5
      after: $after
      filter: {isCustom: true}
    ) {
      totalCount
      nodes {
        name
        permissions { nodes { name condition } }
        holders { nodes { name } }
      }
      pageInfo { hasNextPage endCursor }
    }
  }
}
`,
  `# Alice may approve up to 5,000.
# Raise the amount, and she drops out.

query WhoCan {
  tenant(id: "acme") {
    actorsWith(
      permission: "invoice:approve"
      resource: {properties: {amount: 1200}}
    ) {
      nodes { name type }
    }
  }
}
`,
  `mutation Grant {
  grantRole(
    tenantId: "acme"
    granteeId: "dave"
    roleId: "accountant"
  ) {
    grantee {
      ... on User { name roles { nodes { name } } }
    }
    userErrors { code message field }
  }
}
`,
  `# Run this, then change something
# from another browser tab.

subscription Changes {
  auditEvents(includeDescendants: true) {
    node { action targetId before after }
  }
}
`,
];

export const GUARDED_EXAMPLE = `# The invoices API of \`rolegate serve --demo\`.
# Its margin needs report:read, which the
# key of the billing service lacks.

query Invoices {
  invoices { customer total margin }
}
`;
