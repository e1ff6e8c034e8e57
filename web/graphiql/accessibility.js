// Mends two things in GraphiQL's markup that get in the way of a screen reader.

/** @param {HTMLElement} root */
function mend(root) {
  for (const input of root.querySelectorAll(".CodeMirror textarea:not([aria-label])")) {
    input.ariaLabel = input.closest("[aria-label]")?.ariaLabel ?? "Editor";
  }
  // Each tab holds two buttons, which the role `tab` would hide. As a plain list they are heard.
  for (const list of root.querySelectorAll(".graphiql-tabs[role]")) list.removeAttribute("role");
  for (const tab of root.querySelectorAll(".graphiql-tab")) {
    tab.ariaCurrent = String(tab.classList.contains("graphiql-tab-active"));
    tab.removeAttribute("role");
    tab.removeAttribute("aria-selected");
  }
}

/** @param {HTMLElement} root */
export function keepAccessible(root) {
  const changes = { subtree: true, childList: true, attributeFilter: ["aria-selected"] };
  new MutationObserver(() => mend(root)).observe(root, changes);
}
