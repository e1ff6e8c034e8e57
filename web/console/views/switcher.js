// The tree of tenants in reach, and the dialog that moves between them.

import { PAGE, query } from "../api/client.js";
import { memberships } from "../api/place.js";
import { href, route } from "../router.js";
import { dialog } from "../ui/dialog.js";
import { debounced, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { empty, region } from "../ui/states.js";
import { badge, muted } from "../ui/text.js";

export const MORE_TENANTS = "There are more tenants than these. Search to find one.";

/** @typedef {Tenant & {depth: number, writable?: boolean}} Branch */

// A parent is older than its children, so in this order a page never has a child without it.
const TENANTS = `query($search: String, $withRights: Boolean!) {
  tenants(first: 500, search: $search, orderBy: CREATED_ASC) {
    nodes {
      id name externalId suspended version parent { id name }
      writable: viewerCan(permission: "rolegate:tenants:write") @include(if: $withRights)
    }
    ${PAGE}
  }
}`;

/** Each tenant is followed by those below it. @param {string | null} search */
export async function tenantTree(search, withRights = false) {
  /** @type {Page<Tenant>} */
  const page = (await query(TENANTS, { search, withRights })).tenants;
  const known = new Set(page.nodes.map(({ id }) => id));
  const sorted = page.nodes.toSorted((a, b) => a.name.localeCompare(b.name));
  const parentOf = (/** @type {Tenant} */ { parent }) => (parent && known.has(parent.id) ? parent.id : null);
  /** @param {string | null} parent @param {number} depth @returns {Branch[]} */
  const below = (parent, depth) =>
    sorted
      .filter((each) => parentOf(each) === parent)
      .flatMap((each) => [{ ...each, depth }, ...below(each.id, depth + 1)]);
  return { branches: below(null, 0), more: Boolean(page.pageInfo?.hasNextPage) };
}

/** @param {Branch} branch */
export const indent = ({ depth }) => Array.from({ length: depth }, () => h("span", "indent"));

/** @param {Place} place */
export function openSwitcher(place) {
  /** @param {string} id @param {Child[]} content */
  const link = (id, ...content) =>
    h("a", { href: href(route().section, {}, id), "aria-current": id === place.tenant.id && "true" }, content);

  const { element, reload } = region(async () => {
    const search = input.value.trim();
    const [{ branches, more }, own] = await Promise.all([tenantTree(search || null), memberships()]);
    const elsewhere = own.filter(
      ({ tenantId, tenantName }) =>
        !branches.some(({ id }) => id === tenantId) && tenantName.toLowerCase().includes(search.toLowerCase()),
    );
    if (branches.length + elsewhere.length === 0) return empty("search", "Nothing matches");
    return h(
      "div",
      "menu",
      branches.map((each) =>
        link(
          each.id,
          indent(each),
          icon("tenant"),
          h("span", {}, each.name),
          each.suspended && badge("Suspended", "warn"),
        ),
      ),
      more && muted(MORE_TENANTS),
      elsewhere.length > 0 && h("div", "under", "Your other tenants"),
      elsewhere.map((each) => link(each.tenantId, icon("tenant"), h("span", {}, each.tenantName))),
    );
  });
  const input = h("input", {
    type: "search",
    "aria-label": "Find a tenant",
    placeholder: "Find a tenant",
    oninput: debounced(reload),
  });

  const box = dialog("Switch tenant", () => [input, element]);
  box.addEventListener("click", (event) => {
    if (event.target instanceof Element && event.target.closest("a")) box.close();
  });
  box.setAttribute("closedby", "any");
  box.addEventListener("keydown", (event) => {
    const stops = [input, ...element.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" && event.target === input) stops[1]?.click();
    if (!step) return;
    event.preventDefault();
    stops[stops.findIndex((stop) => stop === event.target) + step]?.focus();
  });
  reload();
}
