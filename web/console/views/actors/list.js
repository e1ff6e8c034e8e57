// The people and the service actors of a tenant, and the forms for new ones.

import { create, PAGE, query } from "../../api/client.js";
import { demand } from "../../api/place.js";
import { readProviders } from "../../api/providers.js";
import { href, hrefOf, parameter } from "../../router.js";
import { addButton } from "../../ui/controls.js";
import { edit } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { selectField, textField } from "../../ui/form.js";
import { list } from "../../ui/list.js";
import { heading } from "../../ui/page.js";
import { empty } from "../../ui/states.js";
import { ACTOR, actorEntity, chips, count, time } from "../../ui/text.js";
import { deactivateAll, granteeActions } from "../bulk.js";
import { SCOPED_COUNT, scopedChip } from "../scoped/notes.js";
import { providerField } from "./linking.js";

export const SUBJECT_HINT = "Their subject at the identity provider. Leave it empty to invite them instead.";
export const EXTERNAL_ID_HINT = "The id by which your application knows them. Set once.";

/** @type {Values} */
const SERVICE_KINDS = {
  CLIENT: "Client",
  API_TOKEN: "API token",
  AUTOMATION: "Automation",
};

/** @type {Values} */
const TULIP_KINDS = {
  APP_EXCHANGE_API_TOKEN: "App Exchange token",
  CELOSX_API_TOKEN: "CELOS X token",
};

/** @param {Actor} actor */
export const kindOf = ({ type }) => (type === "USER" ? "Person" : (SERVICE_KINDS[type] ?? TULIP_KINDS[type] ?? type));

const ACTORS = `query($after: String, $filter: ActorFilter, $withRoles: Boolean!) {
  tenant {
    actors(first: 50, after: $after, filter: $filter, orderBy: NAME_ASC) {
      nodes {
        ${ACTOR} lastModified { at } ... on User { subject invitation { id } }
        ... @include(if: $withRoles) { roles(last: 3) { nodes { id name key } totalCount } ${SCOPED_COUNT} }
      }
      totalCount ${PAGE}
    }
  }
}`;

/** @param {string} noun @param {string} type @param {Child} fields */
function createActor(noun, type, fields) {
  edit({
    title: `New ${noun}`,
    content: [
      textField("Name", "name", { required: true }),
      fields,
      textField("External id", "externalId", { hint: EXTERNAL_ID_HINT }),
    ],
    verb: `Create ${noun}`,
    async run(values) {
      const id = await create(type, Object.fromEntries(Object.entries(values).filter(([, value]) => value)));
      return id && hrefOf(id);
    },
    done: `The ${noun} was created`,
  });
}

/** Account Member is left out, since everybody has it. @param {Place} place @param {Actor} actor */
function directRoles(place, actor) {
  const { roles } = actor;
  const all = /** @type {Role[]} */ (roles?.nodes ?? []);
  return chips(
    all.filter(({ key }) => key !== "account-member"),
    (roles?.totalCount ?? 1) - 1,
    scopedChip(place, actor),
  );
}

/** @param {Place} place @param {boolean} isUser @param {string} search @param {Child} none */
function actors(place, isUser, search, none) {
  const withRoles = !place.lacks("roles:read");
  /** @param {number} amount */
  const counted = (amount) => (isUser ? count(amount, "person", "people") : count(amount, "service account"));
  /** @param {Actor[]} chosen */
  const deactivate = (chosen) => deactivateAll(place, chosen, counted(chosen.length));
  return list({
    search,
    show: { "": "All", active: "Active", deactivated: "Deactivated" },
    /** @returns {Promise<Page<Actor>>} */
    async load({ after, search }) {
      const active = parameter("show") ? parameter("show") === "active" : null;
      return (await query(ACTORS, { after, withRoles, filter: { search, isUser, active } })).tenant.actors;
    },
    columns: [
      ["Name", actorEntity],
      !isUser && ["Kind", kindOf, "wide"],
      withRoles && ["Direct roles", (actor) => directRoles(place, actor), "wide"],
      ["Last changed", (actor) => time(actor.lastModified.at), "wide date"],
    ],
    bulk: granteeActions(place, counted, [["Deactivate", deactivate, place.lacks("actors:write")]]),
    none,
  });
}

/** @param {Place} place */
export async function people(place) {
  demand(place, "actors:read");
  async function add() {
    const providers = await readProviders();
    const likeliest = providers.find(({ tenant }) => tenant?.id === place.tenant.id) ?? providers.at(0);
    createActor("person", "User", [
      textField("Email", "email", { type: "email" }),
      providerField(providers, likeliest?.id),
      textField("Sign-in id", "subject", { hint: SUBJECT_HINT }),
    ]);
  }
  return [
    heading("People", {
      about: `Everyone in ${place.tenant.name}. Select several to change them together.`,
      actions: [
        h("a", { class: "button wide", href: href("files") }, "Import and export"),
        addButton("New person", add, place.lacks("actors:write")),
      ],
    }),
    await actors(
      place,
      true,
      "Search people",
      empty("person", "No people yet", "Add someone, then grant them a role."),
    ),
  ];
}

/** @param {Place} place */
export async function services(place) {
  demand(place, "actors:read");
  const kinds = { ...SERVICE_KINDS, ...(place.offers.TULIP && TULIP_KINDS) };
  const add = () => createActor("service account", "ServiceActor", selectField("Kind", "type", kinds, "CLIENT"));
  const none = empty("service", "No service accounts yet", "Create one for each program that calls rolegate.");
  return [
    heading("Service accounts", {
      about: "Programs, which sign in with a key.",
      actions: addButton("New service account", add, place.lacks("actors:write")),
    }),
    await actors(place, false, "Search service accounts", none),
  ];
}
