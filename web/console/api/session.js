// The credential, which lives in this tab's session storage and nowhere else.

const NAME = "rolegate.credential";

/** The server's root, wherever a proxy has put it. */
export const root = new URL("../../../", import.meta.url);

export const credential = () => sessionStorage.getItem(NAME);

/** @param {string | null} value */
export function setCredential(value) {
  if (value) sessionStorage.setItem(NAME, value);
  else sessionStorage.removeItem(NAME);
}
