import assert from "node:assert/strict";
import { join } from "node:path";
import { gitchunk } from "../support/cli.ts";
import { chunksOf } from "../support/damage.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { addRandomCommits, writeRawCommit } from "../support/history.ts";
import {
  copyFixture,
  copyTree,
  filesUnder,
  overwrite,
  ROOT,
  scratchDir,
} from "../support/scratch.ts";
import {
  assertSameGraph,
  commitsDated,
  gitWrite,
  graphFiles,
  randomRepository,
  write,
} from "./support.ts";

Deno.test("commit-graph write gives the bytes of Git 2.55 for the sample", () => {
  using scratch = scratchDir();
  const sample = copyFixture("sample.git", scratch.path);
  const { code, stdout, stderr } = gitchunk(sample, ["commit-graph", "write", "--reachable"]);
  assert.deepEqual([code, stdout, stderr], [0, "", ""]);
  assert.deepEqual(
    Deno.readFileSync(join(sample, "objects/info/commit-graph")),
    Deno.readFileSync(join(ROOT, "testdata/sample.expected/commit-graph")),
  );
});

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`writeCommitGraph() matches Git from each kind of starting point, with ${hash}`, async () => {
    using ours = randomRepository(1, 400, { hash });
    git(ours.path, ["tag", "-am", "Tag", "tag", ours.ids[30]]);
    git(ours.path, ["tag", "-am", "Nested", "nested", "tag"]);
    git(ours.path, ["tag", "tree", "main^{tree}"]);
    git(ours.path, ["repack", "-adfq", "--no-write-bitmap-index"]);
    const [pack] = Object.keys(filesUnder(ours.at("ours.git/objects/pack"))).filter((n) =>
      n.endsWith(".idx")
    );
    ours.grow(30);
    git(ours.path, ["update-ref", "-d", "refs/heads/dev"]);
    commitsDated(ours.path, [" 5 +0000"], { parent: ours.ids[9], branch: "loose" });
    const theirs = ours.copy();
    const tips = gitLines(theirs, ["rev-parse", "nested", "tree", ours.ids[200]]);
    const rounds = [
      [["--reachable"], {}],
      [[], { from: "packs" }],
      [["--stdin-packs"], { from: { packs: [pack] } }, pack],
      [["--stdin-commits"], { from: { commits: tips } }, tips.join("\n")],
      [
        ["--stdin-commits", "--append"],
        { from: { commits: [ours.ids[390]] }, append: true },
        ours.ids[390],
      ],
    ];
    for (const [flags, options, stdin] of rounds) {
      gitWrite(theirs, flags, { stdin });
      for (const threads of [1, 3]) {
        await write(ours.path, { ...options, threads });
        assertSameGraph(ours.path, theirs, `after ${flags}`);
      }
    }
  });
}

Deno.test("writeCommitGraph() matches Git on overflowing offsets and many parents", async () => {
  using ours = randomRepository(2, 70);
  const [, , last] = commitsDated(ours.path, [" 0 +0000", " 8589934592 +0000", " 7 +0000"], {
    branch: "odd",
  });
  const parents = [...ours.ids, last, last].map((id) => `parent ${id}\n`).join("");
  const identity = `${"Long ".repeat(90)}<t@example.invalid> 9 +0000`;
  const header = `tree ${
    git(ours.path, ["mktree"])
  }\n${parents}author ${identity}\ncommitter ${identity}`;
  git(ours.path, [
    "update-ref",
    "refs/heads/wide",
    writeRawCommit(ours.path, `${header}\n\nWide\n`),
  ]);
  git(ours.path, ["repack", "-adq", "--no-write-bitmap-index"]);
  const theirs = ours.copy();
  gitWrite(theirs, ["--reachable"]);
  for (const from of ["reachable", "packs"]) {
    await write(ours.path, { from });
    assertSameGraph(ours.path, theirs);
  }
  assert.ok(["GDO2", "EDGE"].every((id) => id in chunksOf(Deno.readFileSync(ours.graph))));
});

Deno.test("writeCommitGraph() matches Git across alternates, and with objectDir", async () => {
  using pool = randomRepository(3, 30);
  const fork = initRepository(pool.at("a/fork.git"));
  copyTree(pool.path, pool.at("a/pool.git"));
  Deno.writeTextFileSync(join(fork, "objects/info/alternates"), "../../pool.git/objects\n");
  git(fork, ["update-ref", "refs/heads/main", pool.ids.at(-1)]);
  addRandomCommits(fork, pool.random, 10);
  copyTree(pool.at("a"), pool.at("b"));
  await write(fork, { from: "packs" });
  await write(fork, { objectDir: "../pool.git/objects/" });
  gitWrite(pool.at("b/fork.git"));
  gitWrite(pool.at("b/fork.git"), ["--reachable", "--object-dir", pool.at("b/pool.git/objects")]);
  for (const name of ["fork.git", "pool.git"]) {
    assertSameGraph(pool.at("a", name), pool.at("b", name));
  }
  await assert.rejects(write(fork, { objectDir: pool.path }), { code: "object-dir" });
});

for (const sharing of ["group", "all", "0640"]) {
  Deno.test(`writeCommitGraph() gives Git's modes for core.sharedRepository=${sharing}`, async () => {
    using ours = randomRepository(4, 5);
    git(ours.path, ["config", "core.sharedRepository", sharing]);
    const theirs = ours.copy();
    const folderMode = (path) => Deno.statSync(join(path, "objects/info/commit-graphs")).mode;
    await write(ours.path, { split: true });
    gitWrite(theirs, ["--reachable", "--split"]);
    assertSameGraph(ours.path, theirs);
    assert.equal(folderMode(ours.path), folderMode(theirs));
  });
}

Deno.test("writeCommitGraph() says why it writes nothing", async () => {
  using repository = randomRepository(5, 0);
  const { path } = repository;
  async function assertDeclines(reason, warning, config) {
    const result = await write(path, {}, config);
    assert.equal(result.reason, reason);
    assert.match(result.warnings.join(), warning);
    assert.deepEqual(graphFiles(path), {});
  }
  await assertDeclines("no-commits", /^$/);
  const [id] = repository.grow(3);
  await assertDeclines("disabled", /core.commitGraph/, ["core.commitGraph=false"]);
  await assertDeclines("disabled", /changedPathsVersion is 3/, [
    "commitGraph.changedPathsVersion=3",
  ]);
  Deno.mkdirSync(join(path, "info"));
  Deno.writeTextFileSync(join(path, "info/grafts"), `${id}\n`);
  await assertDeclines("grafts", /grafts/);
  Deno.writeTextFileSync(join(path, "shallow"), "");
  await assertDeclines("shallow", /--unshallow/);
});

Deno.test("writeCommitGraph() names a missing ancestor, and skips a ref to nothing", async () => {
  using ours = randomRepository(6, 5);
  Deno.writeTextFileSync(join(ours.path, "refs/heads/dangling"), `${"ab".repeat(20)}\n`);
  const theirs = ours.copy();
  const id = "cd".repeat(20);
  gitWrite(theirs, ["--reachable"]);
  assert.match((await write(ours.path)).warnings.join(), /refs\/heads\/dangling/);
  commitsDated(ours.path, [" 1 +0000"], { parent: id, branch: "orphaned" });
  await assert.rejects(write(ours.path), { name: "MissingObjectError", id });
  assertSameGraph(ours.path, theirs);
});

Deno.test("a damaged pack gives an error or the right graph, whichever byte is damaged", async () => {
  using ours = randomRepository(7, 12);
  git(ours.path, ["repack", "-adfq", "--no-write-bitmap-index"]);
  const theirs = ours.copy();
  const folder = join(ours.path, "objects/pack");
  const [name, pack] = Object.entries(filesUnder(folder)).find(([name]) => name.endsWith(".pack"));
  const index = Deno.readFileSync(join(folder, name.replace(".pack", ".idx")));
  const entryStarts = gitLines(theirs, ["show-index"], { stdin: index }).map((line) =>
    parseInt(line)
  );
  const flips = entryStarts.flatMap((at) => [[at, 0x10], [at, 0x20], [at, 0x40], [at + 1, 1]]);
  for (let at = 0; at < pack.length; at += 13) flips.push([at, 1 << at % 8]);
  gitWrite(theirs, ["--reachable"]);
  let errors = 0;
  for (const [at, bit] of flips) {
    overwrite(join(folder, name), pack.with(at, pack[at] ^ bit));
    for (const from of ["reachable", "packs"]) {
      const outcome = await write(ours.path, { from }).catch((error) => error);
      if (outcome instanceof Error) {
        assert.match(outcome.message, /^Cannot read /, `for byte ${at}`);
        errors++;
      } else {
        assertSameGraph(ours.path, theirs, `for byte ${at}`);
      }
    }
  }
  assert.ok(errors > flips.length);
});

Deno.test("writeCommitGraph() refuses options that make no sense", async () => {
  using repository = randomRepository(8, 1);
  for (
    const options of [{ from: "refs" }, { split: "x" }, { sizeMultiple: -1 }, { filterVersion: 3 }]
  ) {
    await assert.rejects(write(repository.path, options), RangeError);
  }
  await assert.rejects(write(repository.path, { from: 5 }), /from is 5/);
  await assert.rejects(write(repository.path, { expireTime: new Date(NaN) }), /is Invalid Date/);
  const refused = gitchunk(repository.path, ["commit-graph", "write", "--max-commits=-1"]);
  assert.deepEqual([refused.code, /--max-commits=-1/.test(refused.stderr)], [129, true]);
  await assert.rejects(write(repository.path, { from: { commits: ["main"] } }), /40 hex digits/);
  await assert.rejects(write(repository.path, { from: { packs: ["x.idx"] } }), /pack "x.idx"/);
});

Deno.test("commit-graph write reads standard input as Git does, and names a bad line", () => {
  using ours = randomRepository(9, 20);
  const theirs = ours.copy();
  const args = ["commit-graph", "write", "--stdin-commits"];
  const stdin = `${ours.ids[7].toUpperCase()} refs/heads/x\r\n${ours.ids[11]}`;
  gitWrite(theirs, ["--stdin-commits"], { stdin });
  assert.equal(gitchunk(ours.path, args, { stdin }).code, 0);
  const refused = gitchunk(ours.path, args, { stdin: `${ours.ids[0]}\nmain\n` });
  assert.equal(refused.code, 128);
  assert.match(refused.stderr, /line 2 of standard input: it is "main"/);
  assertSameGraph(ours.path, theirs);
});

Deno.test("a listed commit whose loose file holds another commit is refused, as by Git", async () => {
  using ours = randomRepository(1, 0);
  const [first, second] = commitsDated(ours.path, [" 1 +0000", " 2 +0000"]);
  const fileOf = (id) => join(ours.path, "objects", id.slice(0, 2), id.slice(2));
  overwrite(fileOf(second), Deno.readFileSync(fileOf(first)));
  assert.throws(() => gitWrite(ours.path, ["--stdin-commits"], { stdin: second }), /mismatch/);
  await assert.rejects(write(ours.path, { from: { commits: [second] } }), { code: "object-hash" });
});

Deno.test("a write from all packs goes on without one whose index is cut short", async () => {
  using ours = randomRepository(2, 10);
  for (const name of ["pack-x.idx", "pack-x.pack"]) {
    Deno.writeTextFileSync(join(ours.path, "objects/pack", name), "x");
  }
  const theirs = ours.copy();
  gitWrite(theirs);
  const { warnings } = await write(ours.path, { from: "packs" });
  assert.match(warnings[0], /pack-x\.idx.*leaving its pack out/);
  assertSameGraph(ours.path, theirs);
});

Deno.test("a split write with nothing to add leaves no empty folder", async () => {
  using ours = randomRepository(3, 5);
  await write(ours.path);
  assert.equal((await write(ours.path, { split: true })).reason, "up-to-date");
  const names = [...Deno.readDirSync(join(ours.path, "objects/info"))].map(({ name }) => name);
  assert.deepEqual(names, ["commit-graph"]);
});
