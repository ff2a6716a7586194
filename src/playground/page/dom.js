// Finds and makes elements. A model's text reaches the page only as text nodes, so it stays text.

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @param {string} id */
export const fieldById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} text */
export const note = (text) => make("p", { className: "note" }, text);

/**
 * Shows `text` in an element, or hides that if there is none.
 * @param {string} id
 * @param {string} text
 */
export function showText(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: text === "" });
}

/**
 * @param {number | string} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count} ${noun}${String(count) === "1" ? "" : "s"}`;

/**
 * Hands `text` to the browser as a file.
 * @param {string} name
 * @param {string} text
 */
export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
