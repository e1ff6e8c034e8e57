// Sets up what a directory needs to call SCIM: a role, a service actor and its key.

import { query, Refusal } from "../api/client.js";
import { root } from "../api/session.js";
import { button, copyButton } from "../ui/controls.js";
import { edit, reveal } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { textField } from "../ui/form.js";
import { toolbar } from "../ui/page.js";
import { code } from "../ui/text.js";

const URL_OF_SCIM = new URL("scim/v2", root).href;
const ERRORS = "userErrors { code message field }";

// Each step finds what the one before it made by the external id.
const SET_UP = `mutation($name: String!, $externalId: String!, $id: ID!) @atomic {
  createRole(input: {name: $name, externalId: $externalId, permissions: [{name: "rolegate:actors:write"}]}) { ${ERRORS} }
  createServiceActor(input: {name: $name, externalId: $externalId, roleIds: [$id]}) { ${ERRORS} }
  createCredential(actorId: $id, description: "SCIM") { secret ${ERRORS} }
}`;

/** @param {Values} values */
async function run({ name }) {
  const id = `scim-${Date.now().toString(36)}`;
  const data = await query(SET_UP, { name, externalId: id, id });
  /** @type {UserError[]} */
  const errors = Object.values(data).flatMap(({ userErrors }) => userErrors);
  if (errors.length > 0) throw new Refusal(errors.filter((error) => error.code !== "ROLLED_BACK"));
  reveal("SCIM is set up", "key", data.createCredential.secret, [
    h("p", {}, "Give the directory this URL, and the key as its bearer token."),
    h("code", "secret", URL_OF_SCIM),
    h("div", "buttons", copyButton(URL_OF_SCIM, "Copy URL")),
    h(
      "p",
      {},
      "A person's first sync sets their subject for good. In Entra, first map ",
      code("objectId"),
      " to ",
      code("externalId"),
      ".",
    ),
  ]);
}

function setUp() {
  edit({
    title: "Set up SCIM",
    content: [
      h(
        "p",
        {},
        "This creates a service account, its key, and a role that gives it only ",
        code("rolegate:actors:write"),
        ".",
      ),
      textField("Name", "name", {
        value: "SCIM directory",
        required: true,
        hint: "Of the service account and the role.",
      }),
    ],
    verb: "Set up",
    run,
    done: "SCIM is set up",
  });
}

/** @param {Place} place */
export const scim = (place) => [
  h("h2", "part", "Directory"),
  toolbar(
    h("p", "muted", "With SCIM, a directory such as Entra or Okta adds and removes people, and keeps their groups."),
    button("Set up SCIM", setUp, {
      denied: place.lacks("roles:write", "actors:write", "grants:write", "credentials:write"),
    }),
  ),
];
