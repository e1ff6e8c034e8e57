// Revokes grants, one or many and of any scope, and puts them back.

import { mutateAll, query } from "../api/client.js";
import { grantKey, grantMutation, roleAndPlace, stored } from "../api/grants.js";
import { confirm } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { roster } from "../ui/selection.js";
import { count } from "../ui/text.js";
import { Undoable } from "../ui/undo.js";
import { keptOnResources } from "./scoped/notes.js";

/** @param {Assignment} grant */
const describe = (grant) => `${roleAndPlace(grant)} from ${grant.grantee.name}`;

/**
 * Each mutation is judged by what the earlier ones left the viewer, so its own loss comes last.
 * @template T @param {T[]} items @param {(item: T) => boolean} isViewer
 */
export const viewerLast = (items, isViewer) => items.toSorted((a, b) => Number(isViewer(a)) - Number(isViewer(b)));

/** A grant that has been made again since is someone's later decision, and stays as it is. @param {Assignment[]} ended @param {string} tenant */
async function putBack(ended, tenant) {
  const madeAgain = new Set((await stored(ended, tenant)).map(grantKey));
  const missing = ended.filter((grant) => !madeAgain.has(grantKey(grant)));
  const due = missing.filter(({ expiresAt }) => !expiresAt || new Date(expiresAt) > new Date());
  await mutateAll(
    due.map((grant) => grantMutation("grantRole", grant, { expiresAt: ["DateTime", grant.expiresAt] })),
    tenant,
  );
  const expired = missing.length - due.length;
  return [
    `${count(due.length, "grant")} restored.`,
    madeAgain.size > 0 ? ` ${count(madeAgain.size, "was", "were")} granted again meanwhile, and not changed.` : "",
    expired > 0 ? ` ${count(expired, "has", "have")} expired meanwhile.` : "",
  ].join("");
}

/**
 * The page may be old, and the server also says yes to revoking what is not there. So only
 * what is read just before can be undone. If that cannot be read, the revocation still goes ahead.
 * @param {Place} place @param {Assignment[]} grants
 */
export async function revokeAll(place, grants) {
  const { tenant, viewer } = place;
  const ended = await stored(grants, tenant.id).catch(() => null);
  await mutateAll(
    viewerLast(grants, ({ grantee }) => grantee.id === viewer.id).map((grant) => grantMutation("revokeRole", grant)),
    tenant.id,
  );
  if (!ended?.length) return null;
  const what = ended.length === 1 ? describe(ended[0]) : count(ended.length, "grant");
  const absent = grants.length - ended.length;
  const others = absent > 0 ? ` ${count(absent, "other")} had no such grant.` : "";
  const kept = await keptOnResources(
    place,
    grants.map(({ grantee }) => grantee),
    { revoked: grants },
  );
  return new Undoable(`Revoked ${what}.${others}`, () => putBack(ended, tenant.id), kept);
}

/** @param {Place} place @param {Named} grantee */
async function losers(place, { id, name }) {
  if (!id.startsWith("grp_")) return name;
  if (place.lacks("actors:read")) return `The members of ${name}`;
  const { group } = await query("query($id: ID!) { group(id: $id) { members { totalCount } } }", { id });
  return `The ${count(group.members.totalCount, "member")} of ${name}`;
}

/** @param {Place} place @param {Assignment[]} grants */
export async function revoke(place, grants) {
  const [first] = grants;
  const there = first.resource || first.within ? " there and below" : "";
  const unless = "at once, unless it also comes by another route, such as a group.";
  const one = grants.length === 1;
  confirm({
    title: `Revoke ${one ? roleAndPlace(first) : count(grants.length, "grant")}?`,
    content: [
      one
        ? h("p", {}, `${await losers(place, first.grantee)} will lose what it gives${there}, ${unless}`)
        : [h("p", {}, `Each holder will lose what the role gives, ${unless}`), roster(grants.map(describe))],
      await keptOnResources(
        place,
        grants.map(({ grantee }) => grantee),
        { revoking: grants },
      ),
    ],
    verb: "Revoke",
    run: () => revokeAll(place, grants),
    done: "Revoked",
  });
}

/**
 * Lets a list of grants be revoked together.
 * @template {Assignment} T @param {Place} place @param {(grant: T) => string | false | undefined} denied
 * @returns {import("../ui/selection.js").Bulk<T>}
 */
export const revocable = (place, denied) => ({
  key: grantKey,
  name: (grant) => `${roleAndPlace(grant)} of ${grant.grantee.name}`,
  denied,
  actions: [["Revoke selected", (grants) => revoke(place, grants)]],
});
