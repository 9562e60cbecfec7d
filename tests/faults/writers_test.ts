import assert from "node:assert/strict";
import * as api from "../../mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, tryGit } from "../support/git.ts";
import { copyFixture, scratchDir } from "../support/scratch.ts";

const GRAPH_WRITERS = [
  (repo, options) => api.writeCommitGraph(repo, { changedPaths: true, ...options }),
  (repo, options) => api.writeCommitGraph(repo, { split: "replace", ...options }),
];
const MIDX_WRITERS = [
  (repo, options) => api.writeMultiPackIndex(repo, { bitmap: true, ...options }),
  (repo, options) => api.writeMultiPackIndex(repo, { incremental: true, ...options }),
  api.repackPacks,
  api.expirePacks,
];

Deno.test("of two writers at once, one wins and the other gets a LockError", async () => {
  for (const writers of [GRAPH_WRITERS, MIDX_WRITERS]) {
    for (const pair of writers.flatMap((first) => writers.map((second) => [first, second]))) {
      using scratch = scratchDir();
      const path = copyFixture("sample.git", scratch.path);
      git(path, ["multi-pack-index", "write"]);
      using one = await api.openRepository(path);
      using other = await api.openRepository(path);
      const results = await Promise.allSettled([pair[0](one), pair[1](other)]);
      const losers = results.filter(({ status }) => status === "rejected");
      assert.equal(losers.length, 1);
      assert.ok(losers[0].reason instanceof api.LockError);
      git(path, ["fsck"]);
      const { findings } = await api.diagnose(one);
      assert.deepEqual(
        findings.filter((it) => it.severity === "error" || it.subject === "leftovers"),
        [],
      );
    }
  }
});

Deno.test("while we write, another process of ours or of Git's is refused", async () => {
  for (
    const [write, args] of [[GRAPH_WRITERS[0], ["commit-graph", "write"]], [MIDX_WRITERS[0], [
      "multi-pack-index",
      "write",
    ]]]
  ) {
    using scratch = scratchDir();
    using repo = await api.openRepository(copyFixture("sample.git", scratch.path));
    let rivals;
    await write(repo, {
      onProgress: () => rivals ??= [gitchunk(scratch.path, args), tryGit(scratch.path, args)],
    });
    assert.deepEqual(rivals.map(({ code, stderr }) => [code, /\.lock/.test(stderr)]), [
      [128, true],
      [128, true],
    ]);
    git(scratch.path, [args[0], "verify"]);
  }
});
