import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target", "src/report/page/page.js"] },
  js.configs.recommended,
  { files: ["editors/**/*.js"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
  { files: ["src/**/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["tests/**/*.{js,mjs}"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
