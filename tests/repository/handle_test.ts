// What a handle promises to a program that keeps it open.
import assert from "node:assert/strict";
import { join } from "node:path";
import * as api from "../../mod.ts";
import { git, gitAtLeast, gitLines, initRepository, run } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

const NOT_LINUX = Deno.build.os !== "linux";
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A repository with two packs and all indexes, and a handle that has used each of them. */
async function warmHandle({ age = 0 } = {}) {
  const scratch = scratchDir();
  const path = initRepository(scratch.at("repo.git"));
  const random = seededRandom(4);
  for (const count of [40, 10]) addRandomCommits(path, random, count);
  git(path, ["commit-graph", "write", "--reachable", "--changed-paths"]);
  git(path, ["multi-pack-index", "write", "--bitmap"]);
  if (age > 0) await sleep(age);
  const warnings = [];
  const repo = await api.openRepository(path, { onWarning: (text) => warnings.push(text) });
  await answersOf(repo);
  return {
    scratch,
    path,
    repo,
    random,
    warnings,
    [Symbol.dispose]() {
      repo.close();
      scratch[Symbol.dispose]();
    },
  };
}

async function answersOf(repo) {
  const count = async (call) => await call.then((it) => it.count, (error) => error.code);
  return {
    commits: await count(api.countCommits(repo, ["--all"])),
    changes: await count(api.countCommits(repo, ["main"], { paths: ["src"] })),
    objects: await count(api.countObjects(repo, ["--all"])),
    bitmapped: await count(api.countObjects(repo, ["--all"], { useBitmaps: true })),
  };
}

function answersOfGit(path) {
  const count = (...args) => gitLines(path, ["rev-list", ...args]).length;
  const objects = count("--objects", "--all");
  return {
    commits: count("--all"),
    changes: count("main", "--", "src"),
    objects,
    bitmapped: objects,
  };
}

/** The files under a folder that this process has open. */
function openFilesIn(path) {
  return [...Deno.readDirSync("/proc/self/fd")].flatMap(({ name }) => {
    try {
      return Deno.readLinkSync(`/proc/self/fd/${name}`);
    } catch {
      return [];
    }
  }).filter((target) => target.startsWith(path));
}

const CHANGES = {
  "a push": ({ path, random }) => addRandomCommits(path, random, 5),
  "a gc that prunes": ({ path }) => {
    git(path, ["update-ref", "refs/heads/main", "main~2"]);
    git(path, ["gc", "--quiet", "--prune=now"]);
  },
  "a new chain": ({ path, random }) => {
    addRandomCommits(path, random, 5);
    git(path, ["commit-graph", "write", "--reachable", "--split=no-merge"]);
  },
  "a move into a pool": ({ path, scratch }) => {
    git(path, ["clone", "--quiet", "--mirror", "--no-local", ".", scratch.at("pool.git")]);
    Deno.writeTextFileSync(join(path, "objects/info/alternates"), scratch.at("pool.git/objects"));
    git(path, ["repack", "-adlq"]);
  },
  "a shallow file": ({ path }) =>
    Deno.writeTextFileSync(join(path, "shallow"), `${git(path, ["rev-parse", "main~1"])}\n`),
  "a setting in a file that is included": ({ path, scratch }) => {
    git(path, ["replace", "--graft", "main"]);
    git(path, ["config", "include.path", scratch.at("more")]);
    Deno.writeTextFileSync(scratch.at("more"), "[core]\nuseReplaceRefs = false\n");
  },
  "a move of the refs into a reftable": ({ path }) =>
    git(path, ["refs", "migrate", "--ref-format=reftable"]),
};

for (const [name, change] of Object.entries(CHANGES)) {
  Deno.test({
    name: `an open handle sees ${name}, and keeps no deleted file open`,
    ignore: NOT_LINUX || (name.includes("reftable") && !gitAtLeast(46)),
    async fn() {
      using site = await warmHandle();
      change(site);
      assert.deepEqual(await answersOf(site.repo), answersOfGit(site.path));
      assert.deepEqual(openFilesIn(site.path).filter((it) => it.endsWith("(deleted)")), []);
      assert.deepEqual(site.warnings, []);
    },
  });
}

Deno.test("an open handle refuses a commit that has been pruned", async () => {
  using site = await warmHandle();
  const id = git(site.path, ["commit-tree", "-m", "secret", "main^{tree}"]);
  git(site.path, ["branch", "secret", id]);
  git(site.path, ["repack", "-adq"]);
  assert.equal((await api.countCommits(site.repo, [id])).count, 1);
  git(site.path, ["branch", "-qD", "secret"]);
  git(site.path, ["gc", "--quiet", "--prune=now"]);
  await assert.rejects(api.countCommits(site.repo, [id]), { code: "missing-object" });
});

Deno.test("an open handle uses a file again once it has been mended in place", async () => {
  for (const pattern of [/\.pack$/, /\.idx$/, /^commit-graph$/, /^config$/]) {
    using site = await warmHandle();
    git(site.path, ["repack", "-adq"]);
    const folder = [".", "objects/info", "objects/pack"].map((it) => join(site.path, it));
    const [file] = folder.flatMap((it) =>
      [...Deno.readDirSync(it)].filter(({ name }) => pattern.test(name)).map(({ name }) =>
        join(it, name)
      )
    );
    const sound = Deno.readFileSync(file);
    const expected = answersOfGit(site.path);
    Deno.chmodSync(file, 0o644);
    Deno.writeFileSync(file, sound.map((byte, at) => at < sound.length / 2 ? ~byte : byte));
    const whileDamaged = await answersOf(site.repo);
    assert.ok(site.warnings.length > 0 || typeof whileDamaged.objects === "string", file);
    Deno.writeFileSync(file, sound);
    assert.deepEqual(await answersOf(site.repo), expected);
  }
});

Deno.test("a file that is rewritten with its old size and time is read again", async () => {
  using site = await warmHandle();
  git(site.path, ["pack-refs", "--all"]);
  const file = join(site.path, "packed-refs");
  const text = Deno.readTextFileSync(file);
  const ids = gitLines(site.path, ["rev-list", "-5", "main"]);
  for (const id of ids) {
    Deno.writeTextFileSync(
      file,
      text.replace(`${ids[0]} refs/heads/main`, `${id} refs/heads/main`),
    );
    Deno.utimeSync(file, 1e9 + 0.5, 1e9 + 0.5);
    assert.equal(await api.resolveRevision(site.repo, "main"), id);
  }
});

Deno.test("a handle does not pass to the repository around one that was deleted", async () => {
  using scratch = scratchDir();
  initRepository(scratch.path, { bare: false });
  const inner = initRepository(scratch.at("inner"), { bare: false });
  using repo = await api.openRepository(inner);
  Deno.removeSync(join(inner, ".git"), { recursive: true });
  await assert.rejects(api.countCommits(repo, ["--all"]), { code: "not-a-repository" });
});

Deno.test("a call that finds nothing changed opens no file but refs", async () => {
  // Newer files are compared with a sample of their content.
  using site = await warmHandle({ age: 1100 });
  const { openSync } = Deno;
  const opened = [];
  using patch = new DisposableStack();
  patch.defer(() => Deno.openSync = openSync);
  Deno.openSync = (path, options) => (opened.push(path), openSync(path, options));
  await answersOf(site.repo);
  assert.deepEqual(opened, []);
});

Deno.test("an iterator keeps its view while the graph is replaced and other calls move on", async () => {
  using site = await warmHandle();
  const expected = gitLines(site.path, ["rev-list", "--all"]);
  const listed = [];
  for await (const { id } of api.listCommits(site.repo, ["--all"])) {
    listed.push(id);
    if (listed.length > 1) continue;
    addRandomCommits(site.path, site.random, 5);
    git(site.path, ["gc", "--quiet"]);
    assert.deepEqual(await answersOf(site.repo), answersOfGit(site.path));
  }
  assert.deepEqual(listed, expected);
});

Deno.test({
  name: "close() frees all files, with a dropped iterator and calls that run or wait",
  ignore: NOT_LINUX,
  sanitizeOps: true,
  sanitizeResources: true,
  async fn() {
    using site = await warmHandle();
    const { repo } = site;
    const [pack] = await api.listPacks(repo);
    const iterators = [api.listCommits(repo), api.listObjects(repo), pack.objects("commit")]
      .map((it) => it[Symbol.asyncIterator]());
    for (const iterator of iterators) await iterator.next();
    const onProgress = () => repo.close();
    const calls = [
      api.writeCommitGraph(repo, { changedPaths: true, threads: 2 }),
      api.countCommits(repo, ["main"], { onProgress }),
      ...Array.from({ length: 40 }, () => api.lastModified(repo)),
    ];
    const ends = await Promise.allSettled(calls);
    ends.push(...await Promise.allSettled(iterators.map((it) => it.next())));
    for (const { reason } of ends) assert.match(`${reason}`, /^TypeError: .* it is closed$/);
    assert.deepEqual(openFilesIn(site.path), []);
    git(site.path, ["commit-graph", "write"]);
    await assert.rejects(api.mergeBases(repo, ["main", "main"]), /it is closed/);
  },
});

Deno.test("a call that waits its turn can be aborted, and the others go on", async () => {
  using site = await warmHandle();
  const controller = new AbortController();
  const calls = Array.from(
    { length: 100 },
    (_, i) =>
      api.countCommits(site.repo, ["main"], i % 2 && i > 20 ? { signal: controller.signal } : {}),
  );
  controller.abort();
  const ends = await Promise.allSettled(calls);
  assert.equal(ends.filter(({ reason }) => reason?.name === "AbortError").length, 40);
  assert.equal(ends.filter(({ value }) => value?.count > 0).length, 60);
  assert.deepEqual(await answersOf(site.repo), answersOfGit(site.path));
});

Deno.test("many short calls, in a row or at once, let timers in", async () => {
  using site = await warmHandle();
  const ask = () => api.mergeBases(site.repo, ["main", "main~3"]);
  for (const batch of [1, 200]) {
    const signal = AbortSignal.timeout(1);
    let calls = 0;
    for (; !signal.aborted && calls < 100_000; calls += batch) {
      await Promise.all(Array.from({ length: batch }, ask));
    }
    assert.ok(signal.aborted);
  }
});

Deno.test({
  name: "2,000 calls at once succeed with 256 descriptors and in under 400 MB",
  ignore: NOT_LINUX,
  async fn() {
    using site = await warmHandle();
    const program = `
      import * as api from ${JSON.stringify(join(ROOT, "mod.ts"))};
      using repo = await api.openRepository(".");
      const ask = (_, i) => api.mergeBases(repo, ["main", \`main~\${i % 5}\`]);
      const results = await Promise.all(Array.from({ length: 2000 }, ask));
      const peak = /VmHWM:\\s*(\\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))[1] / 1024;
      console.log(JSON.stringify({ peak, bases: results.slice(-5).map((it) => it.commits[0]) }));`;
    Deno.writeTextFileSync(site.scratch.at("burst.js"), program);
    const line = ["-c", `ulimit -n 256 && '${Deno.execPath()}' run -A ../burst.js`];
    const { stdout, stderr } = run("sh", line, { cwd: site.path });
    assert.equal(stderr, "");
    const { peak, bases } = JSON.parse(stdout);
    assert.deepEqual(bases, gitLines(site.path, ["rev-list", "--first-parent", "-5", "main"]));
    assert.ok(peak < 400, `${peak} MB`);
  },
});
