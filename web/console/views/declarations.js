// The permissions that a tenant's application knows, and whether all others are refused.

import { query } from "../api/client.js";
import { declared, redeclare } from "../api/declarations.js";
import { demand } from "../api/place.js";
import { lacksEverything } from "../guards/foresee.js";
import { addButton, button, rowButton } from "../ui/controls.js";
import { confirm, edit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { changes, invalid, textField } from "../ui/form.js";
import { list } from "../ui/list.js";
import { heading } from "../ui/page.js";
import { empty } from "../ui/states.js";
import { badge, code, count } from "../ui/text.js";

/** @param {Declaration} [permission] */
const detailFields = (permission) => [
  textField("Description", "description", { value: permission?.description, hint: "Optional. What it allows." }),
  textField("Group", "group", { value: permission?.group, hint: "Optional. A heading to list it under." }),
];

/** @param {Values} values */
const details = ({ description, group }) => ({ description: description.trim() || null, group: group.trim() || null });

/** @param {Place} place */
function add(place) {
  edit({
    title: "Declare a permission",
    content: [
      textField("Name", "name", { required: true, placeholder: "invoice:approve", class: "mono" }),
      detailFields(),
    ],
    verb: "Declare",
    run: (values) =>
      redeclare(place, (own) => {
        const name = values.name.trim();
        if (own.some((each) => each.name === name)) throw invalid("name", "This is declared already.");
        return [...own, { name, ...details(values) }];
      }),
    done: "Permission declared",
  });
}

/** @param {Place} place @param {Declared} permission */
function describe(place, permission) {
  const isIt = (/** @type {Declaration} */ { name }) => name === permission.name;
  edit({
    title: `Edit ${permission.name}`,
    content: detailFields(permission),
    verb: "Save",
    run: (values) =>
      redeclare(place, (own) => {
        if (!own.some(isIt)) throw new Error("Someone else removed this while you were editing.");
        return own.map((each) => (isIt(each) ? { ...each, ...changes(permission, details(values)) } : each));
      }),
    done: "Permission saved",
  });
}

/** @param {Place} place @param {Declared} permission */
function remove(place, { name }) {
  const effect = place.tenant.strictPermissions
    ? "It is then denied to everyone here and below"
    : "Strict tenants below then deny it to everyone";
  confirm({
    title: `Remove ${name}?`,
    content: `${effect}, unless it is also declared elsewhere for them. Roles that name it still do.`,
    verb: "Remove",
    run: () => redeclare(place, (own) => own.filter((each) => each.name !== name)),
    done: "Permission removed",
  });
}

/** @param {Place} place */
async function tighten(place) {
  const { totalCount } = await declared(place, { first: 1 });
  confirm({
    title: "Turn strictness on?",
    content: [
      h(
        "p",
        {},
        `In ${place.tenant.name} and every tenant below, a permission that is not declared is denied at once, even to a holder of *, and cannot be added to a role.`,
      ),
      h("p", {}, `The list here has ${count(totalCount, "permission")}. Those of rolegate itself always count.`),
    ],
    verb: "Turn on",
    run: () => redeclare(place, (own) => own, true),
    done: "Strictness is on",
  });
}

/** @param {Place} place */
function loosen(place) {
  confirm({
    title: "Turn strictness off?",
    content: "Roles will give undeclared permissions again, and a role can take any name.",
    verb: "Turn off",
    run: () => redeclare(place, (own) => own, false),
    done: "Strictness is off",
  });
}

/** @param {Place} place */
async function cannotLoosen(place) {
  const { parent } = (await query("{ tenant { parent { name strictPermissions } } }")).tenant;
  if (parent?.strictPermissions) return `${parent.name} is strict, and so is every tenant below it.`;
  return (await lacksEverything(place)) && "You need the permission * to turn strictness off.";
}

/** @param {Place} place */
export async function declarations(place) {
  demand(place, "roles:read");
  const strict = place.tenant.strictPermissions;
  const denied = place.lacks("roles:write") ?? place.cannotCascade;
  const strictness = strict
    ? button("Turn strictness off", () => loosen(place), { denied: denied ?? (await cannotLoosen(place)) })
    : button("Turn strictness on", () => tighten(place), { denied });
  /** @param {Declared} permission */
  const summary = ({ name, description, inherited }) => [
    h("div", "line", code(name), inherited && badge("Inherited")),
    description && h("div", "note", description),
  ];
  /** @param {Declared} permission */
  function controls(permission) {
    const fixed = permission.inherited ? "A tenant above declares it, so it can be changed only there." : denied;
    return [
      rowButton("Edit", permission.name, () => describe(place, permission), fixed),
      rowButton("Remove", permission.name, () => remove(place, permission), fixed),
    ];
  }
  return [
    heading("Permissions", {
      about: `The names that your application knows. ${strict ? "Any other is denied." : "Others work too."}`,
      badges: strict && badge("Strict", "accent"),
    }),
    await list({
      search: "Search permissions",
      actions: [strictness, addButton("Declare a permission", () => add(place), denied)],
      load: (page) => declared(place, { first: 100, ...page }),
      columns: [
        ["Permission", summary],
        ["Group", ({ group }) => group, "wide"],
        ["Actions", controls, "controls"],
      ],
      none: empty("key", "No declared permissions", "Declare them, and forms will offer them as a list."),
    }),
  ];
}
