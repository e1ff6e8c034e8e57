// Ties a user to the person who signs in as it: the provider, an invitation, and undoing the tie.

import { mutate } from "../../api/client.js";
import { DEFAULT_PROVIDER } from "../../api/providers.js";
import { button } from "../../ui/controls.js";
import { confirm, edit, reveal } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { selectField } from "../../ui/form.js";
import { expiry, time } from "../../ui/text.js";

/** Nothing, where there is only the default provider. @param {Named[]} providers @param {string} [chosen] */
export function providerField(providers, chosen) {
  const choices = { ...Object.fromEntries(providers.map(({ id, name }) => [id, name])), "": DEFAULT_PROVIDER.name };
  const hint = "Where they sign in. It can change only while they have no sign-in id.";
  return providers.length > 0 && selectField("Provider", "providerId", choices, chosen, hint);
}

/** @param {Actor} user */
function invite(user) {
  const through = user.provider?.name ?? "the default provider";
  edit({
    title: `Invite ${user.name}`,
    content: [
      h("p", {}, `You get a link to send. Whoever opens it and signs in through ${through} becomes this person.`),
      h(
        "p",
        {},
        user.email
          ? `They are refused if the provider gives a verified email other than ${user.email}. If it gives none, the link is enough.`
          : "This person has no email to check, so the link is enough.",
      ),
      user.invitation && h("p", {}, "The earlier link stops working."),
    ],
    verb: "Create link",
    async run() {
      const made = await mutate("createInvitation", { userId: ["ID!", user.id] }, "url invitation { expiresAt }");
      const terms = h("p", {}, "It works once, until ", time(made.invitation.expiresAt), ".");
      reveal(`The link for ${user.name}`, "link", made.url, terms);
    },
    done: "Invitation created",
  });
}

/** @param {Actor} user */
function unlink(user) {
  confirm({
    title: `Unlink ${user.name}?`,
    content:
      "Whoever signs in as this person loses that access at once. The roles stay, and you can send a new invitation.",
    verb: "Unlink",
    run: () => mutate("unlinkUser", { id: ["ID!", user.id] }),
    done: "Unlinked",
  });
}

/** @param {Actor} user @param {string} [denied] */
export const linkButton = (user, denied) =>
  user.subject
    ? button("Unlink", () => unlink(user), { denied })
    : button("Invite", () => invite(user), { denied: denied ?? user.obstacles?.give });

/** @param {Actor} user @param {string} [denied] */
export function pendingInvitation({ name, invitation }, denied) {
  if (!invitation) return null;
  const revoke = () =>
    confirm({
      title: `Revoke the invitation of ${name}?`,
      content: "Its link stops working at once.",
      verb: "Revoke invitation",
      run: () => mutate("revokeInvitation", { id: ["ID!", invitation.id] }),
      done: "Invitation revoked",
    });
  return h(
    "div",
    "sharing toolbar",
    h("p", {}, "Invited, and not yet accepted. Expires: ", expiry(invitation.expiresAt)),
    h("div", "actions", button("Revoke", revoke, { label: "Revoke the invitation", denied })),
  );
}
