// Joins the parts of the page, and keeps the model in the browser's storage.

import { Constants } from "./constants.js";
import { byId, download, fieldById } from "./dom.js";
import { Editor } from "./editor.js";
import { shareTheme } from "./frame.js";
import { highlighter } from "./highlight.js";
import { Job } from "./job.js";
import { Simulator } from "./simulator.js";
import { Verifier } from "./verifier.js";

/**
 * @typedef {import("./job.js").Draft} Draft
 * @typedef {{name: string, title: string, text: string}} Example
 * @typedef {{Constants?: [string, number | string][], Problems?: import("./editor.js").Problem[]}} Diagnosis
 */

/** The pause in typing, in milliseconds, after which errors are looked for. */
const PAUSE = 250;
const MOST_BYTES = 1 << 20;

/** @type {[import("./highlight.js").Grammar, Example[]]} */
const [grammar, examples] = await Promise.all([fetchJson("grammar.json"), fetchJson("examples.json")]);
const constants = new Constants(settingsChanged);
const editor = new Editor(highlighter(grammar), textChanged);
const verifier = new Verifier(currentDraft);
const simulator = new Simulator(currentDraft);
/** @type {Job<Diagnosis> | undefined} */
let diagnosis;
let pause = 0;

/** @param {string} path */
async function fetchJson(path) {
  return (await fetch(path)).json();
}

/** @returns {Draft} */
function currentDraft() {
  const name = fieldById("name").value.trim() || "model.pa";
  return { name, text: editor.text, constants: constants.values, reading: fieldById("reading").value || null };
}

/** @param {string} text */
function notify(text) {
  byId("notice").textContent = text;
}

/** This tab's own value comes first, so that two tabs can hold two models. @param {string} key */
function stored(key) {
  try {
    return JSON.parse(sessionStorage.getItem(`kltsym.${key}`) ?? localStorage.getItem(`kltsym.${key}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {unknown} value
 */
function store(key, value) {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(`kltsym.${key}`, JSON.stringify(value));
  } catch {
    notify("The browser does not keep this text. Save it before you leave.");
  }
}

function settingsChanged() {
  store("draft", currentDraft());
  verifier.draftChanged();
  simulator.draftChanged();
}

function textChanged() {
  notify("");
  fieldById("examples").value = examples.find(({ text }) => text === editor.text)?.name ?? "";
  settingsChanged();
  diagnosis?.end();
  clearTimeout(pause);
  pause = setTimeout(diagnose, PAUSE);
}

function diagnose() {
  diagnosis = new Job(
    { diagnose: { draft: currentDraft() } },
    (/** @type {Diagnosis} */ reply) => {
      if (reply.Constants) constants.show(reply.Constants);
      if (reply.Problems) editor.showProblems(reply.Problems);
    },
    (failure) => failure && notify(failure),
  );
}

/** @param {Draft} draft */
function load(draft) {
  fieldById("name").value = draft.name;
  fieldById("reading").value = draft.reading ?? "";
  fieldById("formula").value = fieldById("claim").value = "";
  editor.text = draft.text;
  constants.values = draft.constants;
  verifier.clear();
  simulator.clear();
  textChanged();
  if (!byId("simulator").hidden) simulator.open();
}

/**
 * Loads another model. The user's own text stays one click away.
 * @param {string} name
 * @param {string} text
 */
function replace(name, text) {
  if (editor.text.trim() && editor.text !== text && !examples.some((example) => example.text === editor.text)) {
    store("replaced", currentDraft());
  }
  load({ name, text, constants: [], reading: null });
  offerReplaced();
}

function offerReplaced() {
  /** @type {Draft | null} */
  const replaced = stored("replaced");
  const onclick = () => {
    if (!replaced) return;
    store("replaced", null);
    replace(replaced.name, replaced.text);
    load(replaced);
  };
  Object.assign(byId("restore"), { hidden: !replaced, textContent: `Back to your ${replaced?.name}`, onclick });
}

/** @param {File | undefined} file */
async function open(file) {
  if (!file) return;
  if (file.size > MOST_BYTES) return notify(`${file.name} is larger than 1 MiB, which is the limit.`);
  try {
    replace(file.name, new TextDecoder("utf-8", { fatal: true }).decode(await file.arrayBuffer()));
  } catch {
    notify(`${file.name} cannot be read as UTF-8 text.`);
  }
}

/** @param {string} shown */
function showPanel(shown) {
  for (const panel of ["verifier", "simulator"]) {
    byId(panel).hidden = panel !== shown;
    byId(`${panel}-tab`).ariaSelected = String(panel === shown);
  }
  if (shown === "simulator") simulator.open();
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  if (event.key === "Escape") return (byId("simulator").hidden ? verifier : simulator).stop();
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
  if (event.key === "Enter" && event.shiftKey) {
    simulator.restart();
    showPanel("simulator");
    byId("restart").focus();
  } else if (event.key === "Enter") {
    showPanel("verifier");
    verifier.verify();
  } else if (event.key === "s" || event.key === "o") {
    byId(event.key === "s" ? "save" : "open").click();
  } else {
    return;
  }
  event.preventDefault();
}

byId("examples").append(...examples.map(({ name, title }) => new Option(`${name} — ${title}`, name)));
byId("examples").onchange = () => {
  const example = examples.find(({ name }) => name === fieldById("examples").value);
  if (example) replace(`${example.name}.pa`, example.text);
};
byId("open").onclick = () => byId("file").click();
byId("file").onchange = async () => {
  await open(fieldById("file").files?.[0]);
  fieldById("file").value = "";
};
byId("save").onclick = () => download(currentDraft().name, editor.text);
byId("name").oninput = textChanged;
byId("reading").onchange = () => {
  settingsChanged();
  if (!byId("simulator").hidden) simulator.open();
};
byId("verifier-tab").onclick = () => showPanel("verifier");
byId("simulator-tab").onclick = () => showPanel("simulator");
byId("wide").onclick = () => {
  byId("model").hidden = !byId("model").hidden;
  byId("wide").textContent = byId("model").hidden ? "Show the editor" : "Hide the editor";
};
byId("theme").onclick = () => {
  const root = document.documentElement.dataset;
  const isDark = root.theme ? root.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.theme = isDark ? "light" : "dark";
  store("theme", root.theme);
  shareTheme();
};
addEventListener("keydown", shortcut);

if (stored("theme")) document.documentElement.dataset.theme = stored("theme");
const [first] = examples;
load(stored("draft") ?? { name: `${first.name}.pa`, text: first.text, constants: [], reading: null });
offerReplaced();
