// A monorepo has so many files that even going through them once must leave room for a pause.
import assert from "node:assert/strict";
import { Answers } from "../../lib/history/dates/answers.ts";
import { pathSetOf } from "../../lib/history/dates/path_set.ts";
import { PathListing } from "../../lib/history/paths/listing.ts";
import { MODE_TREE } from "../../lib/objects/tree.ts";

const FOLDERS = 50;
const FILES_IN_FOLDER = 100;
const FILES = FOLDERS * FILES_IN_FOLDER;

/** Stands in for a repository's trees: the root has folders, and each of those has files. */
const trees = {
  entries: (_id, depth) =>
    Array.from({ length: depth === 0 ? FOLDERS : FILES_IN_FOLDER }, (_, i) => ({
      name: new TextEncoder().encode(String(i).padStart(3, "0")),
      mode: depth === 0 ? MODE_TREE : 0o100644,
      id: new Uint8Array(20).fill(i + 1),
    })),
};

/** Does some steps, requires one for every hundred files, and gives their result. */
function runInSmallSteps(steps) {
  let count = 0;
  let step = steps.next();
  for (; !step.done; step = steps.next()) count++;
  assert.ok(count >= FILES / 100, `${count} steps`);
  return step.value;
}

Deno.test("the files of a wide tree are listed, gathered and answered in small steps", () => {
  const rules = { maxDepth: Infinity, showTrees: false };
  const { paths } = runInSmallSteps(PathListing.of(trees, new Uint8Array(20), undefined, rules));
  assert.equal(new Set(paths.map((path) => new TextDecoder().decode(path))).size, FILES);

  const set = runInSmallSteps(pathSetOf(paths.map((path, i) => ({ path, origins: [i] }))));
  const answers = new Answers(FILES);
  const answer = { commit: "1".repeat(40), shallow: false, boundary: false };
  runInSmallSteps(answers.addEnds(set, answer));
  assert.deepEqual(answers.creations, paths.map(() => answer));
});
