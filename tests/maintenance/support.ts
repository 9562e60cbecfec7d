import assert from "node:assert/strict";
import { join } from "node:path";
import { openRepository, runMaintenance } from "../../mod.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { filesUnder, scratchDir } from "../support/scratch.ts";

/** Runs maintenance. Gives its result, with the `actions` of its steps and the notes' `reasons`. */
export async function maintain(path, options) {
  const warnings = [];
  using repo = await openRepository(path, { onWarning: (message) => warnings.push(message) });
  const result = await runMaintenance(repo, options);
  const actions = result.steps.map(({ action }) => action);
  return { ...result, warnings, actions, reasons: result.notes.map(({ reason }) => reason) };
}

/** Runs maintenance until it has nothing to do, which must be soon and without a problem. */
export async function settle(path) {
  for (let run = 0; run < 4; run++) {
    const result = await maintain(path);
    assert.deepEqual([result.problems, result.warnings], [[], []]);
    if (result.steps.length === 0) return result;
  }
  assert.fail("Maintenance does not come to rest");
}

/** A bare repository in a scratch folder, with a pack for each number of commits. */
export function repositoryWith(commits, options) {
  const scratch = scratchDir();
  const path = initRepository(scratch.at("repo.git"), options);
  const random = seededRandom(16);
  const addPack = (count) => addRandomCommits(path, random, count);
  commits.forEach(addPack);
  return { ...scratch, scratch, path, addPack, at: (...parts) => join(path, ...parts) };
}

export const storeBlob = (path, text) =>
  git(path, ["hash-object", "-w", "--stdin"], { stdin: text });

/** Adds a commit to `main` whose objects are loose. */
export function addLooseCommit(path, text) {
  const tree = git(path, ["mktree"], { stdin: `100644 blob ${storeBlob(path, text)}\tfile\n` });
  const commit = git(path, ["commit-tree", "-p", "main", "-m", text, tree]);
  git(path, ["update-ref", "refs/heads/main", commit]);
}

export const looseFile = (path, id) => join(path, "objects", id.slice(0, 2), id.slice(2));
export const looseCount = (path) => parseInt(git(path, ["count-objects"]));
export const objectsOf = (path) =>
  gitLines(path, ["cat-file", "--batch-all-objects", "--batch-check"]);

/** The paths of the pack folder's files that have an ending. */
export function packFiles(path, ending = ".pack") {
  const folder = join(path, "objects/pack");
  return [...Deno.readDirSync(folder)].filter(({ name }) => name.endsWith(ending))
    .map(({ name }) => join(folder, name));
}

/** The packs' object counts, ascending. */
export function packCounts(path) {
  return packFiles(path).map((file) => new DataView(Deno.readFileSync(file).buffer).getUint32(8))
    .sort((a, b) => a - b);
}

export function assertGeometric(path, factor = 2) {
  const counts = packCounts(path);
  assert.ok(counts.every((count, i) => i === 0 || count >= factor * counts[i - 1]), `${counts}`);
}

/** Asks Git whether the repository is sound, and has exactly some objects. */
export function assertIntact(path, objects) {
  git(path, ["fsck", "--strict"]);
  git(path, ["commit-graph", "verify"]);
  git(path, ["multi-pack-index", "verify"]);
  assert.deepEqual(objectsOf(path), objects);
}

/** The times of every file and folder, so that even a lock that came and went shows. */
export function snapshot(path) {
  const names = ["objects", "objects/pack", "objects/info", ...Object.keys(filesUnder(path))];
  return names.map((name) => [name, Deno.statSync(join(path, name)).mtime]);
}
