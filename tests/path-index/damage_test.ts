import assert from "node:assert/strict";
import { join } from "node:path";
import {
  diagnose,
  inspect,
  lastModified,
  repair,
  runMaintenance,
  verifyPathIndex,
  writePathIndex,
} from "../../mod.ts";
import { buildMovingHistory } from "../history/plain_dates.ts";
import { buildRepository, idOf, open } from "../history/support.ts";
import { gitchunk } from "../support/cli.ts";
import { git } from "../support/git.ts";
import { seededRandom } from "../support/random.ts";
import { overwrite, scratchDir } from "../support/scratch.ts";

const EVERYTHING = { created: true, showTrees: true };

/** A repository whose index is far too large to be hashed on opening. */
async function withLargeIndex(scratch) {
  const pages = (count, text) =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`d${i % 40}/page-${i}`, text]));
  const path = buildRepository(scratch.at("repo"), [
    ["root", [], 1000, pages(4000, "1")],
    ["edit", ["root"], 2000, pages(700, "2")],
    ["main", ["edit"], 3000, pages(3, "3")],
  ]);
  using repo = await open(path);
  return { path, file: (await writePathIndex(repo, { revision: "edit" })).path };
}

Deno.test("a changed bit or a cut gives a warning and a walk, never a wrong date", async () => {
  using scratch = scratchDir();
  const random = seededRandom(1);
  const { path, file } = await withLargeIndex(scratch);
  const sound = Deno.readFileSync(file);
  using plain = await open(path);
  const expected = await lastModified(plain, { ...EVERYTHING, pathIndex: false });
  for (let round = 0; round < 24; round++) {
    // The header and the table get a share of their own. No lookup reads the trailer.
    const at = random.below(round % 3 === 0 ? 200 : sound.length - 20);
    const flipped = sound.with(at, sound[at] ^ 1 << random.below(8));
    overwrite(file, round % 6 === 5 ? sound.subarray(0, at) : flipped);
    using repo = await open(path);
    assert.deepEqual(await lastModified(repo, EVERYTHING), expected);
    assert.match(repo.warnings.join(), /path-index.*walking the history/);
    assert.ok((await verifyPathIndex(repo)).some(({ severity }) => severity === "error"));
  }
});

Deno.test("looking up one path reads a small part of the file", async () => {
  using scratch = scratchDir();
  const { path, file } = await withLargeIndex(scratch);
  const sound = Deno.readFileSync(file);
  let needed = 0;
  const blocks = Math.floor(sound.length / 4096);
  for (let block = 0; block < blocks; block++) {
    overwrite(file, sound.with(4096 * block + 300, ~sound[4096 * block + 300]));
    using repo = await open(path);
    const [entry] = await lastModified(repo, { paths: ["d7/page-647"] });
    assert.equal(entry.commitDate.getTime(), 2000_000);
    needed += repo.warnings.length;
  }
  assert.ok(needed > 0 && needed < blocks / 4, `${needed} of ${blocks} blocks were read`);
});

Deno.test("inspect and doctor know the index, and a repair keeps its commit and options", async () => {
  using scratch = scratchDir();
  const ids = buildMovingHistory(scratch.path, seededRandom(2), 30);
  using repo = await open(scratch.path);
  const options = { revision: ids[20], follow: true, ignoreRevs: [ids[10]] };
  const { path: file, paths } = await writePathIndex(repo, options);
  const sound = Deno.readFileSync(file);
  const [{ statistics }] = await inspect(repo);
  const expected = { commit: ids[20], paths, uncertain: 0, follow: true, ignoredCommits: 1 };
  assert.deepEqual(statistics, { kind: "path-index", ...expected });
  assert.match(
    gitchunk(scratch.path, ["inspect", file]).stdout,
    /follows renames, ignores 1 commit/,
  );
  assert.equal(gitchunk(scratch.path, ["path-index", "verify"]).code, 0);

  const middle = sound.length >> 1;
  overwrite(file, sound.with(middle, sound[middle] ^ 1));
  assert.equal(gitchunk(scratch.path, ["path-index", "verify"]).code, 1);
  const { ok, findings } = await diagnose(repo);
  assert.deepEqual([ok, findings[0].subject], [false, "path-index"]);
  assert.ok((await repair(repo)).ok);
  assert.deepEqual(Deno.readFileSync(file), sound);
});

Deno.test("maintenance makes an index only when asked, and then keeps it current", async () => {
  using scratch = scratchDir();
  const ids = buildMovingHistory(scratch.path, seededRandom(3), 20, { merges: 0 });
  using repo = await open(scratch.path);
  const file = join(repo.objectDir, "info/path-index");
  const writes = async (options) =>
    (await runMaintenance(repo, options)).steps.some(({ action }) => action === "write-path-index");
  const indexed = async () => (await inspect(file))[0].statistics;
  assert.equal(await writes(), false);
  assert.equal(await writes({ tasks: ["path-index"] }), true);
  assert.equal((await indexed()).commit, idOf(scratch.path, "HEAD"));
  assert.equal(await writes(), false);

  await writePathIndex(repo, { revision: ids[5], follow: true });
  assert.equal(await writes({ dryRun: true }), true);
  assert.equal(await writes({ auto: true }), false);
  assert.equal((await indexed()).commit, ids[5]);
  assert.equal(await writes(), true);
  assert.deepEqual([(await indexed()).commit, (await indexed()).follow], [ids.at(-1), true]);

  const before = Deno.readFileSync(file);
  git(scratch.path, ["gc", "--quiet", "--prune=now"]);
  git(scratch.path, ["fsck", "--strict"]);
  assert.deepEqual(Deno.readFileSync(file), before);
});
