// Starts `kltsym lsp` for .pa files. Every feature but highlighting comes from that server.
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @returns {Promise<void>} */
async function start() {
  const settings = vscode.workspace.getConfiguration("kltsym");
  const command = settings.get("path", "kltsym");
  const server = { command, args: ["lsp", "--timeout", String(settings.get("timeout", 30))] };
  const starting = new LanguageClient("kltsym", "kltsym", server, { documentSelector: [{ language: "pa" }] });
  try {
    await starting.start();
    client = starting;
  } catch {
    void vscode.window.showErrorMessage(`Cannot start "${command} lsp". Install kltsym, or name it in the setting kltsym.path.`);
  }
}

/** @returns {Promise<void>} */
async function deactivate() {
  const running = client;
  client = undefined;
  // A server that has crashed cannot be stopped, and need not be.
  await running?.dispose().catch(() => undefined);
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
function activate(context) {
  let started = start();
  // Each restart waits for the one before, so that there is never a second server.
  const restart = () => (started = started.then(deactivate).then(start));
  context.subscriptions.push(
    vscode.commands.registerCommand("kltsym.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("kltsym") && restart()),
  );
  return started;
}

module.exports = { activate, deactivate };
