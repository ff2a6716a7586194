// Draws a strategy as a tree that opens one decision at a time, so that a large or cyclic one costs nothing.
// The model's text reaches the page only through textContent, so it stays text.

/**
 * @typedef {object} Branch
 * @property {string[]} step
 * @property {string[]} sees
 * @property {boolean} own
 * @property {number | null} next
 *
 * @typedef {object} Decision
 * @property {string[]} play
 * @property {boolean} reaches_goal
 * @property {Branch[]} then
 *
 * @typedef {object} Strategy
 * @property {Branch[]} start
 * @property {Decision[]} decisions
 * @property {boolean} complete
 */

/**
 * Fills `root` with the first decisions of `strategy`.
 * @param {HTMLElement} root
 * @param {Strategy} strategy
 */
function drawStrategy(root, strategy) {
  /** The most decisions that are joined into one line. */
  const LONGEST_LINE = 20;

  /**
   * @param {HTMLElement} parent
   * @param {string} tag
   * @param {string} className
   * @param {string} text
   */
  function add(parent, tag, className = "", text = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
  }

  /**
   * The offers from decision `next` on while only the group's own step can follow, and the last decision.
   * @param {number | null} next
   * @returns {[string[], Decision | null]}
   */
  function line(next) {
    const plays = [];
    while (next !== null) {
      /** @type {Decision} */
      const decision = strategy.decisions[next];
      const [first, second] = decision.then;
      if (decision.play.length) plays.push(decision.play.join(" or "));
      const isForced = first?.own && first.step.length === 1 && !second && decision.play.length === 1;
      if (!isForced || decision.reaches_goal || plays.length >= LONGEST_LINE) return [plays, decision];
      next = first.next;
    }
    return [plays, null];
  }

  /**
   * @param {HTMLElement} parent
   * @param {Branch[]} branches
   * @param {string} word
   */
  function drawBranches(parent, branches, word) {
    for (const branch of branches) {
      const [plays, last] = line(branch.next);
      const node = add(parent, last?.then.length ? "details" : "div", "decision");
      const head = last?.then.length ? add(node, "summary") : node;
      const seen = [...branch.step, branch.sees.join(", ")].filter(Boolean).join("; ");
      add(head, "span", "seen", `${seen ? `${word} ${seen}` : "at the start"} → `);
      add(head, "span", "play", plays.join(", then ") || (last ? "wait" : ""));
      if (!last) add(head, "span", "seen", " … the rest is in the file that --strategy writes");
      else if (last.reaches_goal) add(head, "span", "goal", last.then.length ? " may reach the goal" : " reaches the goal");
      if (last && node instanceof HTMLDetailsElement) {
        node.addEventListener("toggle", () => drawBranches(node, last.then, "on"), { once: true });
        node.open = parent === root && branches.length === 1;
      }
    }
  }

  root.replaceChildren();
  drawBranches(root, strategy.start, "from");
  if (!strategy.start.length) add(root, "p", "seen", "The goal holds from the start.");
  if (!strategy.complete) add(root, "p", "seen", "This is only the start of the strategy.");
}

// A button names the element that holds its strategy. Showing a trace hides the strategy, and the other way round.
(() => {
  const [panel, viewer, tree, title] = ["strategy", "viewer", "tree", "strategy-title"].map((id) => document.getElementById(id));
  if (!panel || !viewer || !tree || !title) return;
  const buttons = [...document.querySelectorAll("#verdicts button")].filter((button) => button instanceof HTMLElement);
  for (const button of buttons) {
    button.addEventListener("click", () => {
      const data = document.getElementById(button.dataset.strategy ?? "");
      panel.hidden = !data;
      buttons.forEach((other) => other.setAttribute("aria-pressed", String(other === button)));
      if (!data) return;
      viewer.hidden = true;
      title.textContent = `${button.dataset.name} · ${button.textContent}`;
      drawStrategy(tree, JSON.parse(data.textContent));
    });
  }
  // The address may end in `#strategy=NAME`. Without a wish, a strategy comes before an expected trace.
  const wish = new URLSearchParams(location.hash.slice(1));
  const strategies = buttons.filter((button) => button.dataset.strategy);
  const named = strategies.find((button) => button.dataset.name === wish.get("strategy"));
  const isFree = !wish.has("check") && !document.querySelector(".unexpected [data-check]");
  (named ?? (isFree ? strategies[0] : undefined))?.click();
})();
