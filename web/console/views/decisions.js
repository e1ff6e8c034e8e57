// Two questions: why an actor may do something, and who may.

import { Fault, PAGE, query, send } from "../api/client.js";
import { demand } from "../api/place.js";
import { named, RESOURCE } from "../api/resources.js";
import { href, hrefOf, parameter, remember } from "../router.js";
import { h } from "../ui/dom.js";
import { codeField, form, invalid, jsonObject, submitButton, textField } from "../ui/form.js";
import { icon, iconOf } from "../ui/icons.js";
import { list } from "../ui/list.js";
import { heading } from "../ui/page.js";
import { findActors, picker } from "../ui/picker.js";
import { empty, region } from "../ui/states.js";
import { ACTOR, actorEntity, code } from "../ui/text.js";
import { kindOf } from "./actors/list.js";
import { permissionField } from "./permission-fields.js";
import { typeAndId } from "./resources/picker.js";

const CHECK = `query($input: CheckInput!) {
  check(input: $input) {
    allowed reason permission { name condition }
    path {
      id ... on Role { name tenant { id name } } ... on Group { name tenant { id name } }
      ... on Resource { ${RESOURCE} } ... on Tenant { name }
    }
  }
}`;

const WHO = `query($permission: String!, $resource: ResourceInput, $context: JSON, $after: String) {
  tenant {
    actorsWith(first: 50, after: $after, permission: $permission, resource: $resource, context: $context) {
      nodes { ${ACTOR} } totalCount ${PAGE}
    }
  }
}`;

/** @type {Values} */
const REASONS = {
  NO_GRANT: "None of their roles gives it. A role on a resource counts only if you name the resource.",
  CONDITION_NOT_MET:
    "A role of theirs gives it only under a condition, which is not true. Describe the resource above to test it.",
  UNKNOWN_ACTOR: "There is nobody of that id in this tenant or above it.",
  ACTOR_INACTIVE: "They are deactivated.",
  TENANT_SUSPENDED: "This tenant, or one above it, is suspended.",
  UNDECLARED_PERMISSION:
    "This tenant is strict, and the permission is not declared, so nobody has it, not even a holder of *. Check its spelling, or declare it under Permissions.",
};

const PARTS = ["permission", "type", "id", "parentType", "parentId", "resource", "context"];
const asked = () => Object.fromEntries(PARTS.map((name) => [name, parameter(name)]));

/** What the four small fields name, on top of the JSON. @param {Values} values */
function resourceOf(values) {
  const [type, id, parentType, parentId] = ["type", "id", "parentType", "parentId"].map((name) => values[name].trim());
  if (Boolean(parentType) !== Boolean(parentId))
    throw invalid(parentType ? "parentId" : "parentType", "A parent needs both a type and an id.");
  const json = jsonObject(values.resource, "resource");
  const given = {
    ...(type && { type }),
    ...(id && { id }),
    ...(parentId && { parent: { type: parentType, id: parentId } }),
  };
  const twice = Object.keys(given).find((name) => name in json);
  if (twice) throw invalid("resource", `The ${twice} is given both here and above.`);
  return { ...json, ...given };
}

/** @param {Values} values */
const question = (values) => ({
  permission: values.permission.trim(),
  resource: resourceOf(values),
  context: jsonObject(values.context, "context"),
});

/** @param {Place} place @param {Child} fields @param {string} verb @param {(values: Values) => Promise<void>} ask */
function questionForm(place, fields, verb, ask) {
  const values = asked();
  const { type, id, parentType, parentId, resource, context } = values;
  const content = [
    h("div", "row", fields, submitButton(verb)),
    h(
      "details",
      { open: Boolean(type || id || parentType || parentId || resource || context) },
      h("summary", {}, icon("next"), "Resource and context"),
      h(
        "div",
        "row",
        typeAndId(place, "Resource", ["type", "id"], {
          values,
          optional: true,
          hint: "Grants on it and above it count.",
        }),
        typeAndId(place, "Parent", ["parentType", "parentId"], {
          values,
          optional: true,
          hint: "For a resource that is not stored.",
        }),
      ),
      h(
        "div",
        "row",
        codeField("Resource", "resource", { value: resource, placeholder: '{"properties": {"amount": 1200}}' }),
        codeField("Context", "context", { value: context, placeholder: "{}" }),
      ),
    ),
  ];
  const submit = (/** @type {Values} */ values) => {
    // Bad JSON is refused here, where it can be shown at its field.
    question(values);
    return ask(values);
  };
  return h("div", "card question", form(content, null, submit));
}

/** The words that lead from one step of a path to the next. @param {string | undefined} from @param {string} to */
function relation(from, to) {
  if (!from) return to.startsWith("usr_") ? "Person" : "Who";
  if (to.startsWith("res_")) return "by a grant on the resource";
  if (to.startsWith("tnt_")) return "by a grant within the tenant";
  if (from.startsWith("rol_")) return "which includes";
  if (from.startsWith("grp_")) return "which holds the role";
  return to.startsWith("grp_") ? "is in the group" : "holds the role";
}

/** @param {Place} place @param {Named & {tenant: Named}} actor @param {Decision} decision */
function drawPath(place, actor, { path, permission }) {
  if (!permission) return null;
  /** @type {(Named & {tenant?: Named})[]} */
  const things = [actor, ...(path ?? []).map((step) => ("label" in step ? named(step) : step))];
  const steps = things.map(({ id, name, tenant }, index) => {
    return h(
      "li",
      {},
      h("span", "tile", iconOf(id)),
      h(
        "div",
        {},
        h("div", "note", relation(things[index - 1]?.id, id)),
        h("a", { href: hrefOf(id, tenant?.id) ?? href("", {}, id) }, name),
        tenant && tenant.id !== place.tenant.id && h("span", "muted", ` in ${tenant.name}`),
      ),
    );
  });
  const scoped = /^(res|tnt)_/.test(path?.at(-1)?.id ?? "");
  const lead = scoped ? "where the role gives" : "which gives";
  const entry = h(
    "div",
    {},
    h("div", "note", path ? lead : "has, by a path that you may not read,"),
    code(permission.name),
    permission.condition && h("div", "note", "whose condition is true: ", code(permission.condition)),
  );
  return h(
    "ol",
    { class: "path", "aria-label": "Path" },
    steps,
    h("li", {}, h("span", "tile good", icon("key")), entry),
  );
}

/** @param {Place} place @param {string} id @returns {Promise<Named & {tenant: Named}>} */
async function actorNamed(place, id) {
  if (!id) return place.viewer;
  const { data } = await send("query($id: ID!) { actor(id: $id) { id name tenant { id name } } }", { id });
  return data?.actor ?? { id, name: id, tenant: place.tenant };
}

/** @param {Place} place */
export async function why(place) {
  const onlySelf = place.lacks("check");
  const answer = region(async () => {
    if (!parameter("permission"))
      return empty("path", "Ask about a permission", "You will see the answer, and the path that leads to it.");
    const actorId = parameter("actor");
    const input = { ...question(asked()), actorId: actorId || null };
    const [actor, { data, errors }] = await Promise.all([actorNamed(place, actorId), send(CHECK, { input })]);
    /** @type {Decision | undefined} */
    const decision = data?.check;
    if (!decision) throw new Fault(errors?.[0].extensions?.code ?? "INTERNAL", errors?.[0].message ?? "");
    const verdict = h(
      "div",
      `verdict ${decision.allowed ? "good" : "bad"}`,
      h("span", "tile", icon(decision.allowed ? "check" : "cross")),
      h(
        "div",
        {},
        h("h2", {}, decision.allowed ? "Allowed" : "Denied"),
        h(
          "p",
          {},
          actor.name,
          decision.allowed ? " has " : " does not have ",
          code(input.permission),
          input.resource.id && [" on ", code(input.resource.id)],
          ` in ${place.tenant.name}.`,
        ),
      ),
    );
    return h("div", "card", verdict, drawPath(place, actor, decision) ?? h("p", "reason", REASONS[decision.reason]));
  });
  answer.element.ariaLive = "polite";

  const [chosen, permission] = await Promise.all([
    parameter("actor") ? actorNamed(place, parameter("actor")) : null,
    permissionField(place, parameter("permission")),
    answer.reload(),
  ]);
  const actor = picker("Who", "actorId", findActors, { chosen, placeholder: `You (${place.viewer.name})` });
  const yourself = textField("Who", "actor", {
    value: place.viewer.name,
    readonly: true,
    hint: "To ask about others, you need rolegate:check.",
  });
  const byId = textField("Who", "actor", { value: parameter("actor"), placeholder: "An id or external id" });
  const first = onlySelf ? yourself : place.lacks("actors:read") ? byId : actor.element;
  return [
    heading("Why", { about: "Whether someone has a permission, and how they came by it." }),
    questionForm(place, [first, permission], "Explain", (values) => {
      const typed = first === byId ? values.actor : "";
      remember({ ...values, actor: first === actor.element && !actor.isBlank() ? actor.id() : typed });
      return answer.reload();
    }),
    answer.element,
  ];
}

/** @param {Place} place */
export async function who(place) {
  demand(place, "check");
  const answer = region(async () => {
    const values = asked();
    if (!values.permission)
      return empty("search", "Name a permission", "You will see everyone for whom the answer is yes.");
    const given = Object.fromEntries(Object.entries(values).filter(([, value]) => value));
    /** @param {Actor} actor */
    const explain = ({ id, name }) =>
      h("a", { class: "button quiet", href: href("why", { actor: id, ...given }), "aria-label": `Why ${name}` }, "Why");
    return list({
      /** @returns {Promise<Page<Actor>>} */
      load: async ({ after }) => (await query(WHO, { ...question(values), after })).tenant.actorsWith,
      columns: [
        ["Name", actorEntity],
        ["Kind", kindOf, "wide"],
        (place.offers.tenantsBelow || place.tenant.id !== place.viewer.tenant.id) && [
          "Tenant",
          ({ tenant }) => tenant.name,
          "wide",
        ],
        ["Actions", explain, "controls"],
      ],
      none: empty("person", "Nobody can", [
        "A permission with a condition counts only when the resource makes it true.",
        place.tenant.strictPermissions && " This tenant is strict, so the permission must also be declared.",
      ]),
    });
  });
  const [permission] = await Promise.all([permissionField(place, parameter("permission")), answer.reload()]);
  return [
    heading("Who can", { about: `Everyone who has a permission in ${place.tenant.name}.` }),
    questionForm(place, permission, "List", (values) => {
      remember(values);
      return answer.reload();
    }),
    answer.element,
  ];
}
