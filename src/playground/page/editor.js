// The editor: a plain text area over a painted copy of its text, and the list of its errors and warnings.

import { byId, make } from "./dom.js";

/**
 * The server counts bytes of UTF-8.
 * @typedef {{start: number, end: number}} Bytes
 * @typedef {{is_error: boolean, message: string, help: string | null, range: Bytes, fix: [Bytes, string] | null}} Problem
 * @typedef {{severity: string, message: string, start: number, end: number}} Mark
 */

/** A longer text is painted without colours, so that typing stays quick. */
const MOST_COLOURED = 200_000;

export class Editor {
  #area = /** @type {HTMLTextAreaElement} */ (byId("text"));
  #highlight;
  /** @type {Mark[]} */
  #marks = [];

  /**
   * @param {(text: string) => string[]} highlight
   * @param {() => void} edited
   */
  constructor(highlight, edited) {
    this.#highlight = highlight;
    this.#area.addEventListener("input", () => {
      this.#changed();
      edited();
    });
    this.#area.addEventListener("keydown", (event) => {
      const hasModifier = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
      if (event.key !== "Enter" || hasModifier || event.isComposing) return;
      event.preventDefault();
      const before = this.text.slice(0, this.#area.selectionStart);
      this.#type("\n" + before.slice(before.lastIndexOf("\n") + 1).match(/^[ \t]*/)?.[0]);
    });
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.#area.setSelectionRange(0, 0);
    byId("editor").scrollTop = 0;
    byId("problems").replaceChildren(make("li", { className: "note" }, "Looking for errors…"));
    this.#changed();
  }

  /** @param {Problem[]} problems those of the present text */
  showProblems(problems) {
    const bytes = new TextEncoder().encode(this.text);
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    /** @param {Bytes} range */
    const units = ({ start, end }) => [start, end].map((offset) => decoder.decode(bytes.subarray(0, offset)).length);
    this.#marks = [];
    const items = problems.map(({ is_error, message, help, range, fix }) => {
      const severity = is_error ? "error" : "warning";
      const [start, end] = units(range);
      const item = make("li", {}, make("span", { className: severity }, `${severity}: ${message} `));
      if (end > 0) {
        this.#marks.push({ severity, message, start, end });
        const line = this.text.slice(0, start).split("\n").length;
        item.prepend(make("button", { onclick: () => this.#select(start, end) }, `line ${line}`));
      }
      if (fix) {
        const [from, to] = units(fix[0]);
        const onclick = () => {
          this.#select(from, to);
          this.#type(fix[1]);
        };
        item.append(make("button", { className: "fix", onclick }, `Change to ${fix[1]}`));
      } else if (help) {
        item.append(make("span", { className: "note" }, help));
      }
      return item;
    });
    byId("problems").replaceChildren(...(items.length ? items : [make("li", { className: "fine" }, "✓ No errors")]));
    this.#paint();
  }

  /** The places of the problems are those in the old text. */
  #changed() {
    this.#marks = [];
    byId("problems").querySelectorAll("button").forEach((button) => (button.disabled = true));
    this.#paint();
  }

  /** Only this command, old as it is, keeps the browser's history for undo. @param {string} text */
  #type(text) {
    document.execCommand("insertText", false, text);
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  #select(start, end) {
    this.#area.focus({ preventScroll: true });
    this.#area.setSelectionRange(start, end);
    byId("painted").children[this.text.slice(0, start).split("\n").length - 1].scrollIntoView({ block: "center" });
  }

  #paint() {
    const text = this.text;
    const classes = text.length > MOST_COLOURED ? new Array(text.length).fill("") : this.#highlight(text);
    for (const { severity, start, end } of this.#marks) {
      for (let unit = start; unit < Math.min(text.length, Math.max(end, start + 1)); unit++) {
        classes[unit] += ` under-${severity}`;
      }
    }
    const lines = document.createDocumentFragment();
    let start = 0;
    for (const { length } of text.split("\n")) {
      const end = start + length;
      const line = make("div", { className: "row" });
      for (let from = start, to = start; from < end; from = to) {
        while (to < end && classes[to] === classes[from]) to++;
        line.append(make("span", { className: classes[from] }, text.slice(from, to)));
      }
      const mark = this.#marks.find((mark) => start <= mark.start && mark.start <= end);
      if (mark) {
        line.classList.add(`has-${mark.severity}`);
        line.append(make("span", { className: `remark ${mark.severity}` }, mark.message));
      }
      lines.append(line);
      start = end + 1;
    }
    byId("painted").replaceChildren(lines);
  }
}
