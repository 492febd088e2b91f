// Starts `sheaf lsp` for .cube files. Everything but the highlighting comes from that server.

const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @param {import("vscode").ExtensionContext} context */
async function activate(context) {
  const fileEvents = workspace.createFileSystemWatcher("**/*.cube");
  const restart = workspace.onDidChangeConfiguration(async (event) => {
    if (event.affectsConfiguration("sheaf.path")) {
      await deactivate();
      await start(fileEvents);
    }
  });
  context.subscriptions.push(fileEvents, restart);
  await start(fileEvents);
}

/** @param {import("vscode").FileSystemWatcher} fileEvents */
async function start(fileEvents) {
  const command = workspace.getConfiguration("sheaf").get("path", "sheaf");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "sheaf" }));
  const options = { documentSelector, synchronize: { fileEvents } };
  client = new LanguageClient("sheaf", "Sheaf", { command, args: ["lsp"] }, options);
  try {
    await client.start();
  } catch {
    window.showErrorMessage(`Cannot run "${command} lsp". Install Sheaf, or set sheaf.path.`);
  }
}

async function deactivate() {
  if (client?.isRunning()) {
    await client.stop();
  }
}

module.exports = { activate, deactivate };
