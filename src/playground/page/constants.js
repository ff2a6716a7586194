// A field for each constant of the model. An empty field leaves the constant as it is written.

import { byId, make } from "./dom.js";

export class Constants {
  /** @type {Map<string, string>} */
  #typed = new Map();
  /** @type {[string, number | string][]} */
  #written = [];
  #edited;

  /** @param {() => void} edited */
  constructor(edited) {
    this.#edited = edited;
  }

  /** The values that replace the model's. */
  get values() {
    return [...this.#typed];
  }

  set values(values) {
    this.#typed = new Map(values);
    this.#written = [];
    byId("constants").replaceChildren();
  }

  /** @param {[string, number | string][]} written each constant of the present text, with its value there */
  show(written) {
    const names = written.map(([name]) => name);
    const hasSameNames = names.join() === this.#written.map(([name]) => name).join();
    this.#written = written;
    const gone = [...this.#typed.keys()].filter((name) => !names.includes(name));
    gone.forEach((name) => this.#typed.delete(name));
    if (!hasSameNames) byId("constants").replaceChildren(...names.map((name) => this.#field(name)));
    this.#showWritten();
    if (gone.length) this.#edited();
  }

  /** @param {string} name */
  #field(name) {
    const input = make("input", { name, value: this.#typed.get(name) ?? "", pattern: " *-?[0-9]+ *" });
    input.addEventListener("input", () => {
      if (input.value.trim()) this.#typed.set(name, input.value);
      else this.#typed.delete(name);
      this.#showWritten();
      this.#edited();
    });
    return make("label", { title: "Leave it empty for the model's own value" }, `${name} = `, input);
  }

  /** A constant may depend on one that has been replaced, and then its written value would mislead. */
  #showWritten() {
    byId("constants").querySelectorAll("input").forEach((input, index) => {
      input.placeholder = this.#typed.size ? "auto" : String(this.#written[index][1]);
    });
  }
}
