// The audit log: pages of the past from a query, and the present from a subscription.

import { identity, PAGE, query, send } from "../../api/client.js";
import { demand } from "../../api/place.js";
import { subscribe } from "../../api/socket.js";
import { parameter, remember } from "../../router.js";
import { filter } from "../../ui/controls.js";
import { fill, h } from "../../ui/dom.js";
import { pager } from "../../ui/list.js";
import { heading, toolbar } from "../../ui/page.js";
import { findActors, picker } from "../../ui/picker.js";
import { empty, region } from "../../ui/states.js";
import { badge } from "../../ui/text.js";
import { actionName, eventRow } from "./event.js";

/** A feed that is left open starts afresh after this many events, so that the page stays light. */
const MOST_ARRIVALS = 1000;

const EVENT = "id action tenantId targetId before after requestId created { at actorId actorType }";

// `newest` ignores the filters: it marks where the subscription has to take over.
const PAST = `query($after: String, $filter: AuditFilter, $below: Boolean!) {
  tenant {
    newest: auditEvents(first: 1, filter: {includeDescendants: $below}) { pageInfo { startCursor } }
    auditEvents(first: 30, after: $after, filter: $filter) { nodes { ${EVENT} } ${PAGE} }
  }
}`;

const PRESENT = `subscription($after: String, $below: Boolean!) {
  auditEvents(after: $after, includeDescendants: $below) { cursor node { ${EVENT} } }
}`;

const ACTIONS = Object.entries({
  role: "created updated archived restored deleted adopted",
  roles: "linked",
  permissions: "declared",
  grant: "saved revoked",
  grants: "replaced",
  scoped_grant: "saved revoked",
  resource: "created updated deleted",
  user: "created updated unlinked deleted",
  invitation: "created accepted revoked",
  identity_provider: "created updated deleted",
  group: "created updated deleted",
  service_actor: "created updated deleted",
  credential: "created revoked",
  tenant: "created updated deleted",
  repository: "created updated deleted",
  signing_key: "created rotated",
}).flatMap(([noun, verbs]) => verbs.split(" ").map((verb) => `${noun}.${verb}`));

/** @typedef {{action?: string, actorId?: string, targetId?: string, since?: string, includeDescendants: boolean}} Filter */

/** @param {Filter} filter @param {AuditEvent} event */
const passes = ({ action, actorId, targetId }, event) =>
  (!action || action === event.action) &&
  (!actorId || actorId === event.created.actorId) &&
  (!targetId || targetId === event.targetId);

/**
 * Follows the log from a cursor, and after a broken connection goes on where it stopped.
 * @param {{after: string | null, below: boolean}} from @param {AbortSignal} signal
 * @param {HTMLElement} status @param {(event: AuditEvent) => void} arrived
 */
function follow({ after, below }, signal, status, arrived) {
  const headers = identity();
  let [pause, timer, stop] = [500, 0, () => {}];
  function connect() {
    /** @type {{message: string, extensions?: {code: string}} | undefined} */
    let fault;
    stop = subscribe({ query: PRESENT, variables: { after, below } }, headers, {
      open: () => fill(status, badge("Live", "good")),
      next({ data, errors }) {
        fault = errors?.[0];
        if (!data?.auditEvents) return;
        [after, pause] = [data.auditEvents.cursor, 500];
        arrived(data.auditEvents.node);
      },
      end() {
        const final = ["FORBIDDEN", "UNAUTHENTICATED", "BAD_REQUEST"].includes(fault?.extensions?.code ?? "");
        fill(status, final ? badge(`Stopped: ${fault?.message}`, "bad") : badge("Reconnecting", "warn"));
        if (!final) timer = setTimeout(connect, (pause = Math.min(pause * 2, 15_000)));
      },
    });
  }
  if (signal.aborted) return;
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    stop();
  });
  connect();
}

/** @param {Place} place @param {() => Filter} currentFilter */
function feed(place, currentFilter) {
  const status = h("span", { role: "status" }, badge("Connecting"));
  let following = new AbortController();
  const events = region(async () => {
    following.abort();
    following = new AbortController();
    const signal = AbortSignal.any([place.signal, following.signal]);
    const filter = currentFilter();
    const below = filter.includeDescendants;
    const load = async (/** @type {string | null} */ after) => (await query(PAST, { after, filter, below })).tenant;
    /** @type {{newest: {pageInfo: {startCursor: string | null}}, auditEvents: Page<AuditEvent>}} */
    const { newest, auditEvents } = await load(null);

    const rows = (/** @type {AuditEvent[]} */ some) => some.map((event) => eventRow(place, event));
    const card = h("div", "card feed", rows(auditEvents.nodes));
    const none =
      auditEvents.nodes.length === 0 ? empty("audit", "No activity", "Changes appear here as they happen.") : null;
    let arrivals = 0;
    follow({ after: newest.pageInfo.startCursor, below }, signal, status, (event) => {
      if (!passes(filter, event)) return;
      if (++arrivals > MOST_ARRIVALS) return void events.reload();
      const row = eventRow(place, event);
      row.classList.add("fresh");
      none?.remove();
      card.prepend(row);
    });
    const older = async (/** @type {string | null} */ after) => (await load(after)).auditEvents;
    return [card, none, pager(auditEvents, older, (more) => card.append(...rows(more)))];
  });
  return { ...events, status };
}

/** The changes of one thing. @param {Place} place @param {string} targetId */
export async function history(place, targetId) {
  const { element, reload, status } = feed(place, () => ({ targetId, includeDescendants: false }));
  await reload();
  return [toolbar(h("p", "muted", "Every change to it, newest first."), !place.lacks("audit:read") && status), element];
}

/** @param {Place} place */
export async function audit(place) {
  demand(place, "audit:read");
  const { element, reload, status } = feed(place, () => {
    const hours = parseInt(parameter("last"));
    return {
      action: parameter("action") || undefined,
      actorId: parameter("actor") || undefined,
      since: hours > 0 ? new Date(Date.now() - hours * 3_600_000).toISOString() : undefined,
      includeDescendants: parameter("scope") === "below",
    };
  });
  const id = parameter("actor");
  const [named] = await Promise.all([
    id ? send("query($id: ID!) { actor(id: $id) { id name } }", { id }) : null,
    reload(),
  ]);
  const actor = picker("Changed by", "actorId", findActors, {
    chosen: id ? (named?.data?.actor ?? { id, name: id }) : null,
    placeholder: "Changed by anyone",
    changed(choice) {
      remember({ actor: choice?.id ?? "" });
      reload();
    },
  });
  const actions = {
    "": "All actions",
    ...Object.fromEntries(
      ACTIONS.filter(
        (action) => place.offers.repositories || !action.startsWith("repository.") || action === parameter("action"),
      ).map((action) => [action, actionName(action)]),
    ),
  };
  const periods = { "": "Any time", "1h": "Last hour", "24h": "Last day", "168h": "Last week", "720h": "Last 30 days" };
  return [
    heading("Activity", { about: "Every change, as it happens. Open one to see the difference.", badges: status }),
    toolbar([
      actor.element,
      filter("Action", "action", actions, reload),
      filter("Period", "last", periods, reload),
      (place.offers.tenantsBelow || parameter("scope")) &&
        filter("Tenants", "scope", { "": "Only here", below: "With those below" }, reload),
    ]),
    element,
  ];
}
