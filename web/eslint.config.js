import js from "@eslint/js";
import globals from "globals";

const message = "Build nodes with h(), so that users' text stays text.";
const parsers = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe"];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "prefer-const": "error",
      "no-restricted-properties": ["error", ...parsers.map((property) => ({ property, message }))],
    },
  },
];
