// Small programs that must compile, and lines in them that must not.
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import released from "../../testdata/released_exports.json" with { type: "json" };
import { run } from "../support/git.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

const urlOf = (path) => pathToFileURL(join(ROOT, path)).href;

/** Expects an error on each line that ends in `// refused`, and on no other. */
function assertTypes(program) {
  using scratch = scratchDir();
  Deno.writeTextFileSync(scratch.at("program.ts"), program);
  const { code, stderr } = run(Deno.execPath(), [
    "check",
    "--quiet",
    `--config=${join(ROOT, "deno.json")}`,
    scratch.at("program.ts"),
  ]);
  const lines = program.split("\n");
  const refused = [...stderr.matchAll(/program\.ts:(\d+):/g)].map(([, line]) => lines[line - 1]);
  assert.deepEqual(refused, lines.filter((line) => line.endsWith("// refused")), stderr);
  assert.equal(code, refused.length === 0 ? 0 : 1, stderr);
}

Deno.test("inside lib/, a misspelled code or the wrong kind of position does not compile", () => {
  assertTypes(`
    import { hasCode } from "${urlOf("lib/core/codes.ts")}";
    import { corruption, failure } from "${urlOf("lib/core/errors.ts")}";
    import { errorAt } from "${urlOf("lib/core/finding.ts")}";
    import type { ChainPosition, LayerPosition } from "${urlOf("lib/layers/chain.ts")}";
    const error = failure("not-found", "");
    failure("not-fuond", ""); // refused
    corruption("missing-layer", { file: "" }, "");
    corruption("missing-lyaer", { file: "" }, ""); // refused
    errorAt({ file: "" }, "missing-layer", "");
    errorAt({ file: "" }, "missing-lyaer", ""); // refused
    hasCode(error, "not-found");
    hasCode(error, "not-fuond"); // refused
    declare const inChain: ChainPosition;
    declare const inLayer: LayerPosition;
    declare function read(position: LayerPosition): void;
    read(inLayer);
    read(inChain); // refused
  `);
});

Deno.test("callers compile that use codes as strings, have their own, or import a released name", () => {
  const imports = Object.entries(released).map(([subpath, { values, types }], number) => {
    const names = [...values, ...types].map((name) => `${name} as ${name}_${number}`);
    return `import type { ${names.join(", ")} } from "${urlOf(manifest.exports[subpath])}";`;
  });
  assertTypes(`
    ${imports.join("\n")}
    import { CorruptFileError, type Finding, GitchunkError } from "${urlOf("mod.ts")}";
    declare const text: string;
    const error = new GitchunkError("my-own", "");
    new GitchunkError(text, "");
    new CorruptFileError("my-own", { file: "" }, "");
    const finding: Finding = { severity: "error", code: "my-own", file: "", message: "" };
    const codes: string[] = [error.code, finding.code.toUpperCase()];
    const counts: Record<string, number> = { [finding.code]: 1 };
    console.log(codes, counts, error.code === "another", { ...finding, code: text } satisfies Finding);
  `);
});

Deno.test("every released function, class and constant is still there at run time", async () => {
  for (const [subpath, { values }] of Object.entries(released)) {
    const module = await import(urlOf(manifest.exports[subpath]));
    assert.deepEqual(values.filter((name) => module[name] === undefined), [], subpath);
  }
});
