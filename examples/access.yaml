# yaml-language-server: $schema=../docs/access.schema.json
#
# The permissions and roles of an invoicing product, for all its customers.
# `rolegate test` checks this file, and `rolegate apply` brings a server in line with it.

# Without this line, only the permissions below can be put into a role or be allowed.
strict: false

permissions:
  invoice:read: {description: See invoices, group: Invoices}
  invoice:create: {description: Write an invoice, group: Invoices}
  invoice:edit: {description: Change an invoice, group: Invoices}
  invoice:approve: {description: Approve an invoice, group: Invoices}
  report:read: {description: See reports, group: Reports}
  report:export: {description: Download reports, group: Reports}

roles:
  org-member:
    name: Organization member
    description: Sees invoices.
    permissions: [invoice:read]
  org-approver:
    name: Organization approver
    description: Approves invoices under 10,000.
    includes: [org-member]
    permissions:
      - name: invoice:approve
        condition: resource.properties.amount < 10000
  org-owner:
    name: Organization owner
    description: Does anything with invoices and reports, and manages people and roles.
    protected: true
    includes: [org-approver]
    permissions:
      - invoice:*
      - report:*
      - rolegate:actors:write
      - rolegate:grants:write
      - rolegate:roles:write

tests:
  - roles: [org-member]
    can: [invoice:read]
    cannot: [invoice:approve, report:read]
  - name: An approver has a limit
    roles: [org-approver]
    resource: {properties: {amount: 10000}}
    cannot: [invoice:approve]
  - roles: [org-approver]
    resource: {properties: {amount: 50}}
    can: [invoice:read, invoice:approve]
  - roles: [org-owner]
    can: [invoice:approve, report:export]
