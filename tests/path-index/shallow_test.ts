// Builds in shallow clones, which hand a path index on from one to the next.
import assert from "node:assert/strict";
import { lastModified, verifyPathIndex, writePathIndex } from "../../mod.ts";
import { buildMovingHistory } from "../history/plain_dates.ts";
import { buildRepository, idOf, open } from "../history/support.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitLines } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";

const BUILDS = 20;
const EVERYTHING = { created: true, showTrees: true, follow: true };

function cloneAt(scratch, commit, depth) {
  const path = scratch.at(`clone-${commit}`);
  git(scratch.at("full"), ["branch", "--force", "deployed", commit]);
  const flags = ["-q", "--bare", `--depth=${depth}`, "--branch=deployed"];
  git(scratch.path, ["clone", ...flags, `file://${scratch.at("full")}`, path]);
  return path;
}

/**
 * Indexes the first of some commits in the full repository, and builds each of the others in a new
 * clone. An answer must be the full one's unless it is flagged. Gives how many were flagged.
 */
async function playBuilds(scratch, [first, ...commits], depth) {
  const file = scratch.at("cache");
  using full = await open(scratch.at("full"));
  await writePathIndex(full, { revision: first, file, follow: true });
  let flagged = 0;
  for (const revision of commits) {
    using clone = await open(cloneAt(scratch, revision, depth));
    const expected = await lastModified(full, { ...EVERYTHING, revision });
    const before = await lastModified(clone, { ...EVERYTHING, pathIndex: file });
    await writePathIndex(clone, { file, follow: true });
    const after = await lastModified(clone, { ...EVERYTHING, pathIndex: file });
    for (const found of [before, after]) {
      assert.deepEqual(found.map(({ path }) => path), expected.map(({ path }) => path));
      found.forEach(({ created, ...changed }, i) => {
        const { created: rightCreation, ...rightChange } = expected[i];
        if (!changed.shallow) assert.deepEqual(changed, rightChange);
        if (!created.shallow) assert.deepEqual(created, rightCreation);
        if (changed.shallow || created.shallow) flagged++;
      });
    }
    assert.deepEqual(clone.warnings, []);
  }

  // A full clone finds no wrong claim in the file, and makes its guesses certain.
  assert.deepEqual(await verifyPathIndex(full, { file }), []);
  const last = { revision: commits.at(-1), follow: true };
  await writePathIndex(full, { ...last, file });
  await writePathIndex(full, { ...last, file: scratch.at("fresh") });
  assert.deepEqual(Deno.readFileSync(file), Deno.readFileSync(scratch.at("fresh")));
  return flagged;
}

for (const [depth, stride] of [[1, 1], [10, 4]]) {
  Deno.test(`twenty builds at depth ${depth} give the dates of the full clone`, async () => {
    using scratch = scratchDir();
    const count = 15 + BUILDS * stride;
    const ids = buildMovingHistory(scratch.at("full"), seededRandom(depth), count, { merges: 0 });
    const commits = ids.slice(14).filter((_, i) => i % stride === 0);
    assert.equal(commits.length, 1 + BUILDS);
    assert.equal(await playBuilds(scratch, commits, depth), 0);
  });
}

for (const seed of seeds(3)) {
  Deno.test(`with merges and missed builds, no guess passes for certain in history ${seed}`, async () => {
    using scratch = scratchDir();
    const random = seededRandom(seed);
    buildMovingHistory(scratch.at("full"), random, 70);
    const line = gitLines(scratch.at("full"), ["rev-list", "--first-parent", "--reverse", "main"]);
    // The last build comes too late for its clone to reach the commit of the one before.
    const commits = [...line.slice(-20, -5).filter(() => random.chance(0.7)), line.at(-1)];
    assert.ok(await playBuilds(scratch, commits, 1 + seed % 2) > 0);
  });
}

Deno.test("beyond a gap, an unchanged path gets the stored date, and stays flagged", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("full"), [
    ["root", [], 1000, { same: "1", edited: "1" }],
    ["missed", ["root"], 2000, { edited: "2" }],
    ["main", ["missed"], 3000, { late: "1" }],
  ]);
  const [root, main] = ["root", "main"].map((name) => idOf(path, name));
  const file = scratch.at("cache");
  const permissions = [`--allow-read=${scratch.path}`, `--allow-write=${scratch.path}`];
  const run = (cwd, args) => gitchunk(cwd, args, { permissions });
  run(path, ["path-index", "write", "--file", file, "root"]);
  const clone = cloneAt(scratch, main, 1);
  assert.match(run(clone, ["last-modified"]).stderr, /shallow.*path-index write/);
  for (let build = 0; build < 2; build++) {
    const { stdout } = run(clone, ["last-modified", "--json", "--path-index", file]);
    assert.deepEqual(
      JSON.parse(stdout).map(({ path, commit, shallow }) => [path, commit, shallow]),
      [["edited", main, true], ["late", main, true], ["same", root, true]],
    );
    assert.match(run(clone, ["path-index", "write", "--file", file]).stderr, /3 of 3 paths/);
  }
});
