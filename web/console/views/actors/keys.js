// A service actor's keys. A new one is shown once, and kept nowhere.

import { mutate, PAGE, query } from "../../api/client.js";
import { addButton, rowButton } from "../../ui/controls.js";
import { confirm, edit, reveal } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { expiryField } from "../../ui/expiry.js";
import { textField } from "../../ui/form.js";
import { list } from "../../ui/list.js";
import { empty } from "../../ui/states.js";
import { code, expiry, time } from "../../ui/text.js";

const KEYS = `query($id: ID!, $after: String) {
  actor(id: $id) {
    ... on ServiceActor {
      credentials(first: 50, after: $after) { nodes { id description expiresAt created { at } } totalCount ${PAGE} }
    }
  }
}`;

/** @param {Actor} actor */
function createKey(actor) {
  const expires = expiryField();
  edit({
    title: `New key for ${actor.name}`,
    content: [textField("Description", "description", { placeholder: "Where it will be used" }), expires.element],
    verb: "Create key",
    async run({ description }) {
      const { secret } = await mutate(
        "createCredential",
        {
          actorId: ["ID!", actor.id],
          description: ["String", description || null],
          expiresAt: ["DateTime", await expires.instant()],
        },
        "secret",
      );
      reveal("Your new key", "key", secret);
    },
    done: "Key created",
  });
}

/** @param {Actor} actor @param {Key} key */
function revoke(actor, key) {
  confirm({
    title: `Revoke ${key.description ?? "this key"}?`,
    content: `Whatever signs in as ${actor.name} with it, or with a token issued for it, stops working at once.`,
    verb: "Revoke key",
    run: () => mutate("revokeCredential", { id: ["ID!", key.id] }),
    done: "Key revoked",
  });
}

/** @param {Place} place @param {Actor} actor */
export function keys(place, actor) {
  const denied = place.lacks("credentials:write");
  return list({
    about: "A key can do all that this account can.",
    actions: addButton("New key", () => createKey(actor), denied ?? actor.obstacles?.give),
    /** @returns {Promise<Page<Key>>} */
    load: async ({ after }) => (await query(KEYS, { id: actor.id, after })).actor.credentials,
    columns: [
      ["Key", (key) => [key.description ?? "No description", h("div", "note", code(key.id))]],
      ["Created", (key) => time(key.created.at), "wide date"],
      ["Expires", (key) => expiry(key.expiresAt), "date"],
      [
        "Actions",
        (key) => rowButton("Revoke", key.description ?? key.id, () => revoke(actor, key), actor.obstacles?.take),
        "controls",
      ],
    ],
    none: empty("key", "No keys", "It cannot sign in until it has one."),
  });
}
