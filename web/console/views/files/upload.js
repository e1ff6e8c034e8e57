// Uploads a table: first a preview of what it would change, then the same bytes for good.

import { mutate, Refusal } from "../../api/client.js";
import { button } from "../../ui/controls.js";
import { fill, h, messageOf } from "../../ui/dom.js";
import { codeField, field, form, invalid, submitButton, textField } from "../../ui/form.js";
import { icon } from "../../ui/icons.js";
import { table } from "../../ui/list.js";
import { code, count, number } from "../../ui/text.js";
import { withdrawUndo } from "../../ui/undo.js";
import { FIELDS, withLabels } from "./flags.js";

const MOST_KIB = 512;
const LIMITS = `A CSV file of at most ${MOST_KIB} KiB that makes at most 300 changes. Save a spreadsheet as CSV first.`;
const EXAMPLE = "user,name,email,role,expires\n007,Ada Byron,ada@example.com,Accountant,2030-01-31";
const REPORT = "report { applied notes tallies { kind created changed unchanged createdNames changedNames } }";

const TABLES = [
  ["user,role", "People and their roles", "name, email, expires"],
  ["user,group", "People and their groups", "name, email"],
  ["user,name", "People alone", "email, active"],
  ["group,role", "Groups and their roles", "expires"],
  ["role,permission", "Roles", "description, condition"],
];

/** @type {Values} */
const KINDS = { users: "people", "service actors": "service accounts" };

/** @param {File} file */
async function base64Of(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** @param {string} text */
const lines = (text) => text.split("\n").flatMap((line) => line.trim() || []);

/** @param {ImportTally} tally */
function tallyRow({ kind, created, changed, unchanged, createdNames, changedNames }) {
  /** @param {string} title @param {number} amount @param {string[]} names */
  const part = (title, amount, names) =>
    amount > 0 &&
    h(
      "dd",
      {},
      h("b", {}, `${number(amount)} ${title}`),
      remarks(
        amount > names.length && names.length > 0 ? [...names, `and ${number(amount - names.length)} more`] : names,
      ),
    );
  return h(
    "div",
    {},
    h("dt", {}, KINDS[kind] ?? kind),
    part("new", created, createdNames),
    part("changed", changed, changedNames),
    unchanged > 0 && h("dd", "muted", `${number(unchanged)} unchanged`),
  );
}

/** @param {Child[]} texts */
const remarks = (texts) =>
  texts.length > 0 &&
  h(
    "ul",
    "remarks",
    texts.map((text) => h("li", {}, text)),
  );

/** @param {"good" | "bad" | "accent"} tone @param {string} title @param {Child} text @param {Child[]} content */
function outcome(tone, title, text, ...content) {
  const symbol = /** @type {const} */ ({ good: "check", bad: "cross", accent: "search" })[tone];
  const words = h("div", {}, h("h3", { tabindex: -1 }, title), h("p", {}, text));
  return h("div", "card report", h("div", `verdict ${tone}`, h("span", "tile", icon(symbol)), words), content);
}

/** @param {ImportReport} report @param {string} name @param {() => unknown} apply */
function describe({ applied, tallies, notes }, name, apply) {
  const present = tallies.filter(({ created, changed, unchanged }) => created + changed + unchanged > 0);
  const noted =
    notes.length > 0 &&
    h(
      "div",
      {},
      h("dt", {}, "Notes"),
      notes.map((note) => h("dd", {}, withLabels(note))),
    );
  const details = h("dl", "tallies", present.map(tallyRow), noted);
  if (!tallies.some(({ created, changed }) => created + changed > 0))
    return outcome(
      "good",
      "Nothing to change",
      `${name} changes nothing. The notes name any row that has no effect.`,
      details,
    );
  if (applied) return outcome("good", "Imported", `${name} made these changes.`, details);
  const confirm = h("div", "buttons", button("Apply these changes", apply, { kind: "primary" }));
  return outcome("accent", "Preview", `Nothing is changed yet. ${name} would do this.`, details, confirm);
}

/** @param {unknown} error @param {boolean} dryRun */
function failed(error, dryRun) {
  if (error instanceof Refusal) {
    const faults = error.errors.map(({ message }) => withLabels(message));
    const advice = `Nothing was changed. Mend ${count(faults.length, "fault")}, and choose the file again.`;
    return outcome("bad", "This file cannot be imported", advice, remarks(faults));
  }
  const advice = dryRun ? "Nothing was changed." : "Preview it again to see whether it was imported.";
  return outcome("bad", "The upload failed", [withLabels(messageOf(error)), ` ${advice}`]);
}

function help() {
  const tables = table(
    [
      ["For", ([, what]) => what],
      ["Columns", ([columns]) => code(columns)],
      ["Optional", ([, , optional]) => code(optional)],
    ],
    TABLES,
  );
  return [
    h("h2", "part", "What the file looks like"),
    h(
      "div",
      "fields",
      h(
        "p",
        "muted",
        "The first row names the columns. ",
        code("user"),
        " is a person's external id, such as a staff number, or their email. One that matches nobody adds a person. ",
        code("role"),
        " and ",
        code("group"),
        " are names. For someone with no role, write ",
        code("Account Member"),
        ", or use a file without a role column.",
      ),
      h("pre", "card json", code(EXAMPLE)),
      tables.element,
    ),
  ];
}

/** @param {Place} place */
export function upload(place) {
  const chooser = h("input", { type: "file", name: "file", accept: ".csv,.tsv,.txt" });
  const result = h("div");
  let latest = 0;

  /** @param {{name: string}} input @param {boolean} dryRun @param {number} turn */
  async function send(input, dryRun, turn) {
    const content = await mutate("importFile", { input: ["ImportFileInput!", { ...input, dryRun }] }, REPORT).then(
      ({ report }) => describe(report, input.name, () => send(input, false, turn)),
      (error) => failed(error, dryRun),
    );
    // A preview of another file, or of other options, must not offer to apply.
    if (dryRun && turn !== latest) return;
    if (!dryRun) withdrawUndo();
    fill(result, content);
    if (result.querySelector(".label")) options.open = true;
    result.querySelector("h3")?.focus();
  }

  /** @param {Values} values */
  async function preview({ columns, ignoreColumns, encoding }) {
    const turn = ++latest;
    fill(result);
    const file = chooser.files?.[0];
    if (!file) throw invalid("file", "Choose a file.");
    if (file.size > MOST_KIB * 1024)
      throw invalid(
        "file",
        `${file.name} has ${number(Math.ceil(file.size / 1024))} KiB. Split it into smaller files.`,
      );
    const base64 = await base64Of(file).catch(() => {
      throw invalid("file", `${file.name} has changed or moved. Choose it again.`);
    });
    const reading = { columns: lines(columns), ignoreColumns: lines(ignoreColumns), encoding: encoding.trim() || null };
    const input = { tenantId: place.tenant.id, name: file.name, base64, ...reading };
    await send(input, true, turn);
  }

  const options = h(
    "details",
    {},
    h("summary", {}, icon("next"), "My columns have other names"),
    h(
      "div",
      "row",
      codeField(FIELDS.column, "columns", { placeholder: "user=Staff number", hint: "One on each line." }),
      codeField(FIELDS["ignore-column"], "ignoreColumns", { placeholder: "Phone", hint: "One on each line." }),
      textField(FIELDS.encoding, "encoding", { placeholder: "windows-1251", hint: "Only if letters come out wrong." }),
    ),
  );
  const content = [h("div", "row", field("File", "file", chooser, LIMITS), submitButton("Preview")), options];
  const question = h("div", "card question", form(content, null, preview));
  // Choosing a file of the same name again is a `cancel`, though its content may be new.
  for (const event of ["input", "cancel"])
    question.addEventListener(event, () => {
      latest++;
      fill(result);
    });
  const about =
    "It adds and updates, all or nothing, and only what you could change by hand. It removes nothing that it leaves out.";
  return [h("h2", "part", "Upload a file"), h("p", "muted lead", about), question, result, help()];
}
