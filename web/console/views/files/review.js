// Downloads the access review: who holds which role, as a file for a spreadsheet.

import { query } from "../../api/client.js";
import { button, toast } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { toolbar } from "../../ui/page.js";

const PART = "query($after: String) { tenant { accessReview(after: $after) { csv next } } }";

/** A part of a review would pass for the whole, so nothing is saved until all have come. @param {Tenant} tenant */
async function download(tenant) {
  const parts = [];
  let after = null;
  do {
    /** @type {{csv: string, next: string | null}} */
    const { csv, next } = (await query(PART, { after }, tenant.id)).tenant.accessReview;
    parts.push(csv);
    after = next;
  } while (after !== null);
  const url = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  const name = tenant.name.replace(/[^\p{L}\p{N}]+/gu, "-");
  h("a", { href: url, download: `access-review-${name}-${new Date().toISOString().slice(0, 10)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
  toast("The access review is downloaded");
}

/** @param {Place} place */
export function review(place) {
  const status = h("span", { class: "muted", role: "status" });
  async function start() {
    status.textContent = "Gathering…";
    await download(place.tenant).finally(() => (status.textContent = ""));
  }
  return [
    h("h2", "part", "Download an access review"),
    toolbar(
      h(
        "p",
        "muted",
        `A CSV file of who holds which role in ${place.tenant.name}, by which route, on what and until when.`,
      ),
      [status, button("Download access review", start, { denied: place.lacks("actors:read", "roles:read") })],
    ),
  ];
}
