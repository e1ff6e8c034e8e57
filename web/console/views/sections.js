// Every section of the console: its URL, its place in the menu, and its views.

import { actorPage } from "./actors/page.js";
import { people, services } from "./actors/list.js";
import { audit } from "./audit/feed.js";
import { who, why } from "./decisions.js";
import { declarations } from "./declarations.js";
import { files } from "./files/page.js";
import { groupPage, groups } from "./groups.js";
import { providers } from "./providers.js";
import { repositories, repositoryPage } from "./repositories.js";
import { resources } from "./resources/list.js";
import { resourcePage } from "./resources/page.js";
import { roles } from "./roles/list.js";
import { matrix } from "./roles/matrix.js";
import { rolePage } from "./roles/page.js";
import { tenants } from "./tenants.js";

/** @typedef {(place: Place) => Promise<Child>} View */

/**
 * @typedef {object} Section
 * @property {string} path
 * @property {string} title
 * @property {import("../ui/icons.js").Icon} icon
 * @property {Right[]} needs
 * @property {View} view
 * @property {View} [detail]
 * @property {(place: Place) => boolean} [offered] Whether the menu has it. Its URL works either way.
 */

/** What an administrator comes for. @type {Section[]} */
export const EVERYDAY = [
  { path: "people", title: "People", icon: "person", needs: ["actors:read"], view: people, detail: actorPage },
  { path: "groups", title: "Groups", icon: "group", needs: ["actors:read"], view: groups, detail: groupPage },
  { path: "roles", title: "Roles", icon: "role", needs: ["roles:read"], view: roles, detail: rolePage },
  { path: "audit", title: "Activity", icon: "audit", needs: ["audit:read"], view: audit },
];

/** @type {Section[]} */
export const MORE = [
  { path: "why", title: "Why", icon: "path", needs: [], view: why },
  { path: "who", title: "Who can", icon: "search", needs: ["check"], view: who },
  { path: "matrix", title: "Matrix", icon: "matrix", needs: ["roles:read"], view: matrix },
  { path: "permissions", title: "Permissions", icon: "key", needs: ["roles:read"], view: declarations },
  {
    path: "resources",
    title: "Resources",
    icon: "resource",
    // Whoever may share one resource needs no tenant-wide right, and cannot tell whether there are any.
    needs: [],
    offered: (place) => place.offers.resources || Boolean(place.lacks("resources:read")),
    view: resources,
    detail: resourcePage,
  },
  { path: "files", title: "Import and export", icon: "file", needs: [], view: files },
  {
    path: "services",
    title: "Service accounts",
    icon: "service",
    needs: ["actors:read"],
    view: services,
    detail: actorPage,
  },
  { path: "sign-in", title: "Sign-in", icon: "enter", needs: ["actors:read"], view: providers },
  {
    path: "repositories",
    title: "Repositories",
    icon: "skills",
    needs: ["roles:read"],
    offered: ({ offers }) => offers.repositories,
    view: repositories,
    detail: repositoryPage,
  },
  {
    path: "tenants",
    title: "Tenants",
    icon: "tenant",
    needs: [],
    offered: (place) => place.offers.tenantsBelow || !place.lacks("tenants:write"),
    view: tenants,
  },
];

export const SECTIONS = [...EVERYDAY, ...MORE];

/** @param {Place} place */
export const firstSection = (place) => SECTIONS.find(({ needs }) => !place.lacks(...needs))?.path ?? "why";
