// The date until which something holds. Left empty it means never, so no mistake may read as empty.

import { askFirst } from "./dialog.js";
import { h } from "./dom.js";
import { field } from "./form.js";

export function expiryField() {
  // Without a maximum, the year takes six digits.
  const input = h("input", { name: "expiresAt", type: "datetime-local", max: "9999-12-31T23:59" });
  // The browser drops words and pasted text, and then calls the field empty and valid.
  let tried = false;
  input.addEventListener("keydown", ({ key }) => (tried ||= key.length === 1));
  return {
    element: field("Expires", "expiresAt", input, "In your time zone. Leave it empty for never."),
    async instant() {
      if (input.value) return new Date(input.value).toISOString();
      if (tried) await askFirst("Never expire?", "You typed in Expires, but it holds no date.", "Never expire");
      return null;
    },
  };
}
