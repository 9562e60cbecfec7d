// Histories long enough that their trees are searched in jobs, compared with Git.
import assert from "node:assert/strict";
import { countObjects, listObjects } from "../../lib/history/mod.ts";
import { Site } from "../midx/support.ts";
import { gitchunk } from "../support/cli.ts";
import { flipBit } from "../support/damage.ts";
import { tryGit } from "../support/git.ts";
import { seeds } from "../support/random.ts";
import { overwrite } from "../support/scratch.ts";

async function assertLikeGit(site, revisions, options = {}, flags = []) {
  const expected = site.lines(["rev-list", "--objects", ...flags, ...revisions]);
  const objects = await site.call((repo) => Array.fromAsync(listObjects(repo, revisions, options)));
  const lines = objects.map(({ id, path }) => path === undefined ? id : `${id} ${path}`);
  assert.deepEqual(lines, expected, `${flags} ${revisions}`);
  const { count } = await site.call((repo) => countObjects(repo, revisions, options));
  assert.equal(count, expected.length, `${flags} ${revisions}`);
}

async function assertFails(site, error, config = []) {
  for (const threads of [1, 2]) {
    const count = (repo) => countObjects(repo, ["main"], { threads });
    const list = (repo) => Array.fromAsync(listObjects(repo, ["main"], { threads }));
    for (const call of [count, list]) await assert.rejects(site.call(call, {}, config), error);
  }
}

/** A line of loose commits, each with a new file in the folder `a/b`, beside a submodule. */
function looseLine() {
  const site = new Site();
  const stdin = Array.from(
    { length: 260 },
    (_, i) =>
      `commit refs/heads/main\ncommitter A <a@b> ${1000 + i} +0000\ndata 0\n` +
      `M 160000 ${`${i + 1}`.padStart(40, "0")} sub\n` +
      `M 644 inline ${i === 0 ? "old/kept" : "a/b/file"}\ndata <<E\n${i}\nE\n`,
  ).join("");
  site.git(["-c", "fastimport.unpackLimit=9999", "fast-import", "--quiet"], { stdin });
  return site;
}

/** Does something while a loose object is missing, or has other content. */
async function without(site, name, action, content) {
  const id = site.git(["rev-parse", name]);
  const path = `${site.path}/objects/${id.slice(0, 2)}/${id.slice(2)}`;
  const bytes = Deno.readFileSync(path);
  if (content) overwrite(path, content);
  else Deno.removeSync(path);
  await action(id);
  if (content) Deno.removeSync(path);
  Deno.writeFileSync(path, bytes);
}

for (const seed of seeds(2)) {
  Deno.test(`a long listing has Git's lines on any number of threads (seed ${seed})`, async () => {
    using site = new Site({ seed, hash: seed % 2 ? "sha1" : "sha256" });
    site.addCommits(700);
    site.git(["tag", "-am", "Tree", "tree", "main~9^{tree}"]);
    site.git(["tag", "-am", "Commit", "v1", "dev"]);
    const old = site.lines(["rev-list", "--all"]).slice(-300);
    if (seed % 2) site.git(["commit-graph", "write", "--reachable"]);
    for (const threads of [1, 3]) {
      await assertLikeGit(site, ["--all"], { threads });
      await assertLikeGit(site, ["v1", "tree", "main", `^${site.random.pick(old)}`], { threads });
    }
    await assertLikeGit(site, ["main", "^tree"]);
    await assertLikeGit(site, ["--all"], { maxParents: 1 }, ["--no-merges"]);
    await assertLikeGit(site, ["--all"], { reverse: true, skip: 7 }, ["--reverse", "--skip=7"]);
    await assertLikeGit(site, ["--all"], { firstParent: true }, ["--first-parent"]);
    site.git(["replace", "main~5^{tree}", "dev~20^{tree}"]);
    await assertLikeGit(site, ["main"]);
    assert.deepEqual(site.warnings, []);
  });
}

Deno.test("a long walk reports what is missing, damaged or too deep", async () => {
  using site = looseLine();
  site.git(["commit-graph", "write", "--reachable"]);
  await assertLikeGit(site, ["main"], { threads: 2 });
  for (const name of ["main~200:a/b/file", "main~130:a/b", "main~77"]) {
    await without(site, name, (id) => assertFails(site, { code: "missing-object", id }));
  }
  await without(site, "main~99:a", (id) => {
    assert.notEqual(tryGit(site.path, ["rev-list", "--objects", "--count", "main"]).code, 0);
    return assertFails(site, { message: new RegExp(id.slice(2)) });
  }, new Uint8Array(30));
  await assertFails(site, { code: "limit" }, ["core.maxTreeDepth=1"]);
});

Deno.test("what only an excluded commit would need may be missing, as in a partial clone", async () => {
  using site = looseLine();
  for (const name of ["main:old/kept", "main:old"]) {
    await without(site, name, () => assertLikeGit(site, ["main~250..main"], { threads: 2 }));
  }
});

Deno.test("a count does without a damaged commit-graph, and without workers", async () => {
  using site = looseLine();
  const args = ["rev-list", "--objects", "--count", "main"];
  const expected = site.git(args);
  const { stdout, stderr } = gitchunk(site.path, [...args, "--threads=2"], {
    permissions: [`--allow-read=${site.path}`],
  });
  assert.deepEqual([stdout, stderr], [`${expected}\n`, ""]);
  site.git(["commit-graph", "write", "--reachable"]);
  flipBit(`${site.path}/objects/info/commit-graph`, 9000);
  assert.equal((await site.call((repo) => countObjects(repo, ["main"]))).count, Number(expected));
  assert.match(site.warnings[0], /using the objects instead/);
});
