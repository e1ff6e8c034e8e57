import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  // Browser globals too, for the functions that Playwright runs inside a page.
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
