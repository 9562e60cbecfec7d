// With a full history, a path index changes no answer.
import assert from "node:assert/strict";
import { join } from "node:path";
import { lastModified, verifyPathIndex, writePathIndex } from "../../mod.ts";
import { asRows, buildMovingHistory, plainDates } from "../history/plain_dates.ts";
import { buildRepository, idOf, open } from "../history/support.ts";
import { gitchunk } from "../support/cli.ts";
import { git } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { copyFixture, ROOT, scratchDir } from "../support/scratch.ts";

const EVERYTHING = { created: true, showTrees: true };

for (const seed of seeds(4)) {
  Deno.test(`an index at any commit leaves the answers of random history ${seed} as they are`, async () => {
    using scratch = scratchDir();
    const random = seededRandom(seed);
    const path = scratch.at("full");
    const ids = buildMovingHistory(path, random, 40, { hash: seed % 2 ? "sha1" : "sha256" });
    if (seed % 4 < 2) git(path, ["commit-graph", "write", "--reachable", "--changed-paths"]);
    const plain = plainDates(path);
    const ignoreRevs = ids.filter(() => random.chance(0.3));
    using repo = await open(path);
    for (
      const [n, rules] of [{}, { follow: true }, { ignoreRevs }, { follow: true, ignoreRevs }]
        .entries()
    ) {
      const file = scratch.at(`stepwise-${n}`);
      // The steps go back and sideways too, as forced pushes do.
      for (let step = 0; step < 5; step++) {
        const indexed = random.pick(ids);
        const fresh = scratch.at(`fresh-${n}-${step}`);
        await writePathIndex(repo, { ...rules, revision: indexed, file });
        await writePathIndex(repo, { ...rules, revision: indexed, file: fresh });
        assert.deepEqual(Deno.readFileSync(file), Deno.readFileSync(fresh));
        assert.deepEqual(await verifyPathIndex(repo, { file }), []);

        for (const revision of [indexed, ids.at(-1), random.pick(ids)]) {
          const options = { ...EVERYTHING, ...rules, revision };
          const found = await lastModified(repo, { ...options, pathIndex: file });
          assert.deepEqual(asRows(found), plain(revision, rules));
          assert.deepEqual(found, await lastModified(repo, { ...options, pathIndex: false }));
          const few = { ...rules, revision, paths: ["docs", "a.md", "é/*.md"] };
          const ofFew = await lastModified(repo, { ...few, pathIndex: file });
          assert.deepEqual(ofFew, await lastModified(repo, few));
        }
      }
    }
    assert.deepEqual(repo.warnings, []);
  });
}

/** A history whose indexed commit answers for a parent whose tree is lost. */
async function withLostPast(scratch) {
  const path = buildRepository(scratch.at("repo"), [
    ["root", [], 1000, { "docs/old": "1", "gone": "1" }],
    ["indexed", ["root"], 2000, { "docs/new": "1", "gone": null }],
    ["main", ["indexed"], 3000, { late: "1" }],
  ]);
  assert.equal(gitchunk(path, ["path-index", "write", "indexed"]).code, 0);
  const tree = idOf(path, "root^{tree}");
  await Deno.remove(join(path, "objects", tree.slice(0, 2), tree.slice(2)));
  return path;
}

Deno.test("the default index is used by itself, and not where it does not fit", async () => {
  using scratch = scratchDir();
  const path = await withLostPast(scratch);
  const [root, indexed, main] = ["root", "indexed", "main"].map((name) => idOf(path, name));
  const ask = (...flags) => gitchunk(path, ["last-modified", "-r", ...flags]);
  assert.equal(ask().stdout, `${main}\tlate\n${indexed}\tdocs/new\n${root}\tdocs/old\n`);

  // Only a walk that goes past the indexed commit meets the lost tree.
  const walksOn = (...flags) => assert.match(ask(...flags).stderr, /is missing|Cannot find/);
  walksOn("--no-path-index");
  walksOn("--follow");
  walksOn(`--ignore-rev=${main}`);
  git(path, ["replace", "--graft", "main", "indexed", "root"]);
  walksOn();
  assert.match(gitchunk(path, ["path-index", "write"]).stderr, /grafts or replace refs/);
});

Deno.test("a file of version 1 is read, and gives the answers of a plain walk", async () => {
  using scratch = scratchDir();
  const path = copyFixture("sample.git", scratch.at("sample.git"));
  const file = join(ROOT, "testdata/path-index-v1");
  using repo = await open(path);
  assert.deepEqual(await verifyPathIndex(repo, { file }), []);

  git(scratch.path, ["clone", "-q", "--bare", "--depth=1", `file://${path}`, "cut"]);
  using clone = await open(scratch.at("cut"));
  const found = await lastModified(clone, { ...EVERYTHING, pathIndex: file });
  assert.deepEqual(asRows(found), plainDates(path)(idOf(path, "HEAD")));
  assert.ok(found.every(({ shallow, created }) => !shallow && !created.shallow));
  assert.deepEqual(clone.warnings, []);
});
