// Opening a named pipe waits for a writer, so nothing that is found in a repository may be opened
// before its kind is known.
import assert from "node:assert/strict";
import { join } from "node:path";
import {
  diagnose,
  GitchunkError,
  lastModified,
  openRepository,
  runMaintenance,
} from "../../mod.ts";
import { addLooseCommit, repositoryWith } from "../maintenance/support.ts";
import { git, run } from "../support/git.ts";
import { copyTree, filesUnder } from "../support/scratch.ts";

const OPTIONAL_FILES = ["shallow", "objects/info/alternates", "objects/info/path-index"];

/** Records each opening of a pipe, and fails it where it would hang. */
function catchOpenings(pipe, opened) {
  const patches = new DisposableStack();
  for (const name of ["openSync", "readFileSync"]) {
    const original = Deno[name];
    patches.defer(() => Deno[name] = original);
    Deno[name] = (path, ...rest) => {
      if (path !== pipe || !Deno.statSync(pipe).isFifo) return original(path, ...rest);
      opened.push(pipe);
      throw new Error("This would hang");
    };
  }
  return patches;
}

Deno.test(
  "no named pipe in a repository is opened",
  { ignore: Deno.build.os === "windows" },
  async () => {
    using it = repositoryWith([4, 2]);
    git(it.path, ["pack-refs", "--all"]);
    git(it.path, ["multi-pack-index", "write", "--bitmap"]);
    git(it.path, ["commit-graph", "write", "--reachable", "--split"]);
    addLooseCommit(it.path, "new");
    const names = Object.keys(filesUnder(it.path)).filter((name) => !name.startsWith("hooks/"));
    const opened = [];
    for (const [number, name] of [...names, ...OPTIONAL_FILES].entries()) {
      const copy = copyTree(it.path, it.scratch.at(`${number}`));
      const pipe = join(copy, name);
      if (names.includes(name)) Deno.removeSync(pipe);
      assert.equal(run("mkfifo", [pipe]).code, 0);
      using _patches = catchOpenings(pipe, opened);
      for (const call of [diagnose, lastModified, runMaintenance]) {
        try {
          using repo = await openRepository(copy);
          await call(repo);
        } catch (error) {
          assert.ok(error instanceof GitchunkError, `${name}: ${error.stack}`);
        }
      }
    }
    assert.deepEqual(opened, []);
  },
);
