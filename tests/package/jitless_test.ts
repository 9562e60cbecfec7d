// V8's `--jitless`, which hardened hosts use, takes WebAssembly away.
import assert from "node:assert/strict";
import { join } from "node:path";
import { Site } from "../midx/support.ts";
import { gitchunk } from "../support/cli.ts";
import { overwrite, ROOT } from "../support/scratch.ts";

function runJitless(site, command) {
  const access = [`--allow-read=${site.root},${ROOT}`, `--allow-write=${site.root}`];
  const permissions = ["--v8-flags=--jitless", ...access];
  return gitchunk(site.path, command.split(" "), { permissions });
}

/** A repository with packed commits, and a loose one on top. */
function mixedSite() {
  const site = new Site();
  site.addCommits(60);
  const tip = site.git(["commit-tree", "-p", "main", "-m", "Loose", "main^{tree}"]);
  site.git(["update-ref", "refs/heads/main", tip]);
  return site;
}

Deno.test("without WebAssembly, a graph has Git's bytes", () => {
  using site = mixedSite();
  const path = join(site.path, "objects/info/commit-graph");
  for (const command of ["commit-graph write", "commit-graph write --reachable"]) {
    site.git(command.split(" "));
    const expected = Deno.readFileSync(path);
    Deno.removeSync(path);
    const { code, stderr } = runJitless(site, command);
    assert.equal(code, 0, stderr);
    assert.deepEqual(Deno.readFileSync(path), expected);
    Deno.removeSync(path);
  }
});

Deno.test("without WebAssembly, a damaged loose object is named", () => {
  using site = mixedSite();
  const tip = site.git(["rev-parse", "main"]);
  const path = join(site.path, "objects", tip.slice(0, 2), tip.slice(2));
  const bytes = Deno.readFileSync(path);
  const damages = [[bytes.subarray(0, 4), /cut short/], [bytes.subarray(1), /is invalid/]];
  for (const [content, cause] of damages) {
    overwrite(path, content);
    const { code, stderr } = runJitless(site, "rev-list --count main");
    assert.equal(code, 128);
    assert.match(stderr, cause);
    assert.ok(stderr.includes(tip.slice(2)), stderr);
  }
});
