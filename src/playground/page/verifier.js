// The verdicts: a verification's progress, and then the page of `kltsym verify --html` in a frame.

import { byId, download, fieldById, make, showText } from "./dom.js";
import { showReport } from "./frame.js";
import { Job } from "./job.js";

/**
 * @typedef {import("./job.js").Draft} Draft
 * @typedef {{page: string, summary: string, unexpected: number, unknown: number}} Report
 * @typedef {{progress?: {checks: [string, string][]}, report?: Report, failure?: string}} Reply
 */

/** After Stop, the time in milliseconds that a job has to report the verdicts so far. */
const GRACE = 5000;

export class Verifier {
  #currentDraft;
  /** @type {Job<Reply> | undefined} */
  #job;
  /** What the shown verdicts are about. @type {Draft | undefined} */
  #draft;
  #page = "";
  #clock = 0;
  #decided = "Verifying";

  /** @param {() => Draft} currentDraft */
  constructor(currentDraft) {
    this.#currentDraft = currentDraft;
    byId("verify").onclick = () => this.verify();
    byId("stop").onclick = () => this.stop();
    byId("download").onclick = () => download(`${this.#draft?.name.replace(/\.pa$/, "")}.html`, this.#page);
    byId("ask").onsubmit = (event) => {
      event.preventDefault();
      const formula = fieldById("formula").value.trim();
      if (formula) this.verify(formula);
      else byId("formula").focus();
    };
  }

  /** @param {string | null} formula without one, the model's checks are verified */
  verify(formula = null) {
    this.clear();
    this.#draft = this.#currentDraft();
    this.#decided = "Verifying";
    this.#showOnly("pending");
    byId("pending").replaceChildren();
    byId("progress").removeAttribute("value");
    byId("progress").hidden = fieldById("stop").disabled = false;
    const started = Date.now();
    const tick = () => showText("status", `${this.#decided}, ${Math.floor((Date.now() - started) / 1000)} s`);
    this.#clock = setInterval(tick, 200);
    showText("status", "Verifying");
    this.#job = new Job(
      { start: { draft: this.#draft, task: { verify: { formula } } } },
      (reply) => this.#receive(reply),
      (failure) => this.#fail(failure ?? "The job ended without a result."),
    );
  }

  stop() {
    const job = this.#job;
    if (!job) return;
    const abandon = () => this.#job === job && this.#finish("Stopped", "warning");
    job.send("interrupt").catch(abandon);
    setTimeout(abandon, GRACE);
  }

  /** Ends the job, and forgets the verdicts. */
  clear() {
    this.#finish("", "");
    this.#draft = undefined;
    this.#showOnly("welcome");
    this.draftChanged();
  }

  draftChanged() {
    byId("stale").hidden = !this.#draft || JSON.stringify(this.#draft) === JSON.stringify(this.#currentDraft());
  }

  /** @param {Reply} reply */
  #receive({ progress, report, failure }) {
    if (progress) this.#showProgress(progress.checks);
    if (failure) this.#fail(failure);
    if (!report) return;
    this.#page = report.page;
    this.#showOnly("report");
    showReport(report.page);
    this.#finish(report.summary, report.unexpected ? "error" : report.unknown ? "warning" : "fine");
  }

  /** @param {[string, string][]} checks */
  #showProgress(checks) {
    const value = checks.filter(([, verdict]) => verdict !== "unknown").length;
    this.#decided = `${value} of ${checks.length} decided`;
    if (value) Object.assign(byId("progress"), { max: checks.length, value });
    const rows = checks.map(([name, verdict]) => {
      return make("tr", {}, make("td", {}, name), make("td", {}, verdict === "unknown" ? "…" : verdict));
    });
    byId("pending").replaceChildren(...rows);
  }

  /** @param {string} failure */
  #fail(failure) {
    this.#showOnly("failure");
    showText("failure", failure);
    this.#finish("Not verified", "error");
  }

  /**
   * @param {string} status
   * @param {string} className
   */
  #finish(status, className) {
    this.#job?.end();
    this.#job = undefined;
    clearInterval(this.#clock);
    byId("progress").hidden = fieldById("stop").disabled = true;
    Object.assign(byId("status"), { textContent: status, className });
  }

  /** @param {string} shown */
  #showOnly(shown) {
    for (const id of ["welcome", "failure", "pending", "report"]) byId(id).hidden = id !== shown;
    byId("download").hidden = shown !== "report";
  }
}
