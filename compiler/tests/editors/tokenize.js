// tokenize.js GRAMMAR FILE…: for each file, a line of JSON with each token's text and innermost scope, and whether a
// string or a comment is still open at the end.
const fs = require("fs");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

async function main([grammarPath, ...paths]) {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => textmate.parseRawGrammar(fs.readFileSync(grammarPath, "utf8"), grammarPath),
  });
  const grammar = await registry.loadGrammar("source.sinew");
  for (const path of paths) {
    const tokens = [];
    let state = textmate.INITIAL;
    for (const line of fs.readFileSync(path, "utf8").split("\n")) {
      const result = grammar.tokenizeLine(line, state);
      tokens.push(...result.tokens.map((it) => [line.slice(it.startIndex, it.endIndex), it.scopes.at(-1)]));
      state = result.ruleStack;
    }
    console.log(JSON.stringify({ tokens, isOpen: state.depth > 1 }));
  }
}

main(process.argv.slice(2));
