// Runs the grammar through the engine that VS Code highlights with.

const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const { Registry, parseRawGrammar } = require("vscode-textmate");

const path = require.resolve("../syntaxes/sheaf.json");
const wasm = readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const registry = new Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async () => parseRawGrammar(readFileSync(path, "utf8"), path),
});

/** A line, a piece of it, and the scope of that piece. */
const cases = [
  ["proc scan(d: nat) // for all", "scan", "entity.name.function"],
  ["proc scan(d: nat) // for all", "nat", "support.type"],
  ["proc scan(d: nat) // for all", "for", "comment.line.double-slash"],
  ["for m in reverse 0..q by L2 {", "reverse", "keyword.control"],
  ["for m in reverse 0..q by L2 {", "L2", "constant.language"],
  ["A(p) ← A(p^(m)), (p[m] ≠ 0);", "←", "keyword.operator.assignment"],
  ["ensures A = sum(x in 0..2^q: old A(x))", "sum", "support.function"],
  ['import "for.cube";', "for", "string.quoted.double"],
  ["// A note.\u2028ensures false", "ensures", "keyword.other"],
  ["// A note.\vensures false", "ensures", "keyword.other"],
  ["// Give every value", "value", "comment.line.double-slash"],
  ["size q;", "size", "storage.type"],
  ["requires size > 0", "size", "source"],
];

for (const [line, piece, scope] of cases) {
  test(`${piece} in ${line}`, async () => {
    const grammar = await registry.loadGrammar("source.sheaf");
    const token = grammar?.tokenizeLine(line, null).tokens.find(({ endIndex }) => endIndex > line.indexOf(piece));
    assert.equal(token?.scopes.at(-1), `${scope}.sheaf`);
  });
}
