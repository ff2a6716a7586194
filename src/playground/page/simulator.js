// The simulator: the run so far, the steps to click, and the game against a strategy.
//
// The run lives in a job on the server. The page keeps the messages that made it, so after Stop a new job repeats them.

import { byId, counted, fieldById, make, note, showText } from "./dom.js";
import { Job } from "./job.js";
import { showKnowledge } from "./knowledge.js";

/**
 * @typedef {import("./job.js").Draft} Draft
 * @typedef {import("./knowledge.js").Knowledge} Knowledge
 * @typedef {{check: string, group: string[], phase: "playing" | "won" | "left"}} Game
 * @typedef {{start: string, initial_states: string, run: string[], steps: string[], step_count: number, blocked: string,
 *   state: string, strategy_checks: string[], game: Game | null}} Position
 * @typedef {{take?: number, random?: number, undo?: number, start?: string, eval?: string, play?: string}} Message
 * @typedef {{said?: string, position?: Position, knowledge?: Knowledge, failure?: string, ready?: {}}} Reply
 */

/** More possible steps than this get a filter. */
const FEW_STEPS = 8;

export class Simulator {
  #currentDraft;
  /** @type {Job<Reply> | undefined} */
  #job;
  /** @type {Draft | undefined} */
  #draft;
  /** @type {Message[]} */
  #history = [];
  /** The message that is being answered. @type {Message | undefined} */
  #asked;
  #isBusy = false;
  /** The length of the run before each step of the user; a strategy may add steps of its own. @type {number[]} */
  #turns = [];
  #length = 0;
  #opponent = "off";
  /** @type {Knowledge | undefined} */
  #knowledge;

  /** @param {() => Draft} currentDraft */
  constructor(currentDraft) {
    this.#currentDraft = currentDraft;
    const claim = fieldById("claim");
    byId("restart").onclick = () => this.restart();
    byId("halt").onclick = () => this.stop();
    byId("undo").onclick = () => this.#rewind(this.#turns.at(-1) ?? 0);
    byId("random").onclick = () => this.#ask({ random: 1 });
    byId("start").onclick = () => (claim.value.trim() ? this.#ask({ start: claim.value }) : claim.focus());
    byId("opponent").onchange = () => {
      const play = fieldById("opponent").value;
      // The menu changes only once the game has.
      fieldById("opponent").value = this.#opponent;
      this.#ask({ play });
    };
    byId("filter").oninput = filterSteps;
    byId("evaluate").onsubmit = (event) => {
      event.preventDefault();
      if (claim.value.trim()) this.#ask({ eval: claim.value });
      else claim.focus();
    };
    byId("simulator").addEventListener("keydown", navigate);
  }

  /** Goes on with the run if there is one, by the present reading of knowledge. */
  open() {
    const current = this.#currentDraft();
    if (!this.#draft || (this.#history.length === 0 && !byId("outdated").hidden)) return this.restart();
    if (this.#draft.reading === current.reading) return;
    this.#disconnect();
    this.#draft.reading = current.reading;
    this.#knowledge = undefined;
    say("", "");
    this.draftChanged();
    this.#connect();
  }

  restart() {
    this.clear();
    this.#draft = this.#currentDraft();
    this.#connect();
  }

  /** Ends the job, and forgets the run. */
  clear() {
    this.#disconnect();
    this.#draft = this.#knowledge = undefined;
    this.#history = [];
    this.#turns = [];
    this.#length = 0;
    for (const id of ["board", "said", "game", "opponent", "outdated"]) byId(id).hidden = true;
  }

  stop() {
    if (!this.#isBusy) return;
    this.#disconnect();
    say("Stopped.", "warning");
  }

  draftChanged() {
    byId("outdated").hidden = !this.#draft || JSON.stringify(this.#draft) === JSON.stringify(this.#currentDraft());
  }

  /** @param {Message} [first] the message to send once the history has been repeated */
  #connect(first) {
    this.#setBusy(true);
    let hasFailed = false;
    const job = new Job(
      { start: { draft: this.#draft, task: { simulate: { history: this.#history } } } },
      (/** @type {Reply} */ reply) => {
        hasFailed = reply.failure !== undefined;
        if (!first || reply.failure) return this.#receive(reply);
        if (!reply.ready) return;
        this.#send(job, first);
        first = undefined;
      },
      (failure) => {
        if (this.#isBusy && !hasFailed) say(failure ?? "The job ended without a result.", "failure");
        this.#disconnect();
      },
    );
    this.#job = job;
  }

  #disconnect() {
    this.#job?.end();
    this.#job = this.#asked = undefined;
    this.#setBusy(false);
  }

  /** @param {Message} message */
  #ask(message) {
    if (this.#isBusy) return;
    say("", "");
    if (this.#job) this.#send(this.#job, message);
    else this.#connect(message);
  }

  /**
   * @param {Job<Reply>} job
   * @param {Message} message
   */
  #send(job, message) {
    this.#asked = message;
    this.#setBusy(true);
    job.send(message).catch((error) => {
      if (this.#job !== job) return;
      say(error.message, "failure");
      this.#disconnect();
    });
  }

  /** @param {number} length */
  #rewind(length) {
    if (length < this.#length) this.#ask({ undo: this.#length - length });
  }

  /** @param {boolean} isBusy */
  #setBusy(isBusy) {
    this.#isBusy = isBusy;
    byId("simulator").ariaBusy = String(isBusy);
    fieldById("halt").disabled = !isBusy;
    // What the agents knew a step ago must not pass for what they know now.
    if (!isBusy && byId("minds").dataset.isBehind) {
      showKnowledge(undefined, undefined);
      this.#knowledge = undefined;
    }
  }

  /** @param {Reply} reply */
  #receive({ said, position, knowledge, failure, ready }) {
    if (said && this.#asked?.eval) say(`${this.#asked.eval} is ${said.trimEnd()}`, "");
    if (failure) {
      say(failure, "failure");
      // The job's run may now differ from the one that is shown, so the next message starts a new job.
      if (this.#asked && !this.#asked.eval) this.#disconnect();
    }
    if (position) {
      this.#record(position.run.length);
      this.#show(position);
    }
    if (knowledge) {
      showKnowledge(knowledge, this.#knowledge);
      this.#knowledge = knowledge;
    }
    if (ready) this.#setBusy(false);
  }

  /**
   * A message enters the history only with the position that it leads to, so the two always agree.
   * @param {number} length
   */
  #record(length) {
    const asked = this.#asked;
    if (asked) this.#history.push(asked);
    if (asked?.take || asked?.random) this.#turns.push(this.#length);
    else if (asked) this.#knowledge = undefined;
    if (asked?.start || (asked?.play && asked.play !== "off")) this.#turns = [];
    this.#turns = this.#turns.filter((turn) => turn < length);
    this.#length = length;
    this.#asked = undefined;
  }

  /** @param {Position} position */
  #show(position) {
    const hadFocus = byId("board").contains(document.activeElement);
    byId("board").hidden = false;
    byId("minds").dataset.isBehind = "true";
    const others = position.initial_states === "1" ? "" : `, one of ${position.initial_states}`;
    const run = [`start: {${position.start}}${others}`, ...position.run].map((text, length) => {
      return make("li", {}, make("button", { title: "Go back to here", tabIndex: -1, onclick: () => this.#rewind(length) }, text));
    });
    byId("run").replaceChildren(...run);
    byId("run").scrollTop = byId("run").scrollHeight;

    const steps = position.steps.map((text, index) => make("button", { onclick: () => this.#ask({ take: index + 1 }) }, text));
    byId("steps").replaceChildren(...steps);
    if (steps.length === 0) byId("steps").append(note("Deadlock: no step is possible."));
    if (steps.length < position.step_count) byId("steps").append(note(`Only the first ${steps.length} are listed.`));
    showText("steps-title", counted(position.step_count, "possible step"));
    Object.assign(byId("filter"), { value: "", hidden: steps.length <= FEW_STEPS });
    fieldById("undo").disabled = this.#turns.length === 0;
    fieldById("random").disabled = steps.length === 0;
    if (hadFocus) (steps[0] ?? byId("undo")).focus();

    const blocked = position.blocked.trimEnd().split("\n").map((line) => {
      return make("p", { className: line.startsWith(" ") ? "reason" : "" }, line.replace(/^blocked: /, "✗ "));
    });
    byId("blocked").replaceChildren(...blocked);
    showText("state", position.state);
    showGame(position);
    this.#opponent = fieldById("opponent").value;
  }
}

/**
 * @param {string} text
 * @param {string} className
 */
function say(text, className) {
  showText("said", text);
  byId("said").className = className;
}

/** @param {Position} position */
function showGame({ strategy_checks, game, initial_states }) {
  const options = strategy_checks.map((check) => new Option(`Play against ${check}`, check));
  byId("opponent").replaceChildren(new Option(game ? "End the game" : "Play against a strategy…", "off"), ...options);
  Object.assign(byId("opponent"), { value: game?.check ?? "off", hidden: options.length === 0 });
  const group = game?.group.join(", ");
  const advice = initial_states === "1" ? "" : " For another start, type a formula and start where it holds.";
  const standing = {
    playing: `The strategy moves for ${group}. You move for the others, and decide who goes first.`,
    won: `The strategy has won: the goal of ${group} is reached.${advice}`,
    left: "This run does not follow the strategy.",
  };
  showText("game", game ? standing[game.phase] : "");
}

function filterSteps() {
  const words = fieldById("filter").value.toLowerCase().split(/\s+/);
  for (const step of byId("steps").querySelectorAll("button")) {
    step.hidden = !words.every((word) => step.textContent?.toLowerCase().includes(word));
  }
}

/** The arrows go through the steps, U undoes, and R takes a random step. @param {KeyboardEvent} event */
function navigate(event) {
  const isInFilter = event.target === byId("filter");
  if (event.ctrlKey || event.metaKey || event.altKey || !(isInFilter || event.target instanceof HTMLButtonElement)) return;
  if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    const steps = [...byId("steps").querySelectorAll("button")].filter((step) => !step.hidden);
    const current = steps.findIndex((step) => step === event.target);
    steps[current + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
    event.preventDefault();
  } else if (!isInFilter) {
    if (event.key === "u") byId("undo").click();
    if (event.key === "r") byId("random").click();
  }
}
