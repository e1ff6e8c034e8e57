// Line icons on a grid of 16.

/** @param {number} x @param {number} y @param {number} r */
const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

const PATHS = {
  role: "M8 1.8l5 1.8v4.2c0 3-2 5.2-5 6.4-3-1.2-5-3.4-5-6.4V3.6z",
  matrix: "M2.5 2.5h11v11h-11zM2.5 6.2h11M2.5 9.8h11M6.5 2.5v11",
  person: `${ring(8, 5, 2.6)}M3 13.8c.4-2.5 2.4-3.8 5-3.8s4.6 1.3 5 3.8`,
  group: `${ring(6, 5.4, 2.3)}M1.8 13.2c.3-2.1 2-3.2 4.2-3.2s3.9 1.1 4.2 3.2M10.6 3.3a2.3 2.3 0 0 1 0 4.2M12.3 10.3c1.1.5 1.8 1.5 2 2.9`,
  service: "M2.5 2.8h11v4.2h-11zM2.5 9h11v4.2h-11zM5 4.9h.1M5 11.1h.1",
  path: `${ring(3.8, 12.2, 1.7)}${ring(12.2, 3.8, 1.7)}M5.5 12.2h4.4a2.1 2.1 0 0 0 0-4.2H6.1a2.1 2.1 0 0 1 0-4.2h4.4`,
  search: `${ring(7, 7, 4.4)}M10.3 10.3l3.3 3.3`,
  audit: "M1.5 8h2.8l2-5 3.4 10 2-5h2.8",
  tenant: "M3.5 13.5v-11h6v11M9.5 6.5h3v7M2 13.5h12M6 5.5h1M6 8h1M6 10.5h1",
  key: `${ring(5.2, 10.8, 2.7)}M7.2 8.8l6-6M11 5l2 2`,
  code: "M5.5 4.5L2 8l3.5 3.5M10.5 4.5L14 8l-3.5 3.5",
  skills: "M8 2l6 3-6 3-6-3zM2 8l6 3 6-3M2 11l6 3 6-3",
  resource: "M2 3.5h4.2l1.5 2H14v7.5H2z",
  file: "M4 1.8h5l3.5 3.5v8.9H4zM9 1.8v3.5h3.5M6.2 8.5h4M6.2 11h4",
  leave: "M6.5 2.5h-4v11h4M6.5 8H14M11 5l3 3-3 3",
  enter: "M9.5 2.5h4v11h-4M2 8h7.5M6.5 5l3 3-3 3",
  menu: "M2.5 4h11M2.5 8h11M2.5 12h11",
  plus: "M8 3.5v9M3.5 8h9",
  check: "M3.2 8.5l3.2 3.2 6.4-7.2",
  cross: "M4 4l8 8M12 4l-8 8",
  lock: "M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2",
  alert: `${ring(8, 8, 6)}M8 4.8v3.7M8 11v.1`,
  select: "M5.2 6L8 3.2 10.8 6M5.2 10L8 12.8 10.8 10",
  next: "M6 3.8L10.2 8 6 12.2",
};

/** @typedef {keyof typeof PATHS} Icon */

/** @param {Icon} name */
export function icon(name) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", PATHS[name]);
  svg.append(path);
  return svg;
}

/** @type {Record<string, Icon>} */
const KINDS = {
  rol: "role",
  usr: "person",
  svc: "service",
  grp: "group",
  tnt: "tenant",
  rep: "skills",
  res: "resource",
  idp: "enter",
};

/** @param {string} id */
export const iconOf = (id) => icon(KINDS[id.slice(0, 3)] ?? "key");
