// What the tests of this folder share. None of it needs Git.
import assert from "node:assert/strict";
import { join } from "node:path";
import { openRepository } from "../../mod.ts";
import { datedSample } from "../midx/recorded.ts";
import { filesUnder, ROOT, scratchDir } from "../support/scratch.ts";

/** What Git 2.55 prints for some queries on the sample. */
export const ANSWERS = JSON.parse(
  Deno.readTextFileSync(join(ROOT, "testdata/sample.answers.json")),
);

/** A file of `testdata/`. */
export function recorded(path) {
  return Deno.readFileSync(join(ROOT, "testdata", path));
}

/** Makes every file under a folder read-only, as Git leaves most of them. */
export function makeReadOnly(folder) {
  for (const name of Object.keys(filesUnder(folder))) Deno.chmodSync(join(folder, name), 0o444);
}

/** An open copy of the sample, with Git's two indexes unless `indexed` is false. */
export async function openSample({ indexed = true, config = [] } = {}) {
  const scratch = scratchDir();
  const packs = datedSample(scratch.path);
  const graphPath = scratch.at("objects/info/commit-graph");
  const midxPath = scratch.at("objects/pack/multi-pack-index");
  Deno.mkdirSync(scratch.at("objects/info"), { recursive: true });
  if (indexed) {
    Deno.writeFileSync(graphPath, recorded("sample.expected/commit-graph"));
    Deno.writeFileSync(midxPath, recorded("sample.expected/multi-pack-index"));
  }
  makeReadOnly(scratch.at("objects"));
  const repo = await openRepository(scratch.path, { config, onWarning: assert.fail });
  return {
    ...scratch,
    repo,
    packs,
    graphPath,
    midxPath,
    names: (folder) => Object.keys(filesUnder(scratch.at(folder))).sort(),
    [Symbol.dispose]() {
      repo.close();
      scratch[Symbol.dispose]();
    },
  };
}

/** Has the library take this system for another, until the result is disposed of. */
export function pretendSystem(os) {
  const original = Object.getOwnPropertyDescriptor(Deno, "build");
  Object.defineProperty(Deno, "build", { value: { ...Deno.build, os }, configurable: true });
  return { [Symbol.dispose]: () => Object.defineProperty(Deno, "build", original) };
}
