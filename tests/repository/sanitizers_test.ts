// A user's test passes Deno's sanitizers, however a call of the library ends.
import assert from "node:assert/strict";
import { join } from "node:path";
import * as api from "../../mod.ts";
import { git, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";

const CALLS = {
  writeCommitGraph: (repo, options) =>
    api.writeCommitGraph(repo, { ...options, changedPaths: true }),
  verifyCommitGraph: (repo, options) => api.verifyCommitGraph(repo, { ...options, deep: true }),
  writeMultiPackIndex: (repo, options) =>
    api.writeMultiPackIndex(repo, { ...options, bitmap: true }),
  verifyMultiPackIndex: api.verifyMultiPackIndex,
  mergeBases: (repo, options) => api.mergeBases(repo, ["main", "main~3"], options),
  aheadBehind: (repo, options) => api.aheadBehind(repo, "main", [], options),
  listCommits: (repo, options) => Array.fromAsync(api.listCommits(repo, ["--all"], options)),
  countObjects: (repo, options) =>
    api.countObjects(repo, ["--all"], { ...options, useBitmaps: true }),
  lastModified: api.lastModified,
  inspect: api.inspect,
  diagnose: api.diagnose,
  repackPacks: api.repackPacks,
  expirePacks: api.expirePacks,
};

const SANITIZED = { sanitizeOps: true, sanitizeResources: true };

/** Makes a repository with two packs and both indexes. */
function makeRepository(scratch) {
  const path = initRepository(scratch.at("repo.git"));
  const random = seededRandom(7);
  for (const count of [30, 10]) addRandomCommits(path, random, count);
  git(path, ["commit-graph", "write", "--reachable"]);
  git(path, ["multi-pack-index", "write", "--bitmap"]);
  return path;
}

Deno.test(
  "every call can be aborted, or its handle closed, in its first and last phase",
  SANITIZED,
  async () => {
    using scratch = scratchDir();
    const path = makeRepository(scratch);
    for (const [name, call] of Object.entries(CALLS)) {
      const phases = [];
      using whole = await api.openRepository(path);
      await call(whole, { threads: 2, onProgress: ({ phase }) => phases.push(phase) });

      for (const stopAt of new Set([phases[0], phases.at(-1)])) {
        for (const closes of [false, true]) {
          using repo = await api.openRepository(path);
          const controller = new AbortController();
          const onProgress = ({ phase }) => {
            if (phase === stopAt) closes ? repo.close() : controller.abort();
          };
          // A call that has nothing left to do may still succeed.
          await call(repo, { threads: 2, signal: controller.signal, onProgress }).catch((error) => {
            const expected = closes ? /^TypeError: .* it is closed$/ : /^AbortError/;
            assert.match(`${error}`, expected, `${name} in "${stopAt}": ${error.stack}`);
          });
        }
      }
      const files = ["info", "pack"].flatMap((
        it,
      ) => [...Deno.readDirSync(join(path, "objects", it))]);
      assert.deepEqual(files.filter((it) => /^tmp|\.lock$/.test(it.name)), [], name);
    }
    git(path, ["fsck", "--no-progress"]);
  },
);

Deno.test("iterators that nobody reads keep no other call waiting", SANITIZED, async () => {
  using scratch = scratchDir();
  const path = makeRepository(scratch);
  using repo = await api.openRepository(path);
  const first = () => api.listCommits(repo, ["main"])[Symbol.asyncIterator]().next();
  const newest = await Promise.all(Array.from({ length: 200 }, first));
  const tip = git(path, ["rev-parse", "main"]);
  assert.deepEqual(new Set(newest.map(({ value }) => value.id)), new Set([tip]));
  assert.equal(await api.resolveRevision(repo, "main"), tip);
});
