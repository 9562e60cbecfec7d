// Runs the scripts of docs/ci.md where they are meant to run.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { git, initRepository, run } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { copyTree, ROOT, scratchDir } from "../support/scratch.ts";

const GRAPHS = "objects/info/commit-graphs";

/** Runs the script that has some text. It must succeed. Gives all that it printed. */
function runRecipe(text, cwd, env = {}) {
  const page = Deno.readTextFileSync(join(ROOT, "docs/ci.md"));
  const [, script] = page.matchAll(/^```sh\n(.*?)^```/gms).find(([block]) => block.includes(text));
  const PATH = `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`;
  const { code, stdout, stderr } = run("bash", ["-ec", script], {
    cwd,
    env: { PATH, GITCHUNK: ROOT, ...env },
  });
  assert.equal(code, 0, stdout + stderr);
  return stdout + stderr;
}

Deno.test("a healthy CI run prints no warning, and a stale cache does not fail one", () => {
  using scratch = scratchDir();
  const origin = initRepository(scratch.at("origin.git"));
  const random = seededRandom(4);
  git(origin, ["config", "uploadpack.allowFilter", "true"]);
  let cache;
  function job(name) {
    git(scratch.path, ["clone", "--quiet", "--filter=blob:none", `file://${origin}`, name]);
    if (cache) copyTree(cache, scratch.at(name, ".git", GRAPHS));
    cache = scratch.at(name, ".git", GRAPHS);
    return runRecipe("last-modified", scratch.at(name));
  }

  addRandomCommits(origin, random, 20);
  assert.doesNotMatch(job("first"), /warning/i);
  addRandomCommits(origin, random, 4);
  assert.doesNotMatch(job("cached"), /warning/i);
  const rewritten = git(origin, ["commit-tree", "-m", "anew", "main^{tree}"]);
  git(origin, ["update-ref", "refs/heads/main", rewritten]);
  job("forced");
  git(scratch.at("forced"), ["commit-graph", "verify"]);
});

Deno.test("the recipe for many repositories works where one borrows from another", () => {
  using scratch = scratchDir();
  addRandomCommits(initRepository(scratch.at("pool.git")), seededRandom(4), 5);
  git(scratch.path, ["clone", "--quiet", "--bare", "--shared", "pool.git", "fork.git"]);
  addRandomCommits(scratch.at("fork.git"), seededRandom(5), 2);
  assert.doesNotMatch(runRecipe("xargs", scratch.path, { REPOSITORIES: scratch.path }), /warning/i);
  for (const name of ["pool.git", "fork.git"]) {
    assert.ok(existsSync(scratch.at(name, GRAPHS)));
    git(scratch.at(name), ["fsck"]);
  }
});
