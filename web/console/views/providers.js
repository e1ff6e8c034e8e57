// How a tenant's people sign in, and how its directory adds and removes them.

import { mutate } from "../api/client.js";
import { demand } from "../api/place.js";
import { readProviders } from "../api/providers.js";
import { root } from "../api/session.js";
import { lacksEverything } from "../guards/foresee.js";
import { addButton, copyButton, rowButton } from "../ui/controls.js";
import { confirm, edit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { checkField, selectField, textField } from "../ui/form.js";
import { icon } from "../ui/icons.js";
import { table } from "../ui/list.js";
import { heading } from "../ui/page.js";
import { empty } from "../ui/states.js";
import { badge } from "../ui/text.js";
import { scim } from "./scim.js";

/** @param {Partial<Provider>} old */
const fields = (old) => [
  textField("Name", "name", { value: old.name, required: true, hint: "Shown on the sign-in button." }),
  textField("Issuer", "issuer", { value: old.issuer, required: true, placeholder: "https://login.example.com" }),
  textField("Audience", "audience", { value: old.audience, hint: "Give this, the authorized parties, or both." }),
  textField("Authorized parties", "authorizedParties", {
    value: old.authorizedParties?.join(" "),
    hint: "The ids of the clients whose tokens count, separated by spaces.",
  }),
  textField("Client id", "clientId", {
    value: old.clientId,
    hint: `The console's, whose redirect URI is ${new URL("console/callback", root)}`,
  }),
  textField("Scopes", "scopes", {
    value: old.scopes?.join(" "),
    hint: "What the console asks for, separated by spaces.",
  }),
  textField("Subject claim", "subjectClaim", { value: old.subjectClaim, placeholder: "sub" }),
  textField("Groups claim", "groupsClaim", {
    value: old.groupsClaim,
    hint: "Sets the members of the groups that this provider manages.",
  }),
  checkField("A token without that claim means no groups", "omitsEmptyGroups", Boolean(old.omitsEmptyGroups)),
  selectField(
    "Subject from SCIM",
    "scimSubject",
    { EXTERNAL_ID: "externalId", USER_NAME: "userName" },
    old.scimSubject ?? "",
  ),
  checkField("Create a user at the first sign-in", "createUsers", Boolean(old.createUsers)),
];

/** @param {string} text */
const words = (text) => text.split(/[\s,]+/).filter(Boolean);

/** @param {Values} values @returns {[string, object]} */
const input = (values) => [
  "IdentityProviderInput!",
  {
    ...Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value.trim() || null])),
    authorizedParties: words(values.authorizedParties),
    scopes: words(values.scopes),
    createUsers: Boolean(values.createUsers),
    omitsEmptyGroups: Boolean(values.omitsEmptyGroups),
  },
];

/** @param {Tenant} tenant */
function createProvider(tenant) {
  edit({
    title: `New provider for ${tenant.name}`,
    content: fields({}),
    verb: "Create provider",
    run: (values) => mutate("createIdentityProvider", { input: input({ ...values, tenantId: tenant.id }) }),
    done: "Provider created",
  });
}

/** @param {Provider} provider */
function editProvider(provider) {
  edit({
    title: `Edit ${provider.name}`,
    content: fields(provider),
    verb: "Save",
    run: (values) => mutate("updateIdentityProvider", { id: ["ID!", provider.id], input: input(values) }),
    done: "Provider saved",
  });
}

/** @param {Provider} provider */
function deleteProvider(provider) {
  confirm({
    title: `Delete ${provider.name}?`,
    content:
      "Whoever signs in through it loses their access at once. Their users stay, with no subject. This cannot be undone.",
    verb: "Delete provider",
    run: () => mutate("deleteIdentityProvider", { id: ["ID!", provider.id] }),
    done: "Provider deleted",
  });
}

/** @param {Place} place */
export async function providers(place) {
  demand(place, "actors:read");
  const [all, outranked] = await Promise.all([readProviders(), lacksEverything(place)]);
  const mayNot = !place.viewer.tenant.isRoot || outranked || place.cannotCascade;
  const denied =
    Boolean(mayNot) &&
    "You need the permission * in the root tenant, through a role that applies in the tenants below.";
  /** @param {Provider} provider */
  const name = ({ name, tenant, issuer }) =>
    h(
      "div",
      "entity",
      h("span", "avatar", icon("enter")),
      h(
        "div",
        {},
        h("div", "line", h("b", {}, name), tenant?.id !== place.tenant.id && badge("Inherited")),
        h("div", "note", issuer),
      ),
    );
  /** @param {Provider} provider */
  const controls = (provider) => [
    copyButton(provider.signInUrl, "Copy sign-in link", "quiet"),
    rowButton("Edit", provider.name, () => editProvider(provider), denied),
    rowButton("Delete", provider.name, () => deleteProvider(provider), denied),
  ];
  const rows = table(
    [
      ["Provider", name],
      ["Actions", controls, "controls"],
    ],
    all,
  );
  rows.element.classList.add("stacked");
  return [
    heading("Sign-in", {
      about: `The identity providers of ${place.tenant.name} and the tenants below it.`,
      actions: addButton("New provider", () => createProvider(place.tenant), denied),
    }),
    all.length > 0
      ? rows.element
      : empty(
          "enter",
          "No provider of its own",
          "Its people sign in through the server's default provider, if there is one.",
        ),
    scim(place),
  ];
}
