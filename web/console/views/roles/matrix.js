// Roles against permissions: a tenant at a glance.

import { PAGE, query } from "../../api/client.js";
import { demand } from "../../api/place.js";
import { href, hrefOf, parameter, remember } from "../../router.js";
import { button, searchBox } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { heading, toolbar } from "../../ui/page.js";
import { empty, region } from "../../ui/states.js";
import { code, number } from "../../ui/text.js";

const COLUMNS = 20;
const ROWS = 100;
const MOST_ROWS = 1000;

// Wildcards are read apart, since they cover rows that a search or a page would hide them from.
const MATRIX = `query($offset: Int, $rows: Int, $search: String) {
  tenant {
    roles(first: ${COLUMNS}, offset: $offset, orderBy: NAME_ASC) {
      totalCount
      nodes {
        id name
        own: permissions(first: $rows, search: $search) { nodes { name } }
        all: permissions(first: $rows, search: $search, effective: true) { nodes { name condition } ${PAGE} }
        wildcards: permissions(first: 1000, search: "*", effective: true) { nodes { name condition } }
      }
    }
  }
}`;

/** @typedef {Named & Record<"own" | "all" | "wildcards", Page<Entry>>} Column */

const MARKS = { own: "Its own", indirect: "Through an include or a wildcard", conditional: "Under a condition" };

/** @param {keyof typeof MARKS} kind @param {string} [detail] */
const mark = (kind, detail = MARKS[kind]) =>
  h("span", { class: `mark ${kind}`, role: "img", "aria-label": detail, title: detail });

/** @param {Column} role */
function cells(role) {
  const own = new Set(role.own.nodes.map(({ name }) => name));
  // Elsewhere in a name, a star is an ordinary character.
  const wildcards = role.wildcards.nodes.filter(({ name }) => /(^|[:.])\*$/.test(name));
  return (/** @type {string} */ name) => {
    const exact = role.all.nodes.filter((entry) => entry.name === name);
    const covering = [...exact, ...wildcards.filter((entry) => name.startsWith(entry.name.slice(0, -1)))];
    if (covering.length === 0) return null;
    const always = covering.find((entry) => !entry.condition);
    if (!always)
      return mark("conditional", `If ${[...new Set(covering.map((entry) => entry.condition))].join(", or if ")}`);
    if (always.name !== name) return mark("indirect", `Through ${always.name}`);
    return own.has(name) ? mark("own") : mark("indirect", "Through an included role");
  };
}

/** @param {Column[]} roles @param {string[]} names */
function grid(roles, names) {
  const columns = roles.map(cells);
  const title = (/** @type {Column} */ { id, name }) =>
    h("th", { scope: "col" }, h("a", { href: hrefOf(id), title: name }, name));
  const row = (/** @type {string} */ name) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, h("a", { href: href("who", { permission: name }) }, code(name))),
      columns.map((cell) => h("td", {}, cell(name))),
    );
  const head = h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Permission"), roles.map(title)));
  return h("div", "card matrix", h("table", {}, head, h("tbody", {}, names.map(row))));
}

/** @param {Place} place */
export async function matrix(place) {
  demand(place, "roles:read");
  let rows = ROWS;
  const { element, reload } = region(async () => {
    const offset = Math.max(0, parseInt(parameter("from")) || 0);
    /** @type {Page<Column>} */
    const { nodes: roles, totalCount = 0 } = (await query(MATRIX, { offset, rows, search: parameter("q") || null }))
      .tenant.roles;
    // Past the end of a role's page, a blank cell would only mean "not loaded".
    const [horizon] = roles
      .flatMap(({ all }) => (all.pageInfo?.hasNextPage ? all.nodes[all.nodes.length - 1].name : []))
      .sort();
    const known = [...new Set(roles.flatMap(({ all }) => all.nodes.map(({ name }) => name)))].sort();
    const names = known.filter((name) => !horizon || name < horizon).slice(0, rows);
    const cut = names.length < known.length;

    /** @param {string} text @param {number} to */
    const turn = (text, to) =>
      button(text, () => {
        remember({ from: to > 0 ? String(to) : "" });
        return reload();
      });
    const grow = () => {
      rows = Math.min(rows * 3, MOST_ROWS);
      return reload();
    };
    return [
      names.length > 0
        ? grid(roles, names)
        : empty("search", "Nothing matches", "These roles have no such permission."),
      h(
        "div",
        "pager",
        `Roles ${number(Math.min(offset + 1, totalCount))} to ${number(offset + roles.length)} of ${number(totalCount)}.`,
        cut && ` The first ${number(names.length)} permissions: search to see others.`,
        h(
          "div",
          "actions",
          cut && rows < MOST_ROWS && button("More permissions", grow),
          offset > 0 && turn("Previous roles", offset - COLUMNS),
          offset + roles.length < totalCount && turn("Next roles", offset + COLUMNS),
        ),
      ),
    ];
  });
  await reload();
  const legend = Object.entries(MARKS).map(([kind, text]) => h("span", "legend", h("span", `mark ${kind}`), text));
  return [
    heading("Matrix", { about: "What each role gives. Choose a permission to see who has it." }),
    toolbar(searchBox("Search permissions", reload), legend),
    element,
  ];
}
