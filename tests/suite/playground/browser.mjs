// Uses the playground as a person would. Its arguments are Chromium, the address, and a model with an endless check.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after, afterEach, test } from "node:test";

import { chromium } from "playwright-core";

const [executablePath, address, endless] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath });
const page = await browser.newPage({ viewport: { width: 1366, height: 700 } });
const report = page.frameLocator("#report");
const errors = [];
page.setDefaultTimeout(90_000);
page.on("pageerror", (error) => errors.push(error));
page.on("request", (request) => request.url().startsWith(address) || errors.push(request.url()));
afterEach(() => assert.deepEqual(errors.splice(0), []));
after(() => browser.close());
await page.goto(address);

const sees = (selector, hasText, where = page) => where.locator(selector, { hasText }).first().waitFor();
const texts = (selector, where = page) => where.locator(selector).allTextContents();
const settled = () => page.locator("#simulator[aria-busy=false]").waitFor();

async function choose(example) {
  await page.click("#verifier-tab");
  await page.selectOption("#examples", example);
  await sees("#problems", "No errors");
}

async function press(selector, hasText) {
  await page.locator(selector, { hasText }).first().click();
  await settled();
}

async function downloaded(selector) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.click(selector)]);
  return [file.suggestedFilename(), await readFile(await file.path(), "utf8")];
}

test("Cluedo is verified, and its win can be stepped through and downloaded", async () => {
  await choose("cluedo");
  await page.click("#verify");
  await sees("#status", "2 as expected");
  await sees("#title", "winnable", report);
  for (let step = 0; step < 5; step++) await report.locator("#next").click();
  await sees("#step", "5. Black tells 0 on deal", report);
  await page.keyboard.press("End");
  await sees("#position", /step (\d+) of \1$/, report);
  assert.equal(await report.locator('#grid .yes[title*="q["]:not([title^="in fact"])').count(), 2);
  const [name, html] = await downloaded("#download");
  assert.ok(name === "cluedo.html" && html.includes("may_never_end"));
});

test("an error shows in its place, and its fix mends it", async () => {
  await page.fill("#text", "prop secret; // 🦉 é\nagent A = a . 0;\ncheck c: ");
  await page.keyboard.type("EF secrte;");
  await sees("#problems", "secrte");
  assert.deepEqual(await texts(".under-error"), ["secrte"]);
  assert.deepEqual(await texts("#painted .storage"), ["prop", "agent", "check"]);
  await page.keyboard.press("Control+Enter");
  await sees("#failure", "did you mean `secret`?");
  await page.click(".fix");
  await sees("#problems", "No errors");
  assert.ok((await page.inputValue("#text")).endsWith("EF secret;"));
});

test("Stop keeps the verdicts so far, and the next verification works", async () => {
  await page.fill("#text", endless);
  await page.click("#verify");
  await sees("#status", "1 of 2 decided");
  await page.click("#stop");
  await sees("#status", "1 as expected, 1 unknown");
  await choose("relay");
  await page.click("#verify");
  await sees("#status", "2 as expected");
});

test("a formula is decided with the constants, and all survives a reload", async () => {
  await choose("muddy");
  await page.fill("#constants [name=N]", "4");
  await page.fill("#formula", "EF <Dad.answer[4]> true");
  await page.keyboard.press("Enter");
  await sees(".verdict", "true", report);
  await page.fill("#constants [name=N]", "2");
  await page.locator("#stale").waitFor();
  await page.press("#formula", "Enter");
  await sees(".verdict", "false", report);
  const text = (await page.inputValue("#text")) + "// mine";
  await page.fill("#text", text);
  await page.click("#theme");
  await report.locator("html[data-theme=dark]").waitFor();
  await page.reload();
  assert.equal(await page.inputValue("#constants [name=N]"), "2");
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(23, 25, 29)");
  await choose("relay");
  await page.click("#restore");
  assert.deepEqual(await downloaded("#save"), ["muddy.pa", text]);
});

test("the muddy children are simulated by mouse and keyboard", async () => {
  await choose("muddy");
  await press("#simulator-tab");
  assert.equal(await page.locator("#kripke .world").count(), 8);
  assert.equal(await page.locator("#kripke > svg line").count(), 12);
  await press("#steps button");
  for (let round = 0; round < 2; round++) {
    await sees("#blocked", "answer");
    await page.keyboard.press("Enter");
    await settled();
  }
  assert.deepEqual(await texts(".fact.new"), ["muddy[1]", "muddy[2]", "muddy[3]"]);
  await page.keyboard.press("u");
  await settled();
  assert.equal(await page.locator("#run li").count(), 3);
  assert.equal(await page.locator("#kripke .world").count(), 4);
  await page.fill("#claim", "K[1] muddy[1]");
  await page.keyboard.press("Enter");
  await sees("#said", "is false");
  await settled();
  // A failure ends the job, and the next step repeats the run in a new one.
  await press("#start");
  await sees("#said", "no initial state");
  await press("#steps button");
  assert.equal(await page.locator("#run li").count(), 4);
});

test("the reading of knowledge holds for verdicts and for the simulator", async () => {
  await choose("relay");
  await page.fill("#text", "prop p; init true; agent A = if p then m!(B, true) . 0 observes p; agent B = m?(_, _) . 0;");
  await page.fill("#formula", "p -> AX K[B] p");
  for (const [reading, verdict, facts] of [["told", "false", []], ["recall", "true", ["p"]]]) {
    await page.click("#verifier-tab");
    await page.selectOption("#reading", reading);
    await page.press("#formula", "Enter");
    await sees(".verdict", verdict, report);
    await page.keyboard.press("Control+Shift+Enter");
    await settled();
    await page.fill("#claim", "p");
    await press("#start");
    await press("#steps button");
    assert.deepEqual(await texts(".fact.new"), facts);
  }
  await page.selectOption("#reading", "told");
  await sees("#knows-title", "by told");
  assert.deepEqual([await texts(".fact"), await page.locator("#run li").count()], [["p"], 2]);
});

test("a strategy is shown, and wins a game against the user", async () => {
  await choose("nim");
  await page.click("#verify");
  await report.locator("[data-strategy]").first().click();
  await sees("#strategy-title", "first_player_wins", report);
  await press("#simulator-tab");
  await page.fill("#claim", "stones[2] == 3 & stones[3] == 5");
  await press("#start");
  await page.selectOption("#opponent", "first_player_wins");
  await settled();
  const opening = await texts("#run li");
  await press("#steps button");
  await press("#undo");
  assert.deepEqual(await texts("#run li"), opening);
  while (await page.locator("#game", { hasText: "You move" }).count()) await press("#steps button");
  await sees("#game", "has won");
});

test("an opened file's name and comments stay text", async () => {
  const markup = "<img src=x></textarea></script>";
  const text = `prop p; // ${markup}\r\nagent A = a . 0;\r\ncheck c: EF deadlock;`;
  await page.click("#verifier-tab");
  await page.setInputFiles("#file", { name: "<img src=x>.pa", mimeType: "text/plain", buffer: Buffer.from(text) });
  await sees("#painted .comment", markup);
  await page.fill("#formula", `<a> /* ${markup} */ true`);
  await page.keyboard.press("Enter");
  await sees("#verdicts th", markup, report);
  assert.equal((await page.locator("img").count()) + (await report.locator("img").count()), 0);
});
