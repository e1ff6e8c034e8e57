// A table that is searched and paged on the server, so that its size does not matter.

import { parameter } from "../router.js";
import { button, filter, searchBox } from "./controls.js";
import { fill, h } from "./dom.js";
import { toolbar } from "./page.js";
import { selection } from "./selection.js";
import { empty, region } from "./states.js";
import { number } from "./text.js";

/** Up to this many rows need no count under them. */
const COUNTABLE = 10;

/**
 * A title, the cell, and a class: `wide` columns are left out on a narrow screen.
 * @template T
 * @typedef {[title: Child, cell: (item: T) => Child, kind?: string] | false} Column
 */

/** @template T @param {Column<T>[]} wanted @param {T[]} items */
export function table(wanted, items) {
  const columns = wanted.filter((column) => column !== false);
  const row = (/** @type {T} */ item) =>
    h(
      "tr",
      {},
      columns.map(([, cell, kind]) => h("td", kind, cell(item))),
    );
  const titles = columns.map(([title, , kind]) =>
    h("th", { scope: "col", class: kind }, kind === "controls" ? h("span", "unseen", title) : title),
  );
  const body = h("tbody", {}, items.map(row));
  const element = h("div", "card", h("table", "list", h("thead", {}, h("tr", {}, titles)), body));
  return { element, append: (/** @type {T[]} */ more) => body.append(...more.map(row)) };
}

/**
 * The line under a list, which fetches the next page.
 * @template T
 * @param {Page<T>} first @param {(after: string | null) => Promise<Page<T>>} load @param {(items: T[]) => void} append
 */
export function pager(first, load, append) {
  let [page, shown] = [first, first.nodes.length];
  const tally = h("span", { role: "status" });
  const more = button("Show more", async () => {
    page = await load(page.pageInfo?.endCursor ?? null);
    shown += page.nodes.length;
    append(page.nodes);
    report();
  });
  function report() {
    more.hidden = !page.pageInfo?.hasNextPage;
    const total = first.totalCount ?? 0;
    fill(
      tally,
      total > COUNTABLE && (more.hidden ? `${number(total)} in all` : `${number(shown)} of ${number(total)}`),
    );
  }
  report();
  return h("div", "pager", tally, more);
}

/**
 * @template T
 * @param {object} parts
 * @param {(variables: {after: string | null, search: string | null}) => Promise<Page<T>>} parts.load
 * @param {Column<T>[]} parts.columns
 * @param {Child} parts.none What to show when there is nothing at all.
 * @param {string} [parts.search] The label of the search box.
 * @param {Values} [parts.show] The choices of a filter, which `load` finds in the URL as `show`.
 * @param {Child} [parts.about]
 * @param {Child} [parts.actions]
 * @param {import("./selection.js").Bulk<T> | false} [parts.bulk] What can be done to several rows at once.
 * @returns {Promise<Child>}
 */
export async function list({ load, columns, none, search, show, about, actions, bulk }) {
  const ticks = bulk && bulk.actions.some(([, , denied]) => !denied) ? selection(bulk) : null;
  let latest = 0;
  const { element, reload } = region(async () => {
    const turn = ++latest;
    const text = (search && parameter("q")) || null;
    const from = (/** @type {string | null} */ after) => load({ after, search: text });
    const page = await from(null);
    // A table that will not be shown must not take the selection's boxes.
    if (turn !== latest) return null;
    if (page.nodes.length === 0) {
      const narrowed = text || (show && parameter("show"));
      return narrowed ? empty("search", "Nothing matches", "Try other words, or another filter.") : none;
    }
    const rows = table([ticks?.column() ?? false, ...columns], page.nodes);
    ticks?.report();
    /** @param {T[]} more */
    function append(more) {
      rows.append(more);
      ticks?.report();
    }
    return [rows.element, pager(page, from, append)];
  });
  await reload();
  const start = [
    search && searchBox(search, reload),
    show && filter("Show", "show", show, reload),
    about && h("p", "muted", about),
  ];
  return [(search || about || actions) && toolbar(start, actions), element, ticks?.bar];
}
