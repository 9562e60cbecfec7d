import assert from "node:assert/strict";
import { join } from "node:path";
import { cliArguments, gitchunk } from "../support/cli.ts";
import { git, tryGit } from "../support/git.ts";
import { gitWrite, graphFiles, randomRepository, write } from "./support.ts";

for (const split of [false, true]) {
  Deno.test(`someone else's lock is reported and left alone (split: ${split})`, async () => {
    using repository = randomRepository(1, 5);
    await write(repository.path, { split });
    repository.grow(1);
    const file = `${split ? repository.chain : repository.graph}.lock`;
    const threeHoursAgo = new Date(Date.now() - 3.1 * 3_600_000);
    Deno.writeTextFileSync(file, "theirs");
    Deno.utimeSync(file, threeHoursAgo, threeHoursAgo);
    const before = graphFiles(repository.path);
    await assert.rejects(write(repository.path, { split }), {
      name: "LockError",
      file,
      message: /3 hours old/,
    });
    assert.deepEqual(graphFiles(repository.path), before);
  });

  Deno.test(`our lock keeps Git out (split: ${split})`, async () => {
    using repository = randomRepository(2, 5);
    let attempt;
    const args = ["commit-graph", "write", "--reachable", ...(split ? ["--split"] : [])];
    await write(repository.path, {
      split,
      onProgress: () => attempt ??= tryGit(repository.path, args),
    });
    assert.equal(attempt.code, 128);
    assert.match(attempt.stderr, /\.lock/);
  });

  Deno.test(`an abort at any report of progress leaves the old graph (split: ${split})`, async () => {
    using repository = randomRepository(3, 20);
    gitWrite(repository.path, ["--reachable", ...(split ? ["--split"] : [])]);
    repository.grow(20);
    const before = graphFiles(repository.path);
    for (let stopAt = 1;; stopAt++) {
      const controller = new AbortController();
      let reports = 0;
      const onProgress = ({ done, total = Infinity }) => {
        assert.ok(done <= total);
        if (++reports === stopAt) controller.abort();
      };
      const options = { split, changedPaths: true, signal: controller.signal, onProgress };
      const outcome = await write(repository.path, options).catch((error) => error);
      if (reports < stopAt) return assert.ok(outcome.written && stopAt > 6);
      assert.equal(outcome.name, "AbortError");
      assert.deepEqual(graphFiles(repository.path), before);
    }
  });
}

for (const [signal, code] of [["SIGINT", 130], ["SIGTERM", 143]]) {
  Deno.test(`${signal} removes our lock and leaves the old graph`, async () => {
    using repository = randomRepository(4, 3);
    const { path } = repository;
    gitWrite(path, ["--reachable"]);
    const before = graphFiles(path);
    // Each commit swaps two trees that unfold into many empty ones: more work than we wait for.
    const trees = [git(path, ["mktree"]), ""];
    for (let depth = 0; depth < 4; depth++) {
      const stdin = [..."0123456789"].map((name) => `040000 tree ${trees[0]}\t${name}\n`).join("");
      trees.unshift(git(path, ["mktree"], { stdin }));
    }
    const script = Array.from(
      { length: 2000 },
      (_, i) =>
        `commit refs/heads/slow\ncommitter T <t@example.invalid> ${i} +0000\ndata 0\n` +
        `M 040000 ${trees[i % 2]} slow\n\n`,
    ).join("");
    git(path, ["fast-import", "--quiet"], { stdin: script });

    const args = [
      ...cliArguments(path),
      "commit-graph",
      "write",
      "--reachable",
      "--changed-paths",
      "--progress",
    ];
    const child = new Deno.Command(Deno.execPath(), { args, cwd: path, stderr: "piped" }).spawn();
    let stderr = "";
    let isSent = false;
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      stderr += text;
      if (isSent || !stderr.includes("Computing")) continue;
      assert.ok("commit-graph.lock" in graphFiles(path));
      child.kill(signal);
      isSent = true;
    }
    assert.equal((await child.status).code, code, stderr);
    assert.deepEqual(graphFiles(path), before);
  });
}

Deno.test("a write needs just the object directory, and says so when it lacks it", () => {
  using repository = randomRepository(5, 5);
  const { path } = repository;
  const args = ["commit-graph", "write", "--reachable", "--changed-paths", "--threads=2"];
  const refused = gitchunk(path, args, { permissions: ["--allow-read=."] });
  assert.equal(refused.code, 128);
  assert.ok(refused.stderr.includes(`--allow-write=${join(path, "objects")}`), refused.stderr);
  const allowed = gitchunk(path, args, {
    permissions: ["--allow-read=.", "--allow-write=objects"],
  });
  assert.deepEqual([allowed.code, allowed.stderr], [0, ""]);
  const verified = gitchunk(path, ["commit-graph", "verify", "--deep"], {
    permissions: ["--allow-read=."],
  });
  assert.deepEqual([verified.code, verified.stderr], [0, ""]);
});

Deno.test("the flag for a pack behind a symbolic link is the one that helps", () => {
  using repository = randomRepository(6, 5);
  const folder = join(repository.path, "objects/pack");
  const elsewhere = repository.at("elsewhere");
  Deno.renameSync(folder, elsewhere);
  Deno.symlinkSync(elsewhere, folder);
  const permissions = ["--allow-read=.", "--allow-write=objects"];
  const args = ["commit-graph", "write"];
  const { stderr } = gitchunk(repository.path, args, { permissions });
  assert.ok(stderr.includes(`--allow-read=${elsewhere}`), stderr);
});
