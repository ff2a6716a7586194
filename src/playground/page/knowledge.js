// What each agent knows in the simulator's state, and what the last step changed about that.

import { byId, counted, make, note, showText } from "./dom.js";
import { drawKripke } from "./kripke.js";

/**
 * @typedef {{name: string, worlds: string, facts: string[], fact_count: number}} Agent
 * @typedef {{reading: string, agents: Agent[], agent_count: number, kripke: import("./kripke.js").Kripke | null}} Knowledge
 */

/** More false propositions than this are folded away, unless they are news. */
const FEW_DENIALS = 10;

/** @param {string} fact */
const isDenial = (fact) => fact.startsWith("!");

/** The `p` of `!p`, and the `x` of `x = 3`. @param {string} fact */
const subjectOf = (fact) => fact.replace(/^!| = .*/g, "");

/**
 * @param {Agent} agent
 * @param {Agent | undefined} before
 */
function describe({ name, worlds, facts, fact_count }, before) {
  // Of two lists that are cut short, the differences say nothing.
  const earlier = before && before.facts.length === before.fact_count && facts.length === fact_count ? before.facts : facts;
  const chips = [...facts.filter((fact) => !isDenial(fact)), ...facts.filter(isDenial)].map((fact) => {
    const isNew = !earlier.includes(fact);
    const className = `fact${isDenial(fact) ? " denied" : ""}${isNew ? " new" : ""}`;
    return make("span", { className, title: isNew ? "just learned" : "" }, fact);
  });
  const denials = chips.filter((chip) => chip.className === "fact denied");
  if (denials.length > FEW_DENIALS) {
    const unfold = make("button", { className: "fact denied" }, `${denials.length} false…`);
    unfold.onclick = () => [unfold, ...denials].forEach((chip) => (chip.hidden = !chip.hidden));
    denials.forEach((chip) => (chip.hidden = true));
    chips.push(unfold);
  }
  const subjects = new Set(facts.map(subjectOf));
  for (const fact of earlier.filter((fact) => !subjects.has(subjectOf(fact)))) {
    chips.push(make("span", { className: "fact forgotten", title: "just forgotten" }, fact));
  }
  if (facts.length < fact_count) chips.push(note(`and ${fact_count - facts.length} more`));
  const summary = `thinks ${counted(worlds, "world")} possible${fact_count ? "" : ", and knows no value"}`;
  const heading = make("div", {}, make("b", {}, name), " ", make("span", { className: "note" }, summary));
  return make("div", { className: "agent" }, heading, make("div", { className: "facts" }, ...chips));
}

/**
 * @param {Knowledge | undefined} knowledge nothing if a limit came first
 * @param {Knowledge | undefined} before the knowledge before the last step
 */
export function showKnowledge(knowledge, before) {
  delete byId("minds").dataset.isBehind;
  if (!knowledge) {
    for (const id of ["knows", "kripke"]) byId(id).replaceChildren(note("It was not computed for this state."));
    return;
  }
  const { reading, agents, agent_count, kripke } = knowledge;
  showText("knows-title", `What each agent knows, by ${reading}`);
  byId("knows").replaceChildren(...agents.map((agent, index) => describe(agent, before?.agents[index])));
  if (agents.length < agent_count) byId("knows").append(note(`and ${counted(agent_count - agents.length, "more agent")}`));
  const lack = reading === "told" ? "It is too large to draw." : "It is drawn only for knowledge by told.";
  byId("kripke").replaceChildren(...(kripke ? drawKripke(kripke) : [note(lack)]));
}
