import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { parseExpiryDate } from "../../lib/cli/expiry_date.ts";
import { gitchunk } from "../support/cli.ts";
import { damageChunkFile } from "../support/damage.ts";
import { git, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { copyTree } from "../support/scratch.ts";
import {
  assertSameGraph,
  commitsDated,
  gitWrite,
  graphFiles,
  layersOf,
  randomRepository,
  verify,
  write,
} from "./support.ts";

/** Two copies, under `a/` and `b/`, of a pool and of a fork that borrows from it. */
function forkOf(pool) {
  const fork = initRepository(pool.at("a/fork.git"));
  copyTree(pool.path, pool.at("a/pool.git"));
  Deno.writeTextFileSync(join(fork, "objects/info/alternates"), "../../pool.git/objects\n");
  git(fork, ["update-ref", "refs/heads/main", pool.ids.at(-1)]);
  addRandomCommits(fork, pool.random, 40);
  copyTree(pool.at("a"), pool.at("b"));
  return [fork, pool.at("b/fork.git")];
}

for (const form of ["chain", "single file"]) {
  Deno.test(`a chain over an alternate's ${form} matches Git's`, async () => {
    using pool = randomRepository(1, 10);
    gitWrite(pool.path, [
      "--reachable",
      "--changed-paths",
      ...(form === "chain" ? ["--split"] : []),
    ]);
    const [ours, theirs] = forkOf(pool);
    await write(ours, { split: true });
    gitWrite(theirs, ["--reachable", "--split"]);
    assertSameGraph(ours, theirs);
    assertSameGraph(pool.at("a/pool.git"), pool.path);
    assert.deepEqual(await verify(ours, { deep: true }), []);
  });
}

Deno.test("a chain in an alternate never names a layer of the repository that borrows from it", async () => {
  using pool = randomRepository(2, 10);
  const [fork] = forkOf(pool);
  await write(fork, { split: true });
  addRandomCommits(fork, pool.random, 1);
  await write(fork, { split: "no-merge", objectDir: "../pool.git/objects" });
  const findings = await verify(pool.at("a/pool.git"));
  assert.ok(findings.every(({ code }) => code !== "missing-layer"));
  assert.deepEqual(await verify(fork, { objectDir: "../pool.git/objects" }), []);
});

Deno.test("a listed layer is never expired, however the object directory is spelled", async () => {
  using repository = randomRepository(3, 20);
  Deno.symlinkSync(join(repository.path, "objects"), repository.at("link"));
  for (const objectDir of ["objects", "./objects/", "refs/../objects//", repository.at("link")]) {
    repository.grow(1);
    await write(repository.path, {
      split: "no-merge",
      objectDir,
      expireTime: new Date("2999-01-01"),
    });
  }
  assert.equal(layersOf(repository).filter((path) => Deno.statSync(path).isFile).length, 4);
  git(repository.path, ["commit-graph", "verify"]);
});

Deno.test("merged layers get a grace period that starts when they leave the chain", async () => {
  using repository = randomRepository(4, 5);
  await write(repository.path, { split: true });
  const [first] = layersOf(repository);
  const args = ["commit-graph", "write", "--reachable", "--split"];
  Deno.utimeSync(first, 1000, 1000);
  repository.grow(5);
  assert.equal(gitchunk(repository.path, [...args, "--expire-time=2.weeks.ago"]).code, 0);
  assert.ok(!layersOf(repository).includes(first));
  assert.ok(`commit-graphs/${basename(first)}` in graphFiles(repository.path));
  repository.grow(1);
  const refused = gitchunk(repository.path, [...args, "--expire-time=whenever"]);
  assert.equal(refused.code, 129);
  assert.match(refused.stderr, /"whenever" as a date/);
  assert.equal(gitchunk(repository.path, args).code, 0);
  assert.ok(!(`commit-graphs/${basename(first)}` in graphFiles(repository.path)));
});

Deno.test("parseExpiryDate() reads dates as Git does, and refuses the rest", () => {
  const now = 1_700_000_000;
  const env = { GIT_TEST_DATE_NOW: String(now) };
  using repository = randomRepository(5, 0);
  const readable = [
    "2.weeks.ago",
    "3 days ago",
    "1.hour.30.minutes.ago",
    "one.week.ago",
    "90.seconds",
    "yesterday",
    "2020-02-29T12:30:45Z",
    "2020-02-29 12:30:45 -0730",
    "2020-02-29 12:30:45",
    "1600000000",
    "@1600000000 +0200",
    "Thu, 07 Apr 2005 22:13:13 +0200",
  ];
  for (const text of readable) {
    const expected = git(repository.path, ["rev-parse", `--until=${text}`], { env }).split("=")[1];
    assert.equal(parseExpiryDate(text, new Date(now * 1000)) / 1000, Number(expected), text);
  }
  for (const text of ["", "soon", "2021-02-30", "12", "2.weeks.hence", "weeks.ago", "01/02/2024"]) {
    assert.equal(parseExpiryDate(text, new Date()), undefined, text);
  }
});

Deno.test("a merge drops pruned commits as Git does, and fails on a pruned parent", async () => {
  using ours = randomRepository(6, 4);
  const [parent, child] = commitsDated(ours.path, [" 1 +0000", " 2 +0000"], { branch: "gone" });
  gitWrite(ours.path, ["--reachable", "--split"]);
  const prune = (id) => Deno.removeSync(join(ours.path, "objects", id.slice(0, 2), id.slice(2)));
  Deno.removeSync(join(ours.path, "refs/heads/gone"));
  ours.grow(10);
  prune(parent);
  await assert.rejects(
    write(ours.path, { split: true }),
    new RegExp(`its parent ${parent} is missing`),
  );
  prune(child);
  const theirs = ours.copy();
  await write(ours.path, { split: true });
  gitWrite(theirs, ["--reachable", "--split"]);
  assertSameGraph(ours.path, theirs);
});

for (const options of [{}, { split: true }, { split: "replace" }]) {
  Deno.test(`nothing is carried over from a wrong checksum (split: ${options.split})`, async () => {
    using ours = randomRepository(7, 30);
    gitWrite(ours.path, ["--reachable", "--changed-paths"]);
    damageChunkFile(ours.graph, (view, { CDAT, BDAT }) => {
      view.setUint32(CDAT.offset, 0);
      view.setUint32(BDAT.offset + 12, 0);
    }, { sealed: false });
    ours.grow(1);
    const theirs = ours.copy();
    Deno.removeSync(join(theirs, "objects/info/commit-graph"));
    gitWrite(theirs, ["--reachable", "--changed-paths", ...(options.split ? ["--split"] : [])]);
    assert.match((await write(ours.path, options)).warnings.join(), /checksum.*using the objects/);
    assertSameGraph(ours.path, theirs);
  });
}

Deno.test("a new layer reads little of a large base, yet does not build on a damaged record", async () => {
  using repository = randomRepository(8, 0);
  const { path } = repository;
  const commit = "commit refs/heads/main\ncommitter T <t@example.invalid> 9 +0000\ndata 0\n\n";
  git(path, ["fast-import", "--quiet"], { stdin: commit.repeat(30_000) });
  await write(path, { split: true });
  const [base] = layersOf(repository);
  const tip = git(path, ["rev-parse", "main"]);
  commitsDated(path, [" 10 +0000", " 11 +0000"], { parent: tip });
  const damaged = repository.copy("damaged.git");

  const { readSync } = Deno.FsFile.prototype;
  let bytesRead = 0;
  Deno.FsFile.prototype.readSync = function (buffer) {
    bytesRead += buffer.length;
    return readSync.call(this, buffer);
  };
  const result = await write(path, { split: true }).finally(() =>
    Deno.FsFile.prototype.readSync = readSync
  );
  assert.equal(result.commits, 2);
  assert.ok(bytesRead > 0 && bytesRead < Deno.statSync(base).size / 10, `read ${bytesRead} bytes`);

  const index = git(path, ["rev-list", tip]).split("\n").sort().indexOf(tip);
  damageChunkFile(base.replace(path, damaged), (view, { CDAT }) => {
    view.setUint32(CDAT.offset + 36 * index + 28, 4);
  }, { sealed: false });
  assert.equal((await write(damaged, { split: true })).commits, 30_002);
  git(damaged, ["commit-graph", "verify"]);
});
