// Starts `signscript lsp` for .sign files.

const { LanguageClient } = require("vscode-languageclient/node");

const client = new LanguageClient("signscript", { command: "signscript", args: ["lsp"] }, { documentSelector: ["signscript"] });

/** @returns {Promise<void>} */
exports.activate = () => client.start();

/** @returns {Promise<void>} */
exports.deactivate = () => client.stop();
