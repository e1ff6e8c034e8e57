// The server reads an upload as `rolegate import` would, so its messages name that command's flags.

import { h } from "../../ui/dom.js";
import { code } from "../../ui/text.js";

/** The form's field for each flag. @type {Values} */
export const FIELDS = { column: "Read columns as", "ignore-column": "Ignore columns", encoding: "Encoding" };

/** Quoted text is the file's own, and is matched only to be passed over. */
const FLAGS = /"[^"]*"|(?<=^| )(pass )?--(column|ignore-column|encoding)\b(?: "([^"]*)"| (\w+=HEADER))?/g;

/** The message with each flag as its field's label, in a `.label`. @param {string} message @returns {Child} */
export function withLabels(message) {
  let end = 0;
  const parts = [...message.matchAll(FLAGS)].map(({ 0: whole, 1: verb, 2: flag, 3: quoted, 4: bare, index }) => {
    if (!flag) return null;
    const [before, value] = [message.slice(end, index), quoted ?? bare];
    end = index + whole.length;
    return [
      before,
      verb && (value ? "enter " : "use "),
      value && [code(value), " under "],
      h("b", "label", FIELDS[flag]),
    ];
  });
  return [parts, message.slice(end)];
}
