// The sandboxed frame that shows a report. It cannot reach this page, so the theme and the shortcuts travel as messages.

import { byId } from "./dom.js";

/** The playground has a header of its own, and its frame is narrower than a window. */
const STYLE = `
  header { display: none; }
  body { padding-top: 6px; font-size: 13px; }
  * { scrollbar-width: thin; }
  #slider { width: 130px; }
  @media (min-width: 540px) {
    body { height: 100vh; }
    #viewer { min-height: 240px; grid-template: auto minmax(0, 1fr) / fit-content(50%) minmax(0, 1fr); }
  }`;

/**
 * This runs inside the frame.
 * @param {string} theme
 */
function link(theme) {
  document.documentElement.dataset.theme = theme;
  addEventListener("message", ({ data }) => (document.documentElement.dataset.theme = data));
  addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || !["Enter", "s", "o"].includes(event.key)) return;
    event.preventDefault();
    parent.postMessage({ key: event.key, ctrlKey: true, shiftKey: event.shiftKey }, "*");
  });
}

const frame = () => /** @type {HTMLIFrameElement} */ (byId("report"));
const theme = () => document.documentElement.dataset.theme ?? "";

/** @param {string} page */
export function showReport(page) {
  const head = `<style>${STYLE}</style><script>(${link})(${JSON.stringify(theme())})</script></head>`;
  // A new frame, since a new page in the old one would enter the browser's history.
  const next = /** @type {HTMLIFrameElement} */ (frame().cloneNode());
  next.srcdoc = page.replace("</head>", () => head);
  frame().replaceWith(next);
}

export function shareTheme() {
  frame().contentWindow?.postMessage(theme(), "*");
}

addEventListener("message", ({ source, data }) => {
  if (source === frame().contentWindow) dispatchEvent(new KeyboardEvent("keydown", data));
});
